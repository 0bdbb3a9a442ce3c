"""Line Loss Factors are stored as series, and behave as if each period were a row."""

import random
from collections import Counter, defaultdict
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from importlib import import_module

import polars as pl
import pytest
from django.db import IntegrityError, transaction

from calculations.lifecycle.pinning import current_inputs
from registers import frames
from registers.actors import Actor
from registers.domain.batches import Batch
from registers.domain.faults import Refused
from registers.models.series import LossFactorPiece, LossFactorSeries, periods_with_factors
from registers.models.tables.metering import LineLossFactor
from registers.operations import amendments, history, submit
from registers.operations.sql import execute
from registers.pages.common import searching
from tests.support import market as m

TABLE, OPERATOR = LineLossFactor.table, Actor.operator()
DAYS = [date(2026, 6, 1) + timedelta(n) for n in range(4)]
factors = LineLossFactor.objects


def batch(rows, source="a.csv", chunk_rows=10_000):
    frame = pl.DataFrame([(*key, factor) for key, factor in rows], TABLE.schema, orient="row")
    whole = Batch.of(TABLE, frame, source)
    return replace(whole, chunks=lambda: whole.frame().iter_slices(chunk_rows))


def whole_days(llf_ids, factor="1.05", distributor="12"):
    keys = ((distributor, id, day, n) for id in llf_ids for day in DAYS for n in range(1, 49))
    return dict.fromkeys(keys, Decimal(factor))


def held(rows):
    return {tuple(r.key.values()): (r.factor, r.submission_id, r.pk) for r in rows}


def noted_days(submission):
    spans = submission.changes.values_list("first_day", "last_day")
    return {day for day in DAYS for first, last in spans if first <= day <= last}


def assert_pinned(day):
    inputs, rows = current_inputs(day), frames.read(TABLE.name, factors.on(day)).sort(TABLE.key)
    assert inputs.table(TABLE.name, day).equals(rows)
    assert inputs.pins.tables[TABLE.name][str(day)].rows == len(rows)
    some = rows.filter(llf_id="B")
    assert inputs.loss_factors(day, some).equals(some)


def test_any_run_of_submissions_leaves_what_rows_would(db):
    dice = random.Random(265)
    keys = [("12", id, day, n) for id in "AB" for day in DAYS for n in (1, 2, 3, 47, 48)]
    stored, states, told = {}, [], defaultdict(list)
    for turn in range(18):
        before = dict(stored)
        if turn % 3 == 2:
            key = dice.choice(sorted(stored))
            id = stored.pop(key)[2]
            submission = amendments.withdraw(factors.get(pk=id), OPERATOR).submission
            told[id].append("removed")
            touched = [key]
        else:
            sent = {
                key: Decimal(dice.choice(["1", "1", "1.000001"]))
                for key in dice.sample(keys, dice.choice([3, 12, 40]))
            }
            outcomes = [
                "added" if k not in stored else "unchanged" if stored[k][0] == v else "changed"
                for k, v in sent.items()
            ]
            batches = [batch(sent.items(), chunk_rows=dice.choice([7, 100]))]
            preview = submit(batches, OPERATOR, dry_run=True)
            assert preview.tables[TABLE.name].rows["outcome"].to_list() == outcomes
            assert preview.impact.replaced == outcomes.count("changed")
            receipt = submit(batches, OPERATOR, expecting=preview.impact.fingerprint)
            tally, submission = receipt.tables[TABLE.name], receipt.submission
            counts = Counter(added=tally.added, changed=tally.changed, unchanged=tally.unchanged)
            assert counts == Counter(outcomes)
            touched = [k for k, how in zip(sent, outcomes, strict=True) if how != "unchanged"]
            now = held(factors.all())
            for key in touched:
                id = before[key][2] if key in before else now[key][2]
                assert (id in told) == (key in before)
                told[id].append("amended" if key in before else "added")
                stored[key] = sent[key], submission.pk, id
        assert (held(factors.all()), factors.count()) == (stored, len(stored))
        if touched:
            assert noted_days(submission) == {key[2] for key in touched}
            states.append((submission.submitted_at, dict(stored)))

    for instant, state in states:
        assert held(factors.known_at(instant)) == state
    for id, actions in told.items():
        entries = history.of(factors.versions().filter(pk=id)[0], OPERATOR)
        assert [entry.action for entry in entries] == actions[::-1]
    labels = Counter(LineLossFactor.pgh_event_model.objects.values_list("pgh_label", flat=True))
    assert labels == Counter(a for actions in told.values() for a in actions if a != "added")
    for day in DAYS:
        assert_pinned(day)
        assert periods_with_factors(day) == {key[3] for key in stored if key[2] == day}


def test_a_series_is_stored_once_however_its_rows_come(db):
    by_period = sorted(whole_days("ABC").items(), key=lambda row: row[0][::-1])
    submit([batch(by_period[:300], chunk_rows=100), batch(by_period[300:], "b.csv")], OPERATOR)
    submit([batch(whole_days("A", distributor="13").items())], OPERATOR)

    assert (LossFactorSeries.objects.count(), LossFactorPiece.objects.count()) == (1, 16)
    in_order = factors.order_by(*TABLE.key).values_list("pk", flat=True)
    assert list(in_order) == list(range(1, 16 * 48 + 1))
    assert_pinned(DAYS[0])


