"""A day is refreshed if a change can move its results, and is otherwise left alone."""

from datetime import timedelta
from decimal import Decimal

import pytest
from django.db import transaction
from django.db.models import F
from django.utils import timezone

from calculations.engine import settlement
from calculations.engine.inputs import Inputs
from calculations.engine.trading import rows as trading_rows
from calculations.engine.volumes import Volumes
from calculations.lifecycle import pinning
from calculations.publication import results
from calculations.scheduling import affected_days, refreshing, undated_inputs
from registers.domain import calendar, modifications, parameters
from registers.models.submissions import Submission
from tests.support import market as m
from tests.support import trading_day as t
from tests.support.runs import run_here
from tests.support.trading_day import DAY

QUIET_DAY, LONG_AGO = DAY - timedelta(days=3), DAY - timedelta(days=30)
BOTH = [QUIET_DAY, DAY]
NOON = calendar.period_start(DAY, 27)
BID = {"bid_id": "1", "party_id": "FLEX", "maximum_mw": 4, "status": "available"}


def parameter(name, value, since=LONG_AGO):
    return {"parameters": [{"name": name, "value": value, "effective_from": since}]}


def rate(unit, at):
    row = {"bm_unit_id": unit, "item": "run_up_rate", "value": 1, "notified_at": at}
    return {"dynamic_data": [row]}


def party(party_id, *roles, name="Another name"):
    return {"parties": [{"party_id": party_id, "name": name, "roles": list(roles)}]}


def quote(since):
    return {
        "exchange_rates": [{"provider": "A", "eur_per_gbp": Decimal(2), "effective_from": since}]
    }


@pytest.fixture
def settled(db):
    """A day with balancing data and an RR activation, and an earlier one with neither."""
    reserve = [t.activation(t.SECONDARY, NOON, 1, 4, 60)]
    t.send(**{name: rows.to_dicts() for name, rows in t.market(rr_activations=reserve).items()})
    t.send(**parameter("par_mwh", "2", DAY), **quote(DAY - calendar.DAY))
    made = [run_here(day) for day in BOTH]
    assert days_refreshed() == []
    return made


def days_refreshed():
    started = refreshing.refresh(timezone.now() + timedelta(minutes=1))
    return sorted(run.settlement_date for run in started)


def test_a_change_refreshes_the_days_that_it_can_move_and_no_other(settled):
    read = {*undated_inputs.VOLUME_PARAMETERS, *undated_inputs.TRADING_PARAMETERS}
    read |= {*modifications.PARAMETERS.values()}
    unread = [name for name in parameters.KNOWN if name not in read]
    assert "pair_notice_working_days" in unread
    every_unread = {"parameters": [parameter(name, "3")["parameters"][0] for name in unread]}
    factor = {"bm_unit_id": t.GENERATOR, "factor": Decimal("0.01"), "effective_from": LONG_AGO}
    spell = {"party_id": "GENR", "role": "generator", "effective_from": LONG_AGO}
    changes = [
        (every_unread, []),
        (parameter("ncsp_default", "0.5"), BOTH),
        (parameter("default_import_quality", "E2", DAY), [DAY]),
        (parameter("voll", "9"), [DAY]),
        (parameter("par_mwh", "9"), []),  # a later row has taken over by the only traded day
        (parameter("compensation_price", "80"), [DAY]),
        (parameter("p444_start_date", str(DAY), modifications.GO_LIVE), [QUIET_DAY]),
        (parameter("p444_start_date", "2025-01-01", modifications.GO_LIVE), []),
        (party("NEWP", "supplier"), []),
        (party("GENR", "generator"), []),
        (party("FLEX", "vlp", "supplier"), BOTH),
        ({"party_roles": [spell]}, []),
        (
            {"party_roles": [spell | {"role": "netso", "party_id": "NESO", "effective_from": DAY}]},
            [QUIET_DAY],
        ),
        ({"transmission_loss_factors": [factor]}, [DAY]),
        (quote(LONG_AGO), []),
        (quote(DAY), [DAY]),
        (rate(t.SECONDARY, NOON - timedelta(days=9)), [DAY]),
        (rate(t.SECONDARY, NOON + timedelta(days=9)), []),
        (rate(t.GENERATOR, NOON - timedelta(days=9)), []),
        ({"rr_bids": [t.activation(t.SECONDARY, NOON, 1, 4, 60) | BID]}, []),
    ]
    for tables, expected in changes:
        with transaction.atomic():
            assert t.send(**tables).submission
            assert (list(tables), days_refreshed()) == (list(tables), expected), tables
            transaction.set_rollback(True)

    # Those that refresh nothing, all at once, really do move nothing.
    for tables in (tables for tables, expected in changes if not expected):
        t.send(**tables)
    for run in settled:
        assert refreshing.pending(run) == []
        again = settlement.settle(Volumes(pinning.current_inputs(run.settlement_date))).tables
        moved = [n for n in again if again[n].rows() != results.scan(run, n).collect().rows()]
        assert moved == []


def test_runs_read_no_table_that_is_taken_for_unread(settled, monkeypatch):
    read, frame_on, table = set(), trading_rows.frame_on, Inputs.table
    quiet, traded = (results.inputs_of(run, reuse=False) for run in settled)
    with monkeypatch.context() as spied:
        spied.setattr(Inputs, "table", lambda s, name, *a: read.add(name) or table(s, name, *a))
        settlement.settle(Volumes(quiet))
    assert "bm_units" in read
    assert read.isdisjoint(affected_days.UNREAD | undated_inputs.TRADING_ONLY)

    monkeypatch.setattr(
        trading_rows, "frame_on", lambda s, name, *a: read.add(name) or frame_on(s, name, *a)
    )
    settlement.settle(Volumes(traded))
    assert read >= undated_inputs.TRADING_ONLY
    assert read.isdisjoint(affected_days.UNREAD)


def test_a_machine_whose_clock_is_ahead_hides_no_later_change(market):
    def version():
        return pinning.pin(DAY)[0].registration_versions[DAY]

    run_here()
    Submission.objects.update(submitted_at=F("submitted_at") + timedelta(hours=1))
    before = version()
    m.load(metering_systems=[m.row("metering_systems", msid=m.IMPORT_1, llf_id="999")])
    assert version() != before

    Submission.objects.update(submitted_at=F("submitted_at") + timedelta(hours=1))
    assert days_refreshed() == [DAY]
