"""An indicative run redoes only what a change touched, and gives what a whole run would."""

from dataclasses import replace
from decimal import Decimal
from unittest import mock

import polars as pl
import pytest

from calculations.analysis.verification import verify
from calculations.engine import inputs
from calculations.engine.allocation import mapping
from calculations.ingest.storage import store
from calculations.lifecycle import pinning
from calculations.publication import results
from calculations.rules.sharing.shared_meters import SharedMeters
from calculations.store import readings, work_cache
from calculations.store.buckets import meter_keys
from registers.actors import Actor
from registers.domain import calendar
from registers.domain.batches import Batch
from registers.domain.quantities import ACTUAL_QUALITIES
from registers.domain.tables import TABLES
from registers.operations import submit
from settlement_portal.demo.market import tables
from tests.support.runs import run_here
from tests.support.settled import DAY, MARKET, PARTS, cut_into_parts

INPUTS = tables.whole(replace(MARKET, baselined_pairs=1))
NAMED = {
    meter
    for table, columns in mapping.NAMED_METERS.items()
    if table in INPUTS
    for column in columns
    for meter in INPUTS[table][column].drop_nulls()
}
TODAY = INPUTS["readings"].filter(pl.col("period_start").dt.date() == DAY)
EARLIER = INPUTS["readings"].filter(pl.col("period_start").dt.date() < DAY)


def send(**frames):
    submit([Batch.of(TABLES[name], rows, name) for name, rows in frames.items()], Actor.operator())


def more(rows, column, by):
    return rows.with_columns(pl.col(column) + Decimal(by))


def readings_of(table, column, among=TODAY):
    meters = INPUTS[table][column].drop_nulls().implode()
    return more(among.filter(pl.col("meter_id").is_in(meters)), "kwh", 50)


def an_ordinary_reading(*, actual):
    ordinary = TODAY.remove(pl.col("meter_id").is_in(list(NAMED)))
    chosen = ordinary.filter(pl.col("quality").is_in(ACTUAL_QUALITIES) == actual)
    return more(chosen.head(1), "kwh", 900)


def spy(owner, name):
    return mock.patch.object(owner, name, autospec=True, side_effect=getattr(owner, name))


@pytest.fixture
def first(db):
    send(**INPUTS)
    cut_into_parts()
    return run_here(DAY)


def test_a_refresh_gives_what_a_run_from_nothing_does(first):
    llfs = INPUTS["line_loss_factors"]
    corrections = [
        {"readings": an_ordinary_reading(actual=True)},
        {"readings": readings_of("msid_pairs", "import_msid")},
        {"readings": readings_of("shared_meters", "primary_msid")},
        {"readings": readings_of("emr_declarations", "meter_id", EARLIER)},
        {"line_loss_factors": more(llfs, "factor", "0.01")},
        {"gsp_group_takes": more(INPUTS["gsp_group_takes"], "mwh", "0.1")},
        {"delivered_volumes": more(INPUTS["delivered_volumes"], "mwh", "0.001")},
    ]

    def figures(run):
        names = [name for name in results.RESULT_TABLES if name not in results.LONG_REPORTS]
        return [results.read(run, name).rows() for name in names]

    before = figures(first)
    for correction in corrections:
        send(**correction)
        refreshed = run_here(DAY, "IN")
        after = figures(refreshed)
        assert after != before, list(correction)
        assert verify(refreshed).differences == [], list(correction)
        before = after


def test_one_ordinary_reading_redoes_one_part_and_no_shared_meter(first):
    # An estimate is in no load shape, so it cannot reach a named meter.
    send(readings=an_ordinary_reading(actual=False))

    def work_done(run_type):
        with spy(mapping, "map_part") as mapped, spy(SharedMeters, "shares") as split:
            run = run_here(DAY, run_type)
        return run, mapped.call_count, split.call_count

    refreshed, *done = work_done("IN")
    assert done == [1, 0]
    assert verify(refreshed).differences == []
    # A run of the Code's takes nothing on trust.
    assert work_done("R1")[1:] == (PARTS, 1)


def test_a_refresh_works_out_again_whatever_has_been_thrown_away(first):
    send(readings=an_ordinary_reading(actual=True))
    work_cache.forget(store())

    assert verify(run_here(DAY, "IN")).differences == []


def test_a_refresh_does_not_publish_an_earlier_runs_damaged_file(first):
    shares = results.read(first, "shared_meter_allocations")
    store().put(first.results.get(table="shared_meter_allocations").path, b"x", durable=False)
    send(readings=an_ordinary_reading(actual=False))

    assert results.read(run_here(DAY, "IN"), "shared_meter_allocations").equals(shares)


def test_a_few_meters_readings_of_a_large_earlier_day_are_found_once(first, monkeypatch):
    monkeypatch.setattr(inputs, "LARGE_DAY", 0)
    yesterday = DAY - calendar.DAY
    meters = meter_keys(INPUTS["emr_declarations"]["meter_id"].unique())

    def total_wh():
        with spy(readings, "read") as read:
            (frame,) = pinning.current_inputs(DAY).readings(yesterday, meters=meters)
        return frame.drop("meter", "quality").sum().sum_horizontal().item(), read.call_count

    that_day = EARLIER.filter(pl.col("period_start").dt.date() == yesterday)
    sent = that_day.filter(meter_keys(that_day["meter_id"]).is_in(meters.implode()))
    wh = sent["kwh"].sum() * 1000
    assert [total_wh(), total_wh()] == [(wh, 1), (wh, 0)]
    send(readings=more(sent.head(1), "kwh", 2))
    assert total_wh() == (wh + 2000, 1)


def test_the_long_reports_read_none_of_the_day_again_and_are_the_same_if_they_must(first):
    def reports(run):
        with spy(mapping, "map_part") as mapped, spy(SharedMeters, "shares") as split:
            results.complete(run)
        files = {
            each.table: each.file for each in run.results.filter(table__in=results.LONG_REPORTS)
        }
        passes = [call.args[1] for call in mapped.call_args_list].count(DAY)
        return files, passes, split.call_count

    handed_over, *work = reports(first)
    assert work == [0, 0]
    assert all(handed_over[name].rows for name in results.LONG_REPORTS)

    first.results.filter(table__in=results.LONG_REPORTS).delete()
    work_cache.forget(store())
    again, *work = reports(first)
    assert again == handed_over
    assert work == [PARTS, 1]
