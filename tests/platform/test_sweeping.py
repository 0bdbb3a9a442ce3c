"""The sweep clears what nothing needs, and no race makes it lose what something does."""

from datetime import timedelta
from pathlib import Path
from unittest import mock

import polars as pl
import pytest
from django.db.migrations.recorder import MigrationRecorder
from django.utils import timezone
from fsspec.implementations.local import LocalFileSystem

from calculations.analysis.verification import verify
from calculations.ingest import readings, sweeping
from calculations.ingest.storage import store
from calculations.lifecycle import pinning
from calculations.models.stored_files import ReadingFile, Snapshot
from calculations.store.files import SET_ASIDE, StoreError
from settlement_portal import tasks
from settlement_portal.installation import backups
from tests.support.faults import holding
from tests.support.market import IMPORT_1, MARKET, load, row
from tests.support.runs import DAY, day_of_readings, demand, run_here

pytestmark = pytest.mark.django_db

FRAME = pl.DataFrame({"wh": [1, 2, 3]})


def sweep(days_on):
    return sweeping.sweep(timezone.now() + timedelta(days=days_on))


def exists(path):
    return Path(store().root, path).exists()


def orphan():
    """What a load leaves if it is refused after it has written a file."""
    return store().write(f"readings/{DAY}", FRAME)


def commit(file):
    ReadingFile.objects.create(utc_date=DAY, first_bucket=0, last_bucket=0, **file.as_json())


def test_an_unneeded_file_is_left_a_day_set_aside_a_week_and_then_deleted():
    file = orphan()
    others = ["uploads/1", "workings/parts/1", "readings/notes.txt"]
    for path in others:
        store().put(path, b"not for the sweep", durable=False)

    assert (sweep(0.9), sweep(1.1), sweep(6.9)) == ({}, {"set aside": 1}, {})
    assert (exists(file.path), sweep(7.1)) == (False, {"deleted": 1})
    assert not exists(f"{SET_ASIDE}/{file.path}")
    assert all(map(exists, others))


def test_what_a_run_pinned_outlives_compaction_and_later_snapshots():
    def correct(kwh):
        before = set(ReadingFile.objects.values_list("path", flat=True))
        load(readings=day_of_readings(IMPORT_1, kwh, periods=[10]))
        return ReadingFile.objects.exclude(path__in=before).get().path

    def rename(name):
        load(parties=[MARKET["parties"][0] | {"name": name}])
        return pinning.pin(DAY)[0].tables["parties"][""].path

    load(
        parties=MARKET["parties"],
        bm_units=MARKET["bm_units"],
        metering_systems=[row("metering_systems", msid=IMPORT_1)],
    )
    pinned = [correct(100), rename("First")]
    run = run_here()
    unpinned = [rename("Second"), *map(correct, range(1, readings.MOST_SMALL_FILES))]
    # It restates the only meter, so merging writes the same bytes again, under the same name.
    retired_and_standing = correct(readings.MOST_SMALL_FILES)
    latest = rename("Third")
    readings.compact(DAY)

    sweep(2)
    assert sweep(8) == {"deleted": len(unpinned)}
    assert not any(map(exists, unpinned))
    assert all(map(exists, [*pinned, retired_and_standing, latest]))
    assert Snapshot.objects.filter(table="parties").count() == 1
    assert verify(run).differences == []
    # 8 kWh, with no Line Loss Factor and no Take to change it.
    assert demand(run_here(), period=10)["2__CALDR000"] * 1000 == readings.MOST_SMALL_FILES


def test_an_old_file_written_again_just_as_it_is_swept_is_never_unreadable():
    file, remove = orphan(), LocalFileSystem.rm_file

    def load_it_again_first(files, path):
        commit(orphan())
        remove(files, path)

    with mock.patch.object(LocalFileSystem, "rm_file", load_it_again_first):
        assert sweep(2) == {"set aside": 1}
    assert not exists(file.path)
    assert store().read(file).equals(FRAME)
    assert (sweep(30), sweep(31), sweep(32)) == ({"put back": 1}, {"deleted": 1}, {})
    assert store().read(file).equals(FRAME)


def test_a_file_written_again_just_as_its_old_copy_is_deleted_stays():
    file, needed = orphan(), sweeping._needed
    sweep(2)

    def load_it_again_afterwards(files):
        found = needed(files)
        commit(orphan())
        return found

    with mock.patch.object(sweeping, "_needed", load_it_again_afterwards):
        sweep(8)
    assert store().read(file).equals(FRAME)


def test_a_backup_has_a_file_that_is_swept_while_it_is_being_copied(tmp_path):
    file, copy = orphan(), LocalFileSystem.get_file

    def sweep_first(files, source, target):
        sweep(2)
        copy(files, source, target)

    with mock.patch.object(LocalFileSystem, "get_file", sweep_first):
        assert backups.back_up(tmp_path / "backup") == 1
    assert pl.read_parquet(tmp_path / "backup/store" / SET_ASIDE / file.path).equals(FRAME)


def test_nothing_is_swept_while_a_runs_pins_cannot_be_read():
    file, run = orphan(), run_here()
    Path(store().root, run.pins["path"]).write_text("{}")
    with pytest.raises(StoreError, match="is damaged"):
        sweep(2)
    assert exists(file.path)


def test_a_new_database_leaves_alone_the_files_of_an_earlier_one():
    orphan()
    MigrationRecorder.Migration.objects.update(applied=timezone.now() + timedelta(minutes=1))
    assert sweep(30) == {}


def test_two_sweeps_never_overlap(monkeypatch):
    file = orphan()
    monkeypatch.setattr(sweeping, "GRACE", timedelta(0))
    with holding("sweep_store"):
        tasks.sweep_store()
    assert exists(file.path)
    tasks.sweep_store()
    assert not exists(file.path)
