"""Which multiplier a Secondary BM Unit takes, and which a STOR offer has in the price."""

from decimal import Decimal

import polars as pl
import pytest

from calculations.engine.trading.indicative import INDICATIVE_INPUTS, indicative
from calculations.publication import results
from calculations.rules.trading.price import Action, Adjustments, imbalance_price
from registers import files
from registers.actors import Actor
from registers.domain.tables import TABLES
from registers.operations import submit
from tests.support.runs import run_here
from tests.support.trading import TODAY, F
from tests.support.trading_day import DAY, frame, line
from tests.trading.test_stand_ins import (
    FLEET,
    HYDRO,
    SHOPS,
    START,
    and_,
    factor,
    figure,
    settle,
    told,
    unit,
    whole,
)

CALL = {
    "acceptances": [told(FLEET, 6)],
    "bid_offer_pairs": [line(FLEET, START, 30, 9, pair=1, bid_price=1, offer_price=150)],
}
#: 55% of the 1 MWh lost falls on the 34 MWh taken.
OFFTAKING = Decimal("0.55") / 34


@pytest.mark.paragraph("P344 BR2.7")
@pytest.mark.parametrize(
    ("factors", "taken"),
    [
        ({SHOPS: "0.013"}, "0.013"),
        ({SHOPS: "0.013", FLEET: "-0.2"}, "0.013"),
        ({"2__HAUKS001": "0.007"}, "0.007"),
        ({"2__HAUKS001": "0.007", SHOPS: "0.013"}, "0.013"),
        ({FLEET: "-0.2"}, "0"),
    ],
)
def test_a_secondary_bm_unit_has_the_multiplier_of_its_base_trading_unit(factors, taken):
    tables, _ = settle(
        **CALL,
        **and_("bm_units", unit("2__HAUKS001", "additional", "TERN")),
        transmission_loss_factors=[factor(*each) for each in factors.items()],
    )
    tlm = 1 + Decimal(taken) + OFFTAKING
    assert figure(tables, "bm_unit_charges", "tlm", bm_unit_id=FLEET) == round(tlm, 9)
    paid = figure(tables, "bm_unit_charges", "bm_cashflow_gbp", bm_unit_id=FLEET)
    assert paid == round(3 * 150 * tlm, 6)


def test_its_own_factor_counts_only_where_the_base_trading_unit_is_empty():
    tables, _ = settle(
        trading_units=[{"bm_unit_id": SHOPS, "trading_unit_id": "APART", "effective_from": DAY}],
        transmission_loss_factors=[factor(SHOPS, "0.013"), factor(FLEET, "-0.002")],
    )
    tlm = figure(tables, "bm_unit_charges", "tlm", bm_unit_id=FLEET)
    assert tlm == round(1 - Decimal("0.002") + OFFTAKING, 9)


def test_indicative_figures_take_the_same_factor():
    given = whole() | CALL | {"transmission_loss_factors": [factor(SHOPS, "0.013")]}
    tables = {n: frame(n, given[n]) if n in given else TABLES[n].empty() for n in INDICATIVE_INPUTS}
    (paid,) = indicative(DAY, tables)["accepted_volumes"]["cashflow_gbp"]
    assert paid == 3 * 150 * Decimal("1.013")


@pytest.mark.parametrize(
    ("in_window", "price"),
    [
        # 0.4 MWh of STOR, raised from 200 to the scarcity price of 300, beside 0.6 MWh at 100.
        (True, (F("0.4") * 300 + F("0.6") * F("1.05") * 100) / (F("0.4") + F("0.63"))),
        (False, (F("0.4") * F("0.9") * 200 + F("0.63") * 100) / (F("0.36") + F("0.63"))),
    ],
)
def test_a_stor_offer_in_its_window_is_raised_and_takes_no_losses(in_window, price):
    stor = Action("T_A", F("0.4"), F(200), "1", 1, stor_flag=True, tlm=F("0.9"))
    other = Action("T_B", F("0.6"), F(100), "2", 1, tlm=F("1.05"))
    given = Adjustments(loss_of_load_probability=F("0.05"), stor_window=in_window)
    assert imbalance_price([stor, other], given, TODAY).price == price


def test_a_stor_provider_s_bid_takes_losses_and_an_adjustment_action_needs_no_window():
    bids = [
        Action("T_A", F("-0.5"), F(20), "1", -1, stor_flag=True, tlm=F("0.8")),
        Action("T_B", F("-0.5"), F(38), "2", -1),
    ]
    assert imbalance_price(bids, Adjustments(), TODAY).price == (F("0.4") * 20 + 19) / F("0.9")
    given = Adjustments(loss_of_load_probability=F("0.05"), stor_window=False)
    assert imbalance_price([Action("7", F(2), F(90), stor_flag=True)], given, TODAY).price == 300


@pytest.mark.parametrize(("in_window", "price"), [(True, 120), (False, 80)])
def test_a_run_reads_the_window_and_pays_the_offer_with_its_losses_either_way(in_window, price):
    tables, _ = settle(
        acceptances=[told(HYDRO, 70, stor_flag=True)],
        price_adjustments=lambda rows: rows.with_columns(
            stor_window=pl.lit(in_window), loss_of_load_probability=Decimal("0.02")
        ),
    )
    assert figure(tables, "system_prices", "system_price") == price
    paid = figure(tables, "bm_unit_charges", "bm_cashflow_gbp", bm_unit_id=HYDRO)
    assert paid == round(5 * 80 * (1 - Decimal("0.45") / 35), 6)


def test_the_factors_in_elexon_s_list_of_bm_units_reach_the_charges(loaded, tmp_path):
    listed = tmp_path / "units.csv"
    listed.write_text(
        "elexonBmUnit,leadPartyId,leadPartyName,bmUnitType,gspGroupId,transmissionLossFactor\n"
        "2__CSUPP000,SUPP,Supply,G,_C,0.02\n"
        "T_GEN-1,GENR,Generation,T,,-0.01\n"
        "T_IDLE-1,GENR,Generation,T,,0.03\n"
    )
    submit(files.read(listed), Actor.operator())
    charges = results.read(run_here(DAY), "bm_unit_charges").filter(settlement_period=1)
    # There are no losses, so each side's offset undoes its one factor. The idle unit is offtaking.
    assert dict(charges.select("bm_unit_id", "tlm").rows()) == {
        "2__CSUPP000": 1,
        "T_GEN-1": 1,
        "T_IDLE-1": 1 + Decimal("0.03") - Decimal("0.02"),
        "V__CFLEX001": 1,
    }
