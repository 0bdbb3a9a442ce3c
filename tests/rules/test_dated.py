"""Owners, roles and declarations are read as they stood on the Settlement Day."""

from datetime import date

import polars as pl
import pytest

from calculations.rules import checks
from tests.support import engine
from tests.support.small_market import ASSET, DATES, UNIT, A, B, SmallMarket

EXTRA = "2__CALDR004"
UNTIL_YESTERDAY, FROM_TODAY = {"effective_to": "2026-02-17"}, {"effective_from": "2026-02-18"}


@pytest.fixture
def market():
    return SmallMarket()


def demand(market, column="allocated_demand_mwh"):
    return market.figures("bm_unit_volumes", column, 1, "bm_unit_id")


def hand_over(market, bm_unit_id, party_id):
    (row,) = (row for row in market.tables["bm_units"] if row["bm_unit_id"] == bm_unit_id)
    market.add("bm_units", **row | FROM_TODAY | {"party_id": party_id})
    row.update(UNTIL_YESTERDAY)


@pytest.mark.paragraph("Annex S-3 3.7.3")
@pytest.mark.parametrize("now", [{"party_id": "BRCH"}, {"gsp_group": "_P"}, None])
def test_a_meter_in_a_unit_that_is_not_its_suppliers_settles_in_the_base_unit(market, now):
    market.unit(EXTRA, "additional", "ALDR", **UNTIL_YESTERDAY)
    if now:
        market.unit(EXTRA, "additional", **{"party_id": "ALDR"} | now, **FROM_TODAY)
    for meter, kwh in {A: 70, B: 5}.items():
        market.meter(meter, bm_unit_id=EXTRA)
        market.read(meter, kwh)

    assert demand(market) == {"2__CALDR000": 0.075}
    raised = market.exceptions("wrong_bm_unit")[EXTRA]
    assert (raised["party_id"], float(raised["mwh"])) == ("ALDR", 3.6)  # 48 * 75 kWh
    assert f"There are 2, starting with {A}." in raised["message"]


def test_a_base_unit_that_changes_hands_does_not_take_its_old_suppliers_meters(market):
    hand_over(market, "2__CALDR000", "BRCH")
    market.meter(A)
    market.meter(B, supplier_id="BRCH", bm_unit_id="2__CALDR000")
    market.read(A, 70)
    market.read(B, 5)

    assert demand(market) == {"2__CALDR000-NONE": 0.07, "2__CALDR000": 0.005}
    assert market.exceptions("missing_base_bm_unit")["2__CALDR000-NONE"]["party_id"] == "ALDR"


def test_a_pair_leaves_a_secondary_bm_unit_that_its_party_no_longer_leads(market):
    market.add("parties", party_id="FLXB", name="FLXB", roles="vlp")
    hand_over(market, UNIT, "FLXB")
    for meter, party_id, kwh in ((A, "FLXA", 70), (B, "FLXB", 5)):
        market.meter(meter)
        market.read(meter, kwh)
        market.pair(meter, party_id=party_id, status="active")
        market.deliver(meter, 1, "0.002", party_id)

    assert market.figures("secondary_bm_unit_volumes", "demand_mwh", 1, "bm_unit_id") == {
        UNIT: 0.005
    }
    assert market.figures("meter_delivered_volumes", "delivered_mwh", 1, "msid") == {B: 0.002}
    assert market.exceptions("not_lead_party")[A]["party_id"] == "FLXA"


@pytest.mark.parametrize(
    ("since", "absvd"), [("2026-02-18", {"2__CALDR000": 0.002}), ("2026-02-19", {})]
)
def test_a_party_delivers_as_the_netso_only_once_it_has_that_role(market, since, absvd):
    market.tables["parties"][-1]["roles"] = "netso vlp"
    market.add("party_roles", party_id="FLXA", role="netso", effective_from=since)
    market.meter(A)
    market.read(A, 70)
    market.pair(A, status="active")
    market.deliver(A, 1, "0.002")

    assert demand(market, "absvd_mwh") == absvd


