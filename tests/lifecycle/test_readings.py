from datetime import date
from decimal import Decimal

import pytest

from calculations.ingest import readings
from calculations.models.stored_files import ReadingFile
from registers.actors import Actor
from registers.domain.faults import Refused
from registers.files import limits, read
from registers.models.submissions import Change
from registers.operations import submit
from tests.support.market import BIRCH_IMPORT, IMPORT_1, actor, batch, load, load_market, send
from tests.support.runs import DAY, day_of_readings

pytestmark = pytest.mark.django_db


def held(meter_id):
    rows = readings.of_meter(meter_id, DAY, DAY)
    return list(zip(map(str, rows["kwh"]), rows["quality"], strict=True))


def test_loading_the_same_readings_twice_changes_nothing():
    rows = day_of_readings(IMPORT_1, "1.5") + day_of_readings("SUB-1", "0")
    load(readings=rows)
    before = ReadingFile.objects.count(), Change.objects.count()

    receipt = load(readings=rows)

    assert str(receipt.tables["readings"]) == "0 added, 0 changed, 96 left alone"
    assert (ReadingFile.objects.count(), Change.objects.count()) == before
    assert held("SUB-1") == [("0.000", "A")] * 48


@pytest.mark.paragraph("Annex S-3 4.3.2")
def test_a_correction_replaces_only_its_own_half_hours_and_remembers_who_sent_each():
    first = load(readings=day_of_readings(IMPORT_1, "1", periods=[3, 4, 5], quality="E"))
    second = load(readings=day_of_readings(IMPORT_1, "2", periods=[5, 6]))

    assert str(second.tables["readings"]) == "1 added, 1 changed, 0 left alone"
    assert held(IMPORT_1) == [("1.000", "E")] * 2 + [("2.000", "A")] * 2
    senders = readings.of_meter(IMPORT_1, DAY, DAY)["submission_id"].to_list()
    assert senders == [first.submission.pk] * 2 + [second.submission.pk] * 2


def test_a_summer_reading_before_midnight_utc_is_noted_under_its_settlement_day():
    load(readings=day_of_readings(IMPORT_1, "1", periods=[1]))

    assert ReadingFile.objects.get().utc_date == date(2026, 6, 16)
    assert Change.objects.values_list("first_day", "last_day", "meters").get() == (
        DAY,
        DAY,
        [IMPORT_1],
    )


def test_files_that_disagree_are_refused_naming_both_rows():
    one = batch("readings", day_of_readings(IMPORT_1, "1", periods=[3, 4]))
    other = batch("readings", day_of_readings(IMPORT_1, "2", periods=[4]))
    other.source = "more.csv"

    with pytest.raises(Refused) as refusal:
        submit([one, other], Actor.operator())

    assert str(refusal.value) == (
        f"more.csv, row 1, kwh: {IMPORT_1} at 2026-06-17 00:30 UTC is 2.000 kWh (A) here, "
        "but 1.000 kWh (A) in row 2 of readings.csv. Keep one of them."
    )
    assert not ReadingFile.objects.exists()


@pytest.mark.paragraph("Annex S-3 3.4.2")
def test_only_a_meters_registrant_or_agent_may_send_its_readings():
    load_market()
    send(actor("DATA"), readings=day_of_readings(IMPORT_1, "1", periods=[3]))

    with pytest.raises(
        Refused, match=f"row 1, meter_id: You are not the registrant .* {BIRCH_IMPORT}"
    ):
        send(actor("ALDR"), readings=day_of_readings(BIRCH_IMPORT, "1"))

    assert (held(IMPORT_1), held(BIRCH_IMPORT)) == ([("1.000", "A")], [])


def test_a_dry_run_keeps_nothing():
    receipt = send(Actor.operator(), dry_run=True, readings=day_of_readings(IMPORT_1, "1"))

    assert receipt.tables["readings"].added == 48
    assert held(IMPORT_1) == []


def test_many_corrections_are_merged_into_one_file():
    for kwh in range(1, 11):
        load(readings=day_of_readings(IMPORT_1, kwh, periods=[3, 3 + kwh]))

    readings.compact(DAY)

    assert ReadingFile.objects.filter(retired=False).count() == 1
    assert [Decimal(kwh) for kwh, _ in held(IMPORT_1)] == [10, *range(1, 11)]


@pytest.fixture
def long_file(tmp_path, monkeypatch):
    """Loads two meters' days in no order, and then some more rows, as a file of several chunks."""
    monkeypatch.setattr(limits, "CHUNK_CELLS", 200)
    rows = [
        f"{meter_id},2026-01-14T{n // 2:02}:{n % 2 * 30:02}Z,{n},A"
        for n in (*range(1, 48, 2), *range(0, 48, 2))
        for meter_id in (IMPORT_1, "SUB-1")
    ]

    def load_with(*more):
        path = tmp_path / "readings.csv"
        path.write_text("\n".join(["meter_id,period_start,kwh,quality", *rows, *more]))
        return submit(read(path), Actor.operator())

    return load_with


def test_a_long_files_identical_repeats_are_counted_once(long_file):
    receipt = long_file("SUB-1,2026-01-14T00:30Z,1,A")

    assert receipt.tables["readings"].added == 96
    assert receipt.notes == ["readings.csv: Identical repeats were counted once: 1, in row 98."]
    day = date(2026, 1, 14)
    assert readings.of_meter("SUB-1", day, day)["kwh"].to_list() == list(range(48))


@pytest.mark.parametrize(("cells", "column"), [("2,A", "kwh"), ("1,E", "quality")])
@pytest.mark.parametrize("others", [[], ["SUB-2,2026-01-14T00:30Z,lots,A"]])
def test_a_long_files_conflicts_are_named_with_its_other_faults(long_file, cells, column, others):
    with pytest.raises(Refused) as refusal:
        long_file(f"SUB-1,2026-01-14T00:30Z,{cells}", *others)

    conflict, *rest = refusal.value.faults
    assert conflict.message.startswith("Rows 3 and 98 have the same meter_id and period_start")
    assert (conflict.column, [fault.row for fault in rest]) == (column, [99] * len(others))
    assert not ReadingFile.objects.exists()
