from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import xxhash
from hypothesis import given, settings
from hypothesis import strategies as st

from calculations.rules.grids import Grid
from calculations.store import files, intake, readings, work_cache
from calculations.store.buckets import BUCKETS, cut, meter_keys
from calculations.store.files import Store, StoreError
from registers.domain.tables import TABLES

FRAME = pl.DataFrame({"a": [1, 2]})


def test_a_damaged_or_missing_file_is_named(tmp_path):
    store = Store(str(tmp_path))
    stored = store.write("x", FRAME)
    path = Path(tmp_path, stored.path)

    path.write_bytes(path.read_bytes()[:-1] + b"?")
    with pytest.raises(StoreError, match=f"{stored.path} is damaged"):
        store.read(stored)
    path.unlink()
    with pytest.raises(StoreError, match=f"{stored.path} is missing"):
        store.read(stored)


def test_a_file_from_a_later_release_is_refused(tmp_path, monkeypatch):
    store = Store(str(tmp_path))
    with monkeypatch.context() as later:
        later.setattr(files, "FORMAT_VERSION", 2)
        stored = store.write("x", FRAME)

    with pytest.raises(StoreError, match=r"is in format 2.*Upgrade"):
        store.read(stored)


def test_damaged_workings_count_as_absent(tmp_path):
    store = Store(str(tmp_path))
    work_cache.remember(
        store, "k/1", [FRAME, FRAME.clear(), np.ones((3, 0)), np.eye(1, dtype="i4")]
    )
    assert [len(frame) for frame in work_cache.recall(store, "k/1")] == [2, 0, 3, 1]

    path = tmp_path / "workings/k/1"
    path.write_bytes(path.read_bytes()[:-1])

    assert work_cache.recall(store, "k/1") is None


def test_workings_come_back_exactly_and_arrays_are_not_copied(tmp_path):
    store, cells = Store(str(tmp_path)), np.arange(12).reshape(3, 4).T
    huge, none = np.array([[2**70, -1]], object), np.empty((0, 48), object)
    work_cache.remember(store, "k/1", [np.eye(3, dtype="?"), FRAME, huge, none, cells])

    flags, frame, *arrays = work_cache.recall(store, "k/1")

    assert frame.equals(FRAME)
    for found, kept in zip(arrays, (huge, none, cells), strict=True):
        np.testing.assert_array_equal(found, kept, strict=True)
    assert arrays[-1].flags.aligned
    assert not arrays[-1].flags.writeable  # a view of the file's bytes
    np.testing.assert_array_equal(np.load(tmp_path / "workings/k/1"), flags, strict=True)


def test_workings_in_the_first_releases_format_count_as_absent(tmp_path):
    store, item = Store(str(tmp_path)), work_cache.HEADER.pack(8, b"<i8     ", 1, 1) + bytes(8)
    store.put("workings/k/1", xxhash.xxh3_128_digest(item), item, durable=False)

    assert work_cache.recall(store, "k/1") is None


@pytest.mark.parametrize(
    ("rows", "parts"), [(0, 1), (100, 1), (101, 2), (401, 8), (10**9, BUCKETS)]
)
def test_buckets_are_halved_until_the_parts_are_small_enough(rows, parts):
    ranges = cut(rows, 100)
    assert len(ranges) == parts
    assert [n for first, last in ranges for n in range(first, last + 1)] == list(range(BUCKETS))


def test_ids_that_look_alike_are_different_meters():
    assert meter_keys(["0000000000012", "12", "012", "SUB-12"]).n_unique() == 4


def test_products_too_large_for_64_bits_are_still_exact():
    grid = Grid(pl.DataFrame({"key": ["k", "k"]}), np.array([[10**12, 1]]))
    assert grid.times(grid.cells).sum_by(["key"]).to_rows("x")["x"].item() == 10**24 + 1


CELLS = st.dictionaries(
    st.tuples(st.sampled_from(["1200000000076", "1700000000001", "SUB-1"]), st.integers(0, 47)),
    st.tuples(st.sampled_from([0, 1, 2_000_000_000]), st.sampled_from(["A", "E2", "ZE3"])),
    min_size=1,
    max_size=8,
)


@settings(max_examples=15)
@given(st.lists(CELLS, min_size=1, max_size=4))
def test_the_store_holds_the_latest_reading_of_each_half_hour(tmp_path_factory, submissions):
    store, day = Store(str(tmp_path_factory.mktemp("store")), durable=False), date(1970, 1, 1)
    held, expected = [], {}
    for number, cells in enumerate(submissions):
        rows = [(m, n * 1800 * 10**6, f"{wh / 1000:.3f}", q) for (m, n), (wh, q) in cells.items()]
        frame = pl.DataFrame(rows, schema=TABLES["readings"].schema.names(), orient="row")
        taking = intake.Intake()
        for chunk in TABLES["readings"].conform(frame).iter_slices(3):
            taking.add(chunk)
        taken = list(taking.take(store, day, held, number))
        taking.close()
        held += [readings.write(store, day, t.rows) for t in taken if len(t.rows)]
        expected |= {(meter_keys([m]).item(), f"wh_{n}"): value for (m, n), value in cells.items()}

    for listed in (held, list(readings.compact(store, day, held))):
        cells = readings.read(store, listed).unpivot(
            readings.HALF_HOURS, index=["meter", "quality"]
        )
        found = [((m, n), (wh, q)) for m, q, n, wh in cells.drop_nulls().rows()]
        assert sorted(found) == sorted(expected.items())
