"""An installation that the first release made, with something in each register, opens whole.

`store_the_first_release.py` says how it was made.
"""

import csv
import io
import json
import shutil
import subprocess
from collections import Counter
from decimal import Decimal

import pytest

from calculations.analysis.verification import FIRST_TABLES
from settlement_portal.servers import postgres
from settlement_portal.servers.lease import lease
from tests.platform.monitoring.test_health import ask
from tests.platform.store_a_home import HOMES
from tests.support.commands import Installation
from tests.support.settled import contents


@pytest.fixture(scope="module")
def kept(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first-release")
    shutil.unpack_archive(HOMES / "first-release.tar.xz", folder)
    return folder


def as_it_was_left(site, backup):
    """Fill a home with the release's own database and files, by no code of ours."""
    shutil.copytree(backup / "store", site.home.store, dirs_exist_ok=True)
    address = f"host={postgres.socket_folder(site.home)} port=5432 user={postgres.USER}"
    options = ["--no-owner", "--no-privileges", "--no-comments", "--exit-on-error"]
    restore = [postgres.program("pg_restore"), f"--dbname={address} dbname={postgres.DATABASE}"]
    subprocess.run([*restore, *options, backup / "database.dump"], check=True)


def rows(text, columns=None):
    reader = csv.DictReader(io.StringIO(text))
    return Counter(tuple(row[name] for name in columns or reader.fieldnames) for row in reader)


def assert_holds(text, before):
    """The same rows in the columns that there were, which still come first."""
    columns = before.partition("\n")[0].strip().split(",")
    assert text.startswith(",".join(columns))
    assert rows(text, columns) == rows(before)


def assert_exports_its_old_figures(site, then, out):
    day, run_type = then.name.split()
    site.run("export", "--date", day, "--type", run_type, "--out", out)
    now = contents(out)
    for name, before in contents(then).items():
        assert_holds(now[name].decode(), before.decode())


def assert_totals_its_old_figures(api, token, exported):
    order = ("II", "SF", "R1", "R2", "R3", "RF", "DF")
    folders = sorted(exported.iterdir(), key=lambda each: order.index(each.name.split()[1]))
    latest = {folder.name.split()[0]: folder for folder in folders}
    assert len(latest) < len(folders)
    days = f"first_day={min(latest)}&last_day={max(latest)}"
    (total,) = json.loads(ask(f"{api}over-time/supplier-takes/?{days}", token)[1])["totals"]
    then = (rows((f / "supplier_takes.csv").read_text(), ["cap_take_mwh"]) for f in latest.values())
    assert Decimal(total["cap_take_mwh"]) == sum(
        Decimal(mwh) for each in then for (mwh,) in each.elements()
    )


def test_its_home_is_upgraded_and_goes_on(kept, tmp_path):
    said = json.loads((kept / "said.json").read_text())
    analyst, party = said["tokens"][""], said["tokens"]["FLXA"]
    site = Installation(tmp_path / "home", SETTLEMENT_PORTAL_WEB_PROCESSES="1")
    with site, lease(site.home):
        as_it_was_left(site, kept / "backup")
        assert "First taking a backup" in site.run("upgrade").stderr
        parts = ("--only", "web", "--port", "0")
        serve = site.start("serve", *parts, stderr=subprocess.DEVNULL)
        assert all(any((kept / folder).iterdir()) for folder in ("runs", "registers"))
        assert said["cases"]
        for then in sorted((kept / "runs").iterdir()):
            assert_exports_its_old_figures(site, then, tmp_path / then.name)

        api = serve.stdout.readline().removeprefix("Serving at ").strip() + "api/v1/"
        assert_totals_its_old_figures(api, analyst, kept / "runs")
        for then in (kept / "registers").iterdir():
            assert rows(then.read_text())
            _, now = ask(f"{api}{then.stem.replace('_', '-')}/export.csv", analyst)
            assert_holds(now, then.read_text())
        for then in said["cases"]:
            now = json.loads(ask(f"{api}exceptions/{then['id']}/", analyst)[1])
            assert all(now[name] == then[name] for name in ("kind", "subject", "status"))
            assert {e["text"] for e in then["events"]} <= {e["text"] for e in now["events"]}
        _, pairs = ask(f"{api}msid-pairs/", party)
        assert {pair["party_id"] for pair in json.loads(pairs)["results"]} == {"FLXA"}
        assert ask(f"{api}claims/1/approve/", analyst, {"text": "Agreed"})[0] == 200

        assert "Published run 4" in site.run("run", "--date", "2026-06-17", "--type", "R2").stdout


def test_verify_compares_just_the_tables_that_it_published(kept):
    assert set(FIRST_TABLES) == {file.stem for file in (kept / "runs" / "2026-06-17 SF").iterdir()}


def test_its_backup_is_restored(kept, tmp_path):
    with Installation(tmp_path / "home") as site, lease(site.home):
        site.run("restore", kept / "backup")
        assert_exports_its_old_figures(site, kept / "runs" / "2026-06-17 SF", tmp_path / "out")
