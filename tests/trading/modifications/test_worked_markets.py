"""P415, P442, P444 and P483, on the paper market of tests/support/wholesale_day.py."""

from datetime import date
from decimal import Decimal

import polars as pl
import pytest

from calculations.engine import local
from registers.domain.calendar import DAY as ONE_DAY
from tests.support import trading_day
from tests.support import wholesale_day as w
from tests.support.wholesale_day import ALDR, BRCH, CEDR, DAY, TRADED, UNIT, instruction, when

D = Decimal
COMPENSATION = [f"{name}_compensation_gbp" for name in ("supplier", "direct", "mutualised")]
#: With no contracts, a Supplier is short by what its customers usually take.
UNMOVED = {"ALDR": -2, "BRCH": -1, "CEDR": -6}


class Settled:
    def __init__(self, tables, day=DAY):
        self.tables = local.settle(tables, day, reports=False)
        self.exceptions = set(self.tables["exceptions"]["kind"])

    def by(self, table, key, value, period=TRADED):
        rows = self.tables[table].filter(pl.col(value) != 0, settlement_period=period)
        return dict(rows.select(key, value).iter_rows())

    def unit(self, *columns, period=TRADED):
        rows = self.tables["bm_unit_charges"].filter(settlement_period=period, bm_unit_id=UNIT)
        return rows.select(columns).row(0)

    @property
    def compensation(self):
        """Who is paid, who pays directly, and who funds the rest."""
        return tuple(self.by("trading_charges", "party_id", name) for name in COMPENSATION)

    @property
    def imbalances(self):
        found = self.by("account_imbalances", "party_id", "imbalance_mwh")
        return {party_id: mwh for party_id, mwh in found.items() if party_id != "GENR"}


def funded(cost, shop, depot):
    """Shared by Final Demand. CEDR's is the town's 5 alone, without its battery."""
    demand = {"ALDR": 2 - D(shop), "BRCH": 1 - D(depot), "CEDR": D(5)}
    return {id: round(D(cost) * mwh / sum(demand.values()), 6) for id, mwh in demand.items()}


@pytest.mark.paragraph("Section T 4.3AA, 4.3B.4, 4.3C.1, 4.3C.2, 4.3C.4, 4.6.2A, 4.11.1 to 4.11.7")
def test_a_cut_that_was_sold_is_the_traders_energy_and_all_suppliers_fund_it():
    day = Settled(w.market("0.6", "0.3", sold="0.85"))
    assert day.unit("metered_mwh", "baseline_mwh", "deviation_mwh") == (D("-2.1"), -3, D("0.9"))
    assert day.imbalances == UNMOVED | {"FLEX": D("0.05")}
    assert day.compensation == ({"ALDR": 48, "BRCH": 24}, {}, funded(72, "0.6", "0.3"))
    assert day.by("trading_charges", "party_id", "net_credit_gbp")["FLEX"] == D("0.05") * 50
    assert day.exceptions == set()


@pytest.mark.paragraph("Section T 4.3C.3, 4.3C.6, 4.11.9")
def test_a_period_that_is_both_instructed_and_traded():
    day = Settled(w.market("0.8", "0.4", sold="0.9", **instruction("0.3")))
    # Of 1.2 moved, 0.3 was instructed. So three quarters of each Supplier's 0.8 and 0.4 are sold.
    assert day.unit("secondary_delivered_mwh", "wholesale_proportion") == (D("0.3"), D("0.75"))
    parts = day.tables["supplier_adjustments"].filter(settlement_period=TRADED)
    assert parts["mutualised_mwh", "direct_mwh"].rows() == [(D(".6"), D(".2")), (D(".3"), D(".1"))]
    assert day.compensation == ({"ALDR": 64, "BRCH": 32}, {"FLEX": 24}, funded(72, "0.8", "0.4"))
    assert day.imbalances == UNMOVED
    assert day.by("trading_charges", "party_id", "net_credit_gbp")["FLEX"] == 36 - 24


def test_more_demand_reverses_each_payment():
    day = Settled(w.market("-0.5", "-0.25", sold="-0.5", **instruction("-0.25")))
    # It bought 0.5, and was told to take 0.25 more.
    expected = {"ALDR": -40, "BRCH": -20}, {"FLEX": -20}, funded(-40, "-0.5", "-0.25")
    assert day.compensation == expected
    assert day.imbalances == UNMOVED


def test_sites_that_move_opposite_ways_are_each_made_whole():
    day = Settled(w.market("0.6", "-0.2"))
    assert day.compensation == ({"ALDR": 48, "BRCH": -16}, {}, funded(32, "0.6", "-0.2"))
    assert day.imbalances == UNMOVED | {"FLEX": D("0.4")}