def test_it_is_large_by_its_periods(db):
    submit([batch(whole_days("A").items())], OPERATOR)
    assert TABLE.name not in searching.large_tables()
    submit([batch(whole_days(map(str, range(110))).items())], OPERATOR)
    assert TABLE.name in searching.large_tables()


def test_two_files_may_repeat_a_period_but_not_contradict_it(db):
    rows = list(whole_days("A").items())[:5]
    with pytest.raises(Refused) as refused:
        submit([batch(rows), batch([rows[0], (rows[3][0], Decimal(2))], "b.csv")], OPERATOR)
    [fault] = refused.value.faults
    assert (fault.source, fault.row, fault.kind) == ("b.csv", 2, "contradiction")
    assert "row 4 of a.csv" in fault.message

    receipt = submit([batch(rows[:4]), batch(rows[2:], "b.csv")], OPERATOR)
    assert receipt.tables[TABLE.name].added == factors.count() == 5


def test_a_distributor_is_told_each_row_that_is_not_its_own(market):
    rows = [(("12", "A", DAYS[0], 1), Decimal(1)), (("13", "A", DAYS[0], 2), Decimal(1))]
    rows += [(("12", "A", DAYS[0], 2), Decimal(1)), (("13", "A", DAYS[0], 1), Decimal(1))]
    with pytest.raises(Refused) as refused:
        submit([batch(rows)], m.actor("LOND"))
    assert [(f.row, f.kind) for f in refused.value.faults] == [(n, "no_authority") for n in (2, 4)]

    submit([batch(rows)], OPERATOR)
    with pytest.raises(Refused, match="may not change"):
        amendments.withdraw(factors.filter(distributor="13")[0], m.actor("LOND"))
    amendments.withdraw(factors.filter(distributor="12")[0], m.actor("LOND"))
    assert factors.count() == 3


def test_a_remark_counts_only_the_rows_that_were_written(db):
    rows = whole_days(["LOW-1"])
    submit([batch(rows.items())], OPERATOR)
    rows |= dict.fromkeys(list(rows)[50:53], Decimal(2))

    [note] = submit([batch(rows.items())], OPERATOR).notes

    assert "row 51" in note
    assert note.endswith("It is in 3 rows.")


def test_the_model_can_still_be_written_as_a_table(db):
    submit([batch(whole_days("A").items())], OPERATOR)
    cells = {"distributor": "12", "llf_id": "B", "settlement_date": DAYS[0], "submission_id": 0}

    made = factors.create(**cells, settlement_period=7, factor=2)
    assert factors.filter(settlement_period__in=[7, 8]).update(factor=3) == 9
    assert factors.filter(settlement_period=8).delete()[0] == 4

    made.refresh_from_db()
    assert (made.pk, made.factor) == (193, 3)
    assert Counter(factors.values_list("factor", flat=True)) == {Decimal("1.05"): 184, 3: 5}
    assert LineLossFactor.pgh_event_model.objects.count() == 13
    with pytest.raises(IntegrityError), transaction.atomic():
        factors.create(**cells, settlement_period=7, factor=2)


def test_rows_and_history_that_were_stored_by_period_keep_their_ids(db):
    migration = import_module("registers.migrations.0012_loss_factor_series")
    execute(
        """DROP VIEW line_loss_factor_versions CASCADE;
        CREATE TABLE line_loss_factors AS
        SELECT *, '12' AS distributor, 'A' AS llf_id, date '2026-06-01' AS settlement_date
        FROM (VALUES (11, 1, 1::smallint, 1.1), (12, 1, 2::smallint, 1.2),
            (13, 2, 3::smallint, 1.5), (90, 4, 4::smallint, 1.6)
        ) AS rows (id, submission_id, settlement_period, factor);
        CREATE TABLE line_loss_factors_history AS
        SELECT *, '12' AS distributor, 'A' AS llf_id, date '2026-06-01' AS settlement_date,
            now() AS pgh_created_at, 1 AS submission_id
        FROM (VALUES (13, 3::smallint, 1.3, 2, 'amended'), (14, 4::smallint, 1.4, 3, 'removed')
        ) AS rows (id, settlement_period, factor, superseded_by, pgh_label)"""
    )
    execute(migration.MOVE + migration.VIEWS)

    versions = factors.versions().order_by("pk", "submission_id")
    assert [
        (v.pk, v.settlement_period, float(v.factor), v.submission_id, v.superseded_by)
        for v in versions
    ] == [
        (11, 1, 1.1, 1, None),
        (12, 2, 1.2, 1, None),
        (13, 3, 1.3, 1, 2),
        (13, 3, 1.5, 2, None),
        (14, 4, 1.4, 1, 3),
        (90, 4, 1.6, 4, None),
    ]
    assert LineLossFactor.pgh_event_model.objects.get(id=14).pgh_label == "removed"
    submit([batch([(("12", "A", DAYS[0], 5), Decimal(1))])], OPERATOR)
    assert factors.get(settlement_period=5).pk == 91
