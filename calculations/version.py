"""Which code did the arithmetic."""

from functools import cache
from pathlib import Path

import calculations
import registers
from calculations.store.files import checksum


@cache
def code_version() -> str:
    """A digest of the source that results depend on. It changes when that does, release or not."""
    return checksum(_source())[:12]


def _source() -> bytes:
    here = Path(calculations.__file__).parent
    folders = (
        here / "rules",
        here / "engine",
        here / "store",
        Path(registers.__file__).parent / "domain",
    )
    files = (file for folder in folders for file in sorted(folder.rglob("*.py")))
    return b"".join(file.read_bytes() for file in files)


# Now, while the files are those that this process is loading. An upgrade may replace them later.
code_version()