def test_a_unit_that_moves_against_its_instruction():
    day = Settled(w.market("-0.4", "0", notified=False, **instruction("0.5")))
    # It delivered none of the 0.5, so all of its 0.4 more demand counts as wholesale.
    assert day.unit("secondary_delivered_mwh", "deviation_mwh") == (0, D("-0.4"))
    assert day.compensation == ({"ALDR": -32}, {}, funded(-32, "-0.4", "0"))
    assert day.imbalances == UNMOVED | {"FLEX": D("-0.9")}
    assert day.unit("bm_cashflow_gbp", "non_delivery_charge_gbp") == (60, D("0.5") * (120 - 50))


def test_a_unit_that_falls_short_of_its_instruction_sells_nothing():
    day = Settled(w.market("0.2", "0.1", **instruction("0.5")))
    assert day.compensation == ({"ALDR": 16, "BRCH": 8}, {"FLEX": 24}, {})
    assert day.imbalances == UNMOVED | {"FLEX": D("-0.2")}


def test_a_period_with_no_notification_or_one_taken_back_has_no_deviation():
    taken_back = [{"bm_unit_id": UNIT, "active": False, **when()}]
    for more in ({}, {"wholesale_notifications": taken_back}):
        day = Settled(w.market(notified=False, **more))
        assert day.compensation == ({}, {}, {})
        assert day.imbalances == {"ALDR": D("-1.4"), "BRCH": D("-0.7"), "CEDR": -6}


def test_losses_reach_the_traders_imbalance_and_not_the_compensation():
    day = Settled(w.market("0.6", "0.4", losses="0.8"))
    tlm = 1 + D("0.55") * D("0.8") / 8
    assert day.imbalances == {id: mwh * tlm for id, mwh in (UNMOVED | {"FLEX": 1}).items()}
    assert day.compensation == ({"ALDR": 48, "BRCH": 32}, {}, funded(80, "0.6", "0.4"))


@pytest.mark.paragraph("Section T 4.2A, 4.3B.3")
def test_reported_assets_count_in_the_unit_and_adjust_no_supplier():
    reported = {"bm_unit_id": UNIT, "metered_mwh": D("-0.7"), "delivered_mwh": D("0.3"), **when()}
    expected = {"party_id": "FLEX", "bm_unit_id": UNIT, "mwh": -1, **when()}
    tables = w.market(reported_asset_volumes=[reported], submitted_expected_volumes=[expected])
    day = Settled(tables)
    assert day.unit("metered_mwh", "baseline_mwh", "deviation_mwh") == (D("-2.8"), -4, D("1.2"))
    assert day.compensation == ({"ALDR": 48, "BRCH": 24}, {}, funded(72, "0.6", "0.3"))
    assert day.imbalances == UNMOVED | {"FLEX": D("1.2")}
    assert day.exceptions == set()

    del tables["submitted_expected_volumes"]
    assert Settled(tables).exceptions == {"assets_not_in_baseline"}


def declared(day=DAY, **more):
    """CEDR's battery is non-chargeable, and 1.5 MWh of its supply is exempt."""
    declaration = {"declaration_id": "E1", "supplier_id": "CEDR", "type": "msid"}
    declaration |= {"facility": "Battery", "meter_id": w.BATTERY, "role": "boundary"}
    return w.market(
        "0.6",
        "0.4",
        day=day,
        emr_declarations=[declaration | {"effective_from": date(2020, 1, 1)}],
        exempt_supply=[{"bm_unit_id": CEDR, "mwh": D("1.5"), **when(day)}],
        **more,
    )


@pytest.mark.paragraph("Section T 8.1.1, 8.1.3, 8.1.5")
def test_chargeable_demand_with_losses_and_with_no_balancing_data():
    tables = declared(losses="0.8")
    day, offset = Settled(tables), D("0.55") * D("0.8") / 8
    chargeable = {ALDR: D("1.4"), BRCH: D("0.6"), CEDR: 6 - 1 - (1 + offset) * D("1.5")}
    assert day.by("chargeable_demand", "bm_unit_id", "chargeable_mwh") == chargeable
    adjusted = day.by("chargeable_demand", "bm_unit_id", "loss_adjusted_mwh")
    # CEDR's is 3.4175 * 1.055 = 3.6054625, and a half goes up.
    assert adjusted == {ALDR: D("1.477"), BRCH: D("0.633"), CEDR: D("3.605463")}

    for name in ("metered_volumes", "price_adjustments", "wholesale_notifications"):
        del tables[name]
    quiet = Settled(tables)
    assert quiet.tables["trading_charges"].is_empty()
    for column in ("chargeable_mwh", "loss_adjusted_mwh"):
        assert quiet.by("chargeable_demand", "bm_unit_id", column) == chargeable | {CEDR: D("3.5")}


