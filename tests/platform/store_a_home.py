"""Store a small home in the current format: `python -m tests.platform.store_a_home`.

Run it once for each new format version, and never again once that version is released. The
database is kept as a backup, since PostgreSQL's own files are large and tied to the processor.
"""

import shutil
import tempfile
from datetime import date
from pathlib import Path

from settlement_portal.demo.market import tables
from settlement_portal.demo.market.plan import Market
from settlement_portal.installation.home import FORMAT_VERSION
from tests.support.commands import Installation

HOMES = Path(__file__).parent / "homes"
DAY = date(2026, 1, 14)


def main() -> None:
    market = Market(
        40, DAY, DAY, pairs=1, shared_meters=1, declared_sites=0, gsp_groups=1, suppliers=3
    )
    with tempfile.TemporaryDirectory() as scratch:
        inputs, kept = Path(scratch, "inputs"), Path(scratch, "kept")
        tables.write(tables.generate(market), inputs)
        with Installation(Path(scratch, "home"), SETTLEMENT_PORTAL_SECRET_KEY="no secret") as site:
            site.run("load", inputs)
            site.run("run", "--date", DAY)
            site.run("export", "--date", DAY, "--out", kept / "exported")
            site.run("backup", kept / "backup")
        (kept / "home").mkdir()
        shutil.copy(site.home.path / "format_version", kept / "home")
        shutil.make_archive(str(HOMES / f"format-{FORMAT_VERSION}"), "xztar", kept)


if __name__ == "__main__":
    main()
