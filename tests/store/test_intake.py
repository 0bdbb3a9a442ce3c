"""Readings taken in any order and in parts of any size, against a plain dictionary."""

import random
from contextlib import closing
from datetime import date, timedelta

import polars as pl
import pytest

from calculations.store import intake, readings
from calculations.store.buckets import meter_ids
from calculations.store.files import Store
from registers.domain.tables import TABLES

METERS = ["0000000000012", "12", "SUB-1", *(str(1_200_000_000_000 + 7 * n) for n in range(6))]
#: Either side of 1970, from which days and half hours are counted.
DAYS = [date(1969, 12, 31), date(1970, 1, 1)]


def taking(cells, chunk_rows):
    rows = [(m, n * 1800 * 10**6, f"{wh / 1000:.3f}", q) for (m, n), (wh, q) in cells]
    frame = pl.DataFrame(rows, schema=TABLES["readings"].schema.names(), orient="row")
    taken = intake.Intake()
    for chunk in TABLES["readings"].conform(frame).iter_slices(chunk_rows):
        taken.add(chunk)
    return closing(taken)


def stored(store, held):
    for day, files in held.items():
        rows = readings.read(store, files)
        ids = meter_ids(rows["meter"], rows["name"])
        for meter, quality, *whs in rows.select(ids, "quality", *readings.HALF_HOURS).rows():
            for n, wh in enumerate(whs, (day - DAYS[1]) // timedelta(minutes=30)):
                if wh is not None:
                    yield (meter, n), (wh, quality)


@pytest.mark.parametrize("shuffled", [False, True])
def test_days_cut_into_parts_are_stored_and_counted_whole(tmp_path, monkeypatch, shuffled):
    monkeypatch.setattr(intake, "READINGS_IN_A_FILE", 200)
    monkeypatch.setattr(intake, "READINGS_AT_ONCE", 30)
    chance, store = random.Random(1), Store(str(tmp_path), durable=False)
    held, expected = {day: [] for day in DAYS}, {}
    for submission in range(3):
        new = {
            (meter, n): (chance.randrange(2), chance.choice(["A"] * 9 + ["E2", "ZE3"]))
            for meter in chance.sample(METERS, 7)
            for n in range(-48, 48)
            if chance.random() < 0.9
        }
        cells = [*new.items(), *chance.sample(list(new.items()), submission)]
        if shuffled:
            chance.shuffle(cells)

        with taking(cells, 100) as given:
            parts = [t for day in DAYS for t in given.take(store, day, held[day], submission)]
        for part in parts:
            held[part.day].append(readings.write(store, part.day, part.rows))

        assert (given.days, given.found_repeats) == (DAYS, submission > 0)
        assert sum(part.added for part in parts) == len(new.keys() - expected.keys())
        assert sum(part.unchanged for part in parts) == len(new.items() & expected.items())
        assert sum(part.added + part.changed + part.unchanged for part in parts) == len(new)
        expected |= new
        assert sorted(stored(store, held)) == sorted(expected.items())


@pytest.mark.parametrize("other", [(2, "A"), (1, "E")])
def test_two_readings_for_a_half_hour_are_a_conflict(tmp_path, other):
    cells = [*((("12", n), (1, "A")) for n in range(48)), (("12", 47), other)]

    with taking(cells, 10) as given, pytest.raises(intake.Conflict) as conflict:
        list(given.take(Store(str(tmp_path)), DAYS[1], [], 1))

    assert {f"{start:%H:%M}" for start in conflict.value.cells["period_start"]} == {"23:30"}