def sides_of(start):
    return pytest.mark.parametrize(("day", "applies"), [(start - ONE_DAY, False), (start, True)])


@sides_of(date(2024, 11, 7))
def test_wholesale_trading_starts_on_its_day(day, applies):
    settled = Settled(w.market(day=day), day)
    assert settled.compensation[0] == ({"ALDR": 48, "BRCH": 24} if applies else {})
    assert settled.imbalances["ALDR"] == (-2 if applies else D("-1.4"))
    assert settled.exceptions == (set() if applies else {"not_in_force"})


@sides_of(date(2025, 2, 27))
def test_exempt_supply_starts_on_its_day(day, applies):
    settled = Settled(declared(day), day)
    found = settled.by("chargeable_demand", "bm_unit_id", "chargeable_mwh")
    assert found[CEDR] == (D("3.5") if applies else 5)
    assert settled.exceptions == (set() if applies else {"not_in_force"})


@sides_of(date(2025, 11, 6))
def test_direct_compensation_starts_on_its_day(day, applies):
    settled = Settled(w.market("0.8", "0.4", day=day, **instruction("0.3", day)), day)
    paid = ({"ALDR": 64, "BRCH": 32}, {"FLEX": 24}) if applies else ({"ALDR": 48, "BRCH": 24}, {})
    assert settled.compensation == (*paid, funded(72, "0.8", "0.4"))
    assert settled.imbalances == UNMOVED | {"FLEX": D("0.9")}


@sides_of(date(2025, 11, 27))
def test_reported_volumes_start_on_their_day(day, applies):
    reported = [{"bm_unit_id": UNIT, "metered_mwh": D("-0.7"), **when(day)}]
    settled = Settled(w.market(day=day, reported_asset_volumes=reported), day)
    assert settled.unit("metered_mwh") == (D("-2.8") if applies else D("-2.1"),)


@pytest.mark.parametrize(("start", "net"), [(DAY, D("16.10")), (DAY + ONE_DAY, 90)])
def test_the_manuals_example_with_the_start_moved_by_a_parameter(start, net):
    moved = [w.parameter("p444_start_date", start)]
    moved += [w.parameter("compensation_price", "98.53") | {"effective_from": DAY}]
    statements = local.settle(trading_day.market(parameters=moved), DAY, reports=False)
    # 0.75 MWh at £98.53 is £73.90 of the £90.
    assert statements["daily_trading_charges"].filter(party_id="FLEX")["net_credit_gbp"][0] == net


def test_with_no_price_nothing_is_charged_and_only_a_run_that_needed_one_says_so():
    for notified in (True, False):
        tables = w.market(notified=notified)
        del tables["parameters"]
        day = Settled(tables)
        assert day.compensation == ({}, {}, {})
        assert day.exceptions == ({"missing_compensation_price"} if notified else set())


def test_a_unit_that_may_not_trade_or_has_no_baseline_is_settled_as_any_other():
    tables = w.market("0.2", "0.1", **instruction("0.25"))
    lapsed = [{"party_id": "FLEX", "role": "vtp", "effective_from": DAY + ONE_DAY}]
    day = Settled(tables | {"party_roles": trading_day.frame("party_roles", lapsed)})
    assert (day.compensation[1:], day.exceptions) == (({"FLEX": 20}, {}), {"not_a_trading_unit"})

    tables["msid_pairs"] = tables["msid_pairs"].with_columns(status=pl.lit("active"))
    sent = [{"party_id": "FLEX", "import_id": w.SHOP, "mwh": D("0.25"), **when()}]
    day = Settled(tables | {"delivered_volumes": trading_day.frame("delivered_volumes", sent)})
    assert day.compensation == ({"ALDR": 20}, {"FLEX": 20}, {})
    assert day.exceptions == {"trading_unit_not_baselined"}


def test_with_no_final_demand_the_wholesale_part_is_neither_charged_nor_paid():
    storage = [
        {"declaration_id": meter, "supplier_id": supplier, "facility": "Store", "msid": meter}
        | {"effective_from": DAY}
        for meter, supplier in w.SUPPLIERS.items()
        if meter != w.BATTERY
    ]
    day = Settled(w.market(non_final_demand_declarations=storage))
    assert (day.compensation, day.exceptions) == (({}, {}, {}), {"no_final_demand"})