def test_a_pair_with_no_bm_unit_counts_only_while_its_party_is_the_netso(market):
    market.add("parties", party_id="NGC", name="NGC", roles="netso")
    market.add("party_roles", party_id="NGC", role="netso", **DATES | UNTIL_YESTERDAY)
    market.meter(A)
    market.read(A, 70)
    market.pair(A, party_id="NGC", bm_unit_id="", status="active")
    market.deliver(A, 1, "0.002", "NGC")

    assert demand(market, "absvd_mwh") == {}
    assert market.exceptions("not_lead_party")[A]["party_id"] == "NGC"


@pytest.mark.parametrize("now", [{"supplier_id": "BRCH"}, {}])
def test_a_suppliers_baselined_pair_lapses_when_its_meter_leaves_the_unit(market, now):
    market.unit(EXTRA, "additional", "ALDR")
    market.meter(A, bm_unit_id=EXTRA, **UNTIL_YESTERDAY)
    market.meter(A, **now, **FROM_TODAY)
    market.pair(A, party_id="ALDR", bm_unit_id=EXTRA)
    market.usually(A, 70)

    assert market.rows("baselines") == market.rows("expected_volumes") == []
    assert market.exceptions("pair_outside_bm_unit")[A]["party_id"] == "ALDR"


@pytest.mark.paragraph("Annex S-3 3.13.1, 11.4.3")
def test_a_meter_that_changes_supplier_leaves_its_declarations(market):
    site = {"supplier_id": "ALDR", "facility": "Works", **DATES}
    market.meter(A, **UNTIL_YESTERDAY)
    market.meter(A, supplier_id="BRCH", **FROM_TODAY)
    market.meter(B)
    for meter, kwh in {A: 70, B: 5}.items():
        market.read(meter, kwh)
        market.add(
            "emr_declarations",
            declaration_id="E",
            type="msid",
            meter_id=meter,
            role="boundary",
            **site,
        )
        market.add("non_final_demand_declarations", declaration_id="N", msid=meter, **site)

    assert demand(market, "non_chargeable_mwh") == {"2__CALDR000": 0.005}
    assert market.figures("non_final_demand", "demand_mwh", 1, "bm_unit_id") == {
        "2__CALDR000": 0.005
    }
    lost = market.exceptions("declared_meter_lost")
    assert {meter: row["party_id"] for meter, row in lost.items()} == {A: "ALDR"}


def test_an_asset_whose_registration_has_ended_is_left_out_with_an_exception(market):
    market.meter(A)
    market.pair(A, use="asset_metering", status="active")
    market.asset(A, use="asset_metering")
    market.tables["assets"][0].update(UNTIL_YESTERDAY)

    assert market.exceptions("asset_left_out")[ASSET]["party_id"] == "FLXA"


def test_a_run_with_a_key_twice_fails_its_check(market):
    """No register allows one declaration to be two Suppliers' at once."""
    for meter, supplier_id in {A: "ALDR", B: "BRCH"}.items():
        market.meter(meter, supplier_id=supplier_id)
        market.read(meter, 1)
        site = {"supplier_id": supplier_id, "meter_id": meter, "role": "boundary", **DATES}
        market.add("emr_declarations", declaration_id="E", facility="Works", type="amsid", **site)

    with pytest.raises(
        ArithmeticError, match=r"has a key twice.*on_site_allocations: .*declaration_id E"
    ):
        engine.settle(market.tables, market.day)


def test_keys_that_are_empty_count_as_the_same():
    rows = pl.DataFrame({"day": [date(2026, 1, 1)] * 3, "party_id": [None, None, "ALDR"]})

    check = checks.keys_are_unique({"t": (rows.columns, rows), "one": (["party_id"], rows.head(1))})

    assert (check.checked, check.failed) == (4, 1)
