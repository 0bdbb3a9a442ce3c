"""Refusals of backups, restores and upgrades, and the stored home of each format version."""

import json
import shutil
from pathlib import Path

import pgtrigger
import pytest
from django.db import connection

from calculations.models.runs import Result
from settlement_portal.errors import CannotProceed
from settlement_portal.installation import backups, home, identity, upgrades
from settlement_portal.models import Installation as Record
from settlement_portal.servers import clients, postgres
from settlement_portal.servers.lease import lease
from tests.platform.store_a_home import DAY, HOMES
from tests.support import market as m
from tests.support.commands import Installation, own_servers
from tests.support.runs import day_of_readings, run_here
from tests.support.settled import contents
from tests.support.tls import tls_only


@pytest.fixture
def backup(db, settings, tmp_path) -> Path:
    (settings.HOME.store / "kept").write_text("readings")
    backups.back_up(tmp_path / "backup")
    return tmp_path / "backup"


def test_neither_a_backup_nor_a_restore_overwrites_anything(backup):
    with pytest.raises(CannotProceed, match="already exists"):
        backups.back_up(backup)
    with pytest.raises(CannotProceed, match="already in use"):
        backups.restore(backup)


def test_a_restore_names_each_damaged_or_missing_file(backup):
    (backup / "store" / "kept").write_text("Readings")
    (backup / "database.dump").unlink()
    with pytest.raises(CannotProceed, match=r"dump is missing.\n.*kept is damaged"):
        backups.restore(backup)


def test_a_restore_refuses_a_later_release_a_stray_path_and_an_unfinished_backup(backup):
    file = backup / "backup.json"
    good = json.loads(file.read_text())
    for text, reason in (
        (json.dumps(good | {"release": "99.0.0"}), "taken by release 99.0.0"),
        (json.dumps(good | {"files": good["files"] | {"store/../x": ""}}), "does not list"),
        ("", "not a finished backup"),
    ):
        file.write_text(text)
        with pytest.raises(CannotProceed, match=reason):
            backups.restore(backup)


def test_a_backup_and_a_restore_are_whole_or_they_fail(transactional_db, settings, tmp_path):
    m.load_market()
    m.load(readings=day_of_readings(m.IMPORT_1, 1))
    identity.establish()
    result = run_here().results.get(table="bm_unit_volumes").path
    (settings.HOME.store / result).write_bytes(b"not what it was")
    pinned = next(settings.HOME.store.glob("readings/**/*.parquet"))
    pinned.unlink()
    # Only the run's pins name it now.
    connection.cursor().execute("UPDATE calculations_readingfile SET retired = true")
    faults = [f"{result} is damaged", f"{pinned.relative_to(settings.HOME.store)} is missing"]

    folder = tmp_path / "backup"
    with Installation(settings.HOME.path) as site:
        refusal = site.run("backup", folder, status=1)
        assert (refusal.stdout, list(folder.iterdir())) == ("", [])
        partial = site.run("backup", folder, "--allow-missing")
    with Installation(tmp_path / "new") as new:
        restore = new.run("restore", folder, status=1)
        assert not list(new.home.store.iterdir())
    for said in (refusal.stderr, partial.stderr, restore.stderr):
        assert "missing or damaged: 2." in said
        assert all(fault in said for fault in faults)


def test_a_restore_may_leave_out_a_damaged_file_if_told_to(backup, settings, monkeypatch, capsys):
    monkeypatch.setattr(connection.introspection, "table_names", list)  # an empty database
    monkeypatch.setattr(backups, "_load_dump", lambda _: None)
    (settings.HOME.store / "kept").unlink()
    (backup / "store" / "kept").write_text("Readings")
    backups.restore(backup, allow_missing=True)
    assert "kept is damaged: its checksum is wrong. It is left out." in capsys.readouterr().err
    assert not (settings.HOME.store / "kept").exists()


