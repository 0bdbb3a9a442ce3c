"""Refusals of backups, restores and upgrades, and the stored home of each format version."""

import json
import shutil
from pathlib import Path

import pytest
from django.db import connection

from settlement_portal import backups, home, upgrades
from settlement_portal.errors import CannotProceed
from settlement_portal.servers.lease import lease
from tests.platform.store_a_home import DAY, HOMES
from tests.support.commands import Installation
from tests.support.settled import contents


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
    assert contents(tmp_path / "exported").items() <= contents(tmp_path / "out").items()
