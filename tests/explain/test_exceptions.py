"""What is at stake in an exception opens into the volumes that it was raised on."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

import polars as pl
import pytest

from calculations.engine import local
from calculations.engine.inputs import Inputs, StandIn
from calculations.explain.exceptions import VOLUMES
from tests.explain.opening import RunReader
from tests.explain.test_access import follow, settled
from tests.reference.market import read_folder
from tests.scenarios.expected import SCENARIOS
from tests.support import engine
from tests.support.market import msid, user
from tests.support.small_market import ASSET, UNIT, A, B, C, D, SmallMarket

STRAY, FAR = map(msid, (31, 32))


def troubled():
    """A market with a small fault of each kind."""
    market = SmallMarket()
    in_period = {"settlement_date": market.day, "settlement_period": 1}
    market.meter(A)
    market.read(A, 10, but={3: None, 4: None})
    market.add("gsp_group_takes", gsp_group="_C", mwh="0.5", **in_period)
    market.meter(B, bm_unit_id="2__CBRCH000")
    market.read(B, 0, but={1: 7, 2: 8})
    market.meter(C, supplier_id="CEDR")
    market.read(C, 0, but={2: 30})
    market.read(STRAY, None, but={5: 11, 6: 12})
    market.meter(D)
    market.read(D, 0)
    market.pair(D, status="active")
    market.deliver(D, 7, "-0.25")
    market.deliver(STRAY, 7, "-0.125")
    market.add("submitted_expected_volumes", party_id="ALDR", bm_unit_id=UNIT, mwh=-3, **in_period)
    market.asset(A, use="asset_metering")
    market.usually(ASSET, 500, but={25: 300})
    market.accept(12, 12.5)
    market.unit("V__PFLXA001", "secondary", "FLXA", gsp_group="_P")
    market.meter(FAR)
    market.read(FAR, 0, but={9: 40})
    market.pair(FAR, bm_unit_id="V__PFLXA001", status="active")
    return market


def opened(tables, day):
    """Each exception's figure, with everything beneath it checked."""
    with local.inputs_of(engine.as_frames(tables), day) as inputs:
        reader = RunReader(inputs, breadth=3)
        rows = reader.rows("exceptions").filter(pl.col("kind").is_in([*VOLUMES, "wrong_bm_unit"]))
        steps = {
            (row["kind"], row["subject"]): reader.open_row("exceptions", "mwh", row)
            for row in rows.to_dicts()
        }
    assert reader.faults + reader.unchecked == []
    return {key: step.value for key, step in steps.items()}


def test_each_kind_with_a_volume_opens_into_it():
    market, shared = troubled(), read_folder(SCENARIOS / "shared_meters")
    for row in shared["shared_meters"]:
        row["opposite_msid"] = ""

    found = opened(market.tables, market.day) | opened(shared, date(2026, 1, 14))

    assert {kind for (kind, _), value in found.items() if value} == {*VOLUMES, "wrong_bm_unit"}
    expected = {
        ("missing_category", "_C advanced H"): "0.002",  # two periods of 1 kWh
        ("uncorrected_take", "_C"): "0.483",  # 500 kWh less 10 and 7
        ("wrong_bm_unit", "2__CBRCH000"): "0.015",
        ("missing_base_bm_unit", "2__CCEDR000"): "0.03",
        ("unregistered_readings", "readings"): "0.023",
        ("undeliverable_volume", D): "0.25",
        ("unmatched_delivered_volume", STRAY): "0.125",
        ("not_lead_party", UNIT): "3",
        ("no_boundary_pair", ASSET): "0.2",
        ("missing_take", "_P"): "0.04",
    }
    assert {key: found[key] for key in expected} == {k: Decimal(v) for k, v in expected.items()}


def test_an_exception_of_no_party_is_a_link_for_analysts_alone(db, client):
    run, _ = settled("gsp_group_correction")
    client.force_login(user())

    stake = follow(client, client.get("/results/exceptions/?kind=missing_take").text, "0.")

    assert "At stake in missing take: London (_C)" in stake
    assert "Checked: its formula and inputs give this value." in stake
    client.force_login(user("ALDR"))
    query = {"run": run.pk, "kind": "missing_take", "subject": "_C", "party_id": ""}
    assert client.get("/explain/exceptions/mwh/", query).status_code == 404


@pytest.mark.parametrize(("lent_days_ago", "mwh"), [(0, "0.07"), (7, "0.07"), (None, None)])
def test_a_part_that_another_run_stood_in_for_is_no_disagreement(lent_days_ago, mwh):
    """The run's own reading is 10 kWh, and that of the run which stood in is 70."""
    market, other = SmallMarket(), SmallMarket(date(2026, 2, 18 - (lent_days_ago or 0)))
    for each, kwh in ((market, 10), (other, 70)):
        each.meter(A)
        each.read(A, kwh)
    market.add(
        "gsp_group_takes", gsp_group="_C", settlement_date=market.day, settlement_period=1, mwh=1
    )

    with local.inputs_of(engine.as_frames(market.tables), market.day) as own:
        lent = local.pin(own.store, engine.as_frames(other.tables), other.day).save(own.store)
        stand_in = StandIn(own.pins.registrations[0].buckets, lent if mwh else None)
        reader = RunReader(Inputs(own.store, replace(own.pins, stand_ins=[stand_in])))
        rows = reader.rows("bm_unit_volumes").head(1).to_dicts()
        steps = [reader.open_row("bm_unit_volumes", "allocated_demand_mwh", row) for row in rows]
        take = reader.rows("exceptions").filter(kind="uncorrected_take").row(0, named=True)
        unallocated = reader.open_row("exceptions", "mwh", take)

    assert [step.value for step in steps] == ([Decimal(mwh)] if mwh else [])
    assert unallocated.value == 1 - Decimal(mwh or 0)
    assert reader.faults == []
    assert len(reader.unchecked) == len(steps)  # the reading itself is the other run's
