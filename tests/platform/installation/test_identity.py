"""A database and a store that are not of one installation are refused before any write."""

import shutil

import pytest

from calculations.ingest.storage import store
from calculations.models.stored_files import ReadingFile
from settlement_portal.installation import identity
from settlement_portal.models import AuditEvent
from settlement_portal.models import Installation as Record
from tests.support import market as m
from tests.support.commands import Installation, own_servers
from tests.support.pages import as_csv
from tests.support.runs import day_of_readings


def test_the_right_database_with_another_home_loads_nothing(transactional_db, settings, tmp_path):
    readings = tmp_path / "readings.csv"
    readings.write_text(as_csv(day_of_readings(m.IMPORT_1, 1)))
    identity.establish()  # as any first command does
    with Installation(tmp_path / "other", **own_servers()) as other:
        refusal = other.run("load", readings, status=1)
        worker = other.start_python("-m", "celery", "-A", "settlement_portal", "worker")
        for said in (refusal.stderr, worker.communicate(timeout=120)[1]):
            assert f"The store {other.home.store} is not this database's" in said
            assert f"last at {settings.STORE_URL}" in said
            assert "Traceback" not in said
        assert (refusal.stdout, worker.returncode) == ("", 1)
        assert not ReadingFile.objects.exists()
        assert not AuditEvent.objects.exists()
        assert not list(other.home.store.iterdir())

        # The operator may say that the store has changed. The old one is then the stranger.
        assert "lacks: 0" in other.run("upgrade", "--adopt-store").stderr
    with pytest.raises(identity.Mismatch, match="is not this database's"):
        identity.check()


def test_a_store_may_move_whole_and_the_copy_left_behind_is_then_refused(db, settings, tmp_path):
    identity.establish()
    old = settings.STORE_URL
    settings.STORE_URL = str(shutil.copytree(old, tmp_path / "moved"))
    assert identity.check()
    m.load(readings=day_of_readings(m.IMPORT_1, 1))
    settings.STORE_URL = old
    with pytest.raises(identity.Mismatch, match="old or partial copy: it lacks 2"):
        identity.check()


def test_a_lost_store_is_adopted_only_if_its_files_are_given_up(db, settings):
    identity.establish()
    m.load(readings=day_of_readings(m.IMPORT_1, 1))
    shutil.rmtree(settings.STORE_URL)
    with pytest.raises(identity.Mismatch, match="its disk is mounted"):
        identity.check()
    with pytest.raises(identity.Mismatch, match="lacks 2 of the 2 files"):
        identity.require_adoptable()
    assert identity.require_adoptable(allow_missing=True) == 2


def test_a_database_with_no_identity_is_matched_by_the_files_that_it_lists(db, settings, tmp_path):
    m.load(readings=day_of_readings(m.IMPORT_1, 1))  # in two UTC days, so two files
    own, settings.STORE_URL = settings.STORE_URL, str(tmp_path)
    with pytest.raises(identity.Mismatch, match="holds 0 of the 2 files"):
        identity.check()
    store().write_bytes("results/theirs", "parquet", b"another installation's")
    with pytest.raises(identity.Mismatch, match="is in use"):
        identity.require_adoptable()

    settings.STORE_URL = own
    assert not identity.check()
    identity.establish()
    assert identity.check()


def test_a_new_database_is_refused_a_store_that_has_one(db):
    identity.establish()
    Record.objects.all().delete()
    with pytest.raises(identity.Mismatch, match="belongs to another database"):
        identity.check()


def test_a_command_killed_before_it_marked_the_store_is_finished_by_the_next(db):
    Record.objects.create(identity="half done", release="1.0.0")
    assert not identity.check()
    identity.establish()
    assert (identity.check(), identity.of_store()) == (True, "half done")


def test_a_web_server_that_our_command_did_not_start_saves_nothing(db, client, settings, tmp_path):
    identity.establish()
    identity.check_once.cache_clear()
    settings.STORE_URL = str(tmp_path)
    answer = client.post("/api/v1/readings/", [], "application/json")
    assert answer.status_code == 503
    assert "not connected to its own files" in answer.json()["detail"]
    assert not client.get("/health/").json()["store"]