def test_a_restore_is_refused_another_installations_store(backup, monkeypatch):
    monkeypatch.setattr(connection.introspection, "table_names", list)  # an empty database
    identity.mark_store("another")
    with pytest.raises(identity.Mismatch, match="belongs to another installation"):
        backups.restore(backup)


@pytest.fixture
def over_tls(transactional_db, settings, tmp_path):
    with tls_only(tmp_path) as url:
        yield own_servers() | {"DATABASE_URL": url}


def test_the_packaged_client_says_what_to_install_for_tls(over_tls, tmp_path):
    with Installation(tmp_path / "home", **over_tls, **{home.POSTGRES_BIN: "packaged"}) as site:
        said = site.run("backup", tmp_path / "backup", status=1).stderr
    assert "has no TLS" in said
    assert "postgresql-client-18" in said


def test_an_installed_client_takes_a_backup_over_tls(over_tls, tmp_path):
    installed = clients.program("pg_dump", 18)
    if installed == postgres.packaged_program("pg_dump"):
        pytest.skip("no client programs of PostgreSQL 18 are installed")
    (only := tmp_path / "client").mkdir()  # with no server beside it
    (only / "pg_dump").symlink_to(installed)
    with Installation(tmp_path / "home", **over_tls, **{home.POSTGRES_BIN: str(only)}) as site:
        assert "Backed up the database" in site.run("backup", tmp_path / "backup").stdout


def test_a_release_that_changes_only_a_trigger_installs_it(transactional_db, settings):
    [(_, ours)] = pgtrigger.registered("calculations.Result:results_never_change")
    # As an earlier release might have left them: one trigger different, and one since dropped.
    pgtrigger.Protect(name=ours.name, operation=pgtrigger.Insert).install(Result)
    pgtrigger.Protect(name="dropped", operation=pgtrigger.Delete).install(Result)
    assert (upgrades.pending(), ours.get_installation_status(Result)[0]) == (set(), "OUTDATED")
    try:
        Record.objects.create(identity="ours", release="99.0.0")
        with pytest.raises(CannotProceed, match=r"the triggers of 99\.0\.0"):
            upgrades.upgrade()
        Record.objects.update(release="0.9.0")

        with Installation(settings.HOME.path) as site:
            said = site.run("clearsessions").stderr
        assert "First taking a backup" in said
        assert "missing, disabled or changed: pgtrigger_results_never_change" in said
        assert ours.get_installation_status(Result) == ("INSTALLED", True)
        assert pgtrigger.prunable() == []
    finally:
        shutil.rmtree(settings.HOME.path / "backups", ignore_errors=True)
        upgrades.upgrade(back_up=False)


def test_an_upgrade_takes_a_backup_and_then_migrates(transactional_db, settings):
    connection.cursor().execute(
        "DROP TABLE django_session; DELETE FROM django_migrations WHERE app = 'sessions'"
    )
    upgrades.upgrade()
    upgrades.upgrade()
    assert "django_session" in connection.introspection.table_names()
    [taken] = (settings.HOME.path / "backups").glob("before-upgrade-*/backup.json")
    shutil.rmtree(taken.parent)


def test_a_database_from_a_later_release_is_refused(db):
    connection.cursor().execute(
        "INSERT INTO django_migrations (app, name, applied) VALUES ('registers', '9999_x', now())"
    )
    with pytest.raises(CannotProceed, match="A later release has upgraded this database"):
        upgrades.upgrade()


@pytest.mark.parametrize("version", range(1, home.FORMAT_VERSION + 1))
def test_the_stored_home_of_each_format_version_opens(version, tmp_path):
    shutil.unpack_archive(HOMES / f"format-{version}.tar.xz", tmp_path)
    with Installation(tmp_path / "home") as site, lease(site.home):
        site.run("restore", tmp_path / "backup")
        site.run("export", "--date", DAY, "--out", tmp_path / "out")
    now = contents(tmp_path / "out")
    for name, then in contents(tmp_path / "exported").items():
        for was, line in zip(then.splitlines(), now[name].splitlines(), strict=True):
            assert (line + b",").startswith(was + b","), name  # later columns go last
