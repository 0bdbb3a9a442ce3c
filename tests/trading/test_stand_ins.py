"""Each place where the trading stage puts a 0 or a 1 for something missing, as the manual lists."""

from decimal import Decimal

import polars as pl
import pytest

from calculations.engine.trading import findings
from calculations.engine.trading.day import TradingDay
from calculations.engine.trading.stage import settle_day
from calculations.reports.statements import credit
from registers.actors import Actor
from registers.domain import calendar
from registers.models.cases import Case
from tests.conformance.citations import ROOT
from tests.support.trading_day import DAY, activation, frame, line, send

START, NUMBER = calendar.period_start(DAY, 9), 9
NOW = {"settlement_date": DAY, "settlement_period": NUMBER}
SINCE = {"effective_from": DAY}
SYSTEM, HYDRO, MILL, SHOPS, FLEET = (
    "Total System",
    "T_TARN-1",
    "T_MILL-D",
    "2__HTERN000",
    "V__HKITE001",
)


def unit(name, type, party_id):
    return {"bm_unit_id": name, "type": type, "party_id": party_id, "gsp_group": "_H", **SINCE}


def told(name, level, **flags):
    return line(name, START, 30, level, acceptance_id="31", accepted_at=START, **flags)


def factor(name, value):
    return {"bm_unit_id": name, "factor": Decimal(value), **SINCE}


def whole():
    """In period 9 a station is told to go from 60 MW to 70, at £80. Nothing is missing."""
    day = [NOW | {"settlement_period": number} for number in calendar.periods(DAY)]
    roles = {"TARN": "generator", "TERN": "supplier", "KITE": "vlp", "GRID": "netso"}
    given = {"market_price": 45, "loss_of_load_probability": 0.01, "stor_window": True}
    return {
        "parties": [{"party_id": id, "name": id, "roles": [role]} for id, role in roles.items()],
        "bm_units": [
            unit(HYDRO, "transmission", "TARN"),
            unit(MILL, "transmission", "TARN"),
            unit(SHOPS, "base", "TERN"),
            unit(FLEET, "secondary", "KITE"),
        ],
        "transmission_loss_factors": [factor(name, "0") for name in (HYDRO, MILL, SHOPS)],
        "metered_volumes": [
            {"bm_unit_id": name, "mwh": mwh, **period}
            for name, mwh in ((HYDRO, 35), (MILL, -34))
            for period in day
        ],
        "price_adjustments": [given | period for period in day],
        "physical_notifications": [line(HYDRO, START, 30, 60)],
        "bid_offer_pairs": [line(HYDRO, START, 30, 20, pair=1, bid_price=70, offer_price=80)],
        "acceptances": [told(HYDRO, 70)],
    }


def settle(volumes=None, **changes):
    """That day, with each table given replaced by rows, or changed by a function of its frame."""
    tables = {name: frame(name, rows) for name, rows in whole().items()}
    for name, change in changes.items():
        tables[name] = change(tables[name]) if callable(change) else frame(name, change)
    traded = settle_day(TradingDay(DAY, tables, volumes or {}))
    return traded.tables, {(f.kind, f.subject): f.periods for f in traded.findings}


def figure(tables, table, column, **key):
    return tables[table].filter(settlement_period=NUMBER, **key)[column].item()


def and_(name, *rows):
    return {name: [*whole().get(name, []), *rows]}


def blank(column):
    return lambda rows: rows.with_columns(pl.lit(None, rows.schema[column]).alias(column))


def test_a_whole_day_raises_nothing_though_two_bm_units_have_no_meters():
    tables, found = settle()
    assert found == {}
    assert figure(tables, "bm_unit_charges", "metered_mwh", bm_unit_id=SHOPS) == 0


@pytest.mark.parametrize("name", [SHOPS, FLEET])
def test_an_instructed_bm_unit_with_no_meters(name):
    tables, found = settle(
        **and_("acceptances", told(name, 8)),
        **and_("physical_notifications", line(name, START, 30, 0)),
        **and_("bid_offer_pairs", line(name, START, 30, 9, pair=1, bid_price=1, offer_price=80)),
    )
    assert found == {("missing_metered_volume", name): (NUMBER,)}
    assert figure(tables, "bm_unit_charges", "non_delivered_offer_mwh", bm_unit_id=name) == 4


def test_a_supplier_s_bm_unit_whose_loaded_volumes_have_a_gap():
    loaded = {"bm_unit_id": SHOPS, "mwh": -1, **NOW}
    _, found = settle(**and_("metered_volumes", loaded))
    assert found == {("missing_metered_volume", SHOPS): (*range(1, 9), *range(10, 49))}


def test_no_physical_notification():
    tables, found = settle(physical_notifications=pl.DataFrame.clear)
    assert found == {("missing_physical_notification", HYDRO): (NUMBER,)}
    assert figure(tables, "bm_unit_charges", "offer_mwh", bm_unit_id=HYDRO) == 70 / 2


def test_no_bid_offer_pairs():
    tables, found = settle(bid_offer_pairs=pl.DataFrame.clear)
    assert found == {("missing_bid_offer_pair", HYDRO): (NUMBER,)}
    assert figure(tables, "bm_unit_charges", "bm_cashflow_gbp", bm_unit_id=HYDRO) == 0


def test_no_ramp_rates_and_no_exchange_rate():
    rate = {"bm_unit_id": HYDRO, "notified_at": calendar.day_start(DAY), "value": 6}
    given = {
        "rr_activations": [activation(HYDRO, START, 1, 12, 55, "PT30M")],
        "physical_notifications": [line(HYDRO, START - calendar.HALF_HOUR, 90, 60)],
    }
    up, down = rate | {"item": "run_up_rate"}, rate | {"item": "run_down_rate"}
    no_quote = {("missing_exchange_rate", SYSTEM): ()}
    assert settle(**given, dynamic_data=[up, down])[1] == no_quote
    assert settle(**given, dynamic_data=[up])[1] == no_quote | {("missing_ramp_rates", HYDRO): (9,)}


def test_no_loss_factor_is_one_cause_for_a_bm_unit_or_one_for_the_market():
    tables, found = settle(transmission_loss_factors=[factor(HYDRO, "0")])
    assert list(found) == [("missing_loss_factor", MILL)]
    # The mill bears 55% of the 1 MWh lost, and no more.
    tlm = figure(tables, "bm_unit_charges", "tlm", bm_unit_id=MILL)
    assert tlm == round(1 + Decimal("0.55") / 34, 9)
    found = settle(transmission_loss_factors=pl.DataFrame.clear)[1]
    assert list(found) == [("missing_loss_factor", SYSTEM)]


def test_a_base_trading_unit_with_two_loss_factors():
    _, found = settle(
        **and_("bm_units", unit("2__HTERN001", "additional", "TERN")),
        **and_("transmission_loss_factors", factor("2__HTERN001", "0.02")),
        **and_("acceptances", told(FLEET, 8)),
    )
    assert found["loss_factors_differ", "_H"] == (NUMBER,)


def test_no_market_price_matters_only_where_it_is_used():
    tables, found = settle(price_adjustments=blank("market_price"))
    assert found == {("missing_market_price", SYSTEM): (*range(1, 9), *range(10, 49))}
    assert tables["system_prices"]["system_price"].to_list()[7:9] == [0, 80]
    flagged = [told(HYDRO, 70, so_flag=True)]
    tables, found = settle(price_adjustments=blank("market_price"), acceptances=flagged)
    assert NUMBER in found["missing_market_price", SYSTEM]
    assert figure(tables, "system_prices", "replacement_price") == 0


def test_no_row_of_adjusters():
    tables, found = settle(price_adjustments=lambda rows: rows.remove(settlement_period=NUMBER))
    assert found == {("missing_price_adjustments", SYSTEM): (NUMBER,)}
    assert figure(tables, "system_prices", "system_price") == 80


@pytest.mark.parametrize(
    ("column", "kind"),
    [
        ("loss_of_load_probability", "missing_loss_of_load_probability"),
        ("stor_window", "missing_stor_window"),
    ],
)
def test_what_only_a_stor_action_needs(column, kind):
    assert settle(price_adjustments=blank(column))[1] == {}
    stor = [told(HYDRO, 70, stor_flag=True)]
    tables, found = settle(price_adjustments=blank(column), acceptances=stor)
    assert found == {(kind, SYSTEM): (NUMBER,)}
    assert figure(tables, "price_actions", "tlm") == 1


def test_no_expected_volume_leaves_the_notification_as_the_code_says():
    row = {"bm_unit_id": HYDRO, "expected_mwh": None, **NOW}
    tables, found = settle({"expected_volumes": pl.DataFrame([row])})
    assert (found, figure(tables, "bm_unit_charges", "expected_mwh", bm_unit_id=HYDRO)) == ({}, 35)


def test_rows_of_an_unregistered_bm_unit():
    shared = {"bm_unit_id": "T_GONE-1", "party_id": "TERN", "percent": 40, **NOW}
    assert settle(reallocations=[shared])[1] == {("unregistered_bm_unit", "T_GONE-1"): ()}


def test_a_market_with_no_credited_energy():
    found = settle(metered_volumes=lambda rows: rows.with_columns(mwh=pl.col("mwh") * 0))[1]
    assert found["residual_not_returned", SYSTEM] == (NUMBER,)
    assert len(found["losses_not_shared", SYSTEM]) == 48


def test_parties_whose_roles_do_not_fit_the_day():
    later = {"effective_from": DAY + calendar.DAY}
    spells = [{"party_id": p, "role": r, **later} for p, r in (("GRID", "netso"), ("KITE", "vlp"))]
    shared = {"bm_unit_id": HYDRO, "party_id": "KITE", "percent": 40, **NOW}
    tables, found = settle(party_roles=spells, reallocations=[shared])
    assert figure(tables, "bm_unit_charges", "account", bm_unit_id=FLEET) == "virtual"
    assert ("no_energy_accounts", "KITE") in found
    assert ("party_without_role", "KITE") in found
    found = settle(party_roles=spells[:1], parties=lambda rows: rows.remove(party_id="NETSO"))[1]
    assert found == {("missing_netso", SYSTEM): (NUMBER,)}


def test_credit_says_which_bm_units_it_counted_as_nothing(loaded):
    def open_cases():
        credit.warn(DAY)
        cases = Case.objects.filter(status="open", kind__startswith="missing_credit")
        return {(case.kind, case.subject): case.message for case in cases}

    assert open_cases() == {}
    send(credit_cover=[{"party_id": "SUPP", "amount": 900, **SINCE}])
    found = open_cases()
    # The generator is metered on the last day. A Secondary BM Unit is never assessed.
    assert found.keys() == {("missing_credit_assessment", party) for party in ("GENR", "SUPP")}
    assert "On 28 of the 29 days" in found["missing_credit_assessment", "GENR"]
    month = {"capacity_mw": 5, "load_factor": 1, "effective_from": DAY - 28 * calendar.DAY}
    send(credit_assessments=[{"bm_unit_id": "T_GEN-1", **month}])
    assert [gap.subject for gap in credit.gaps(DAY, Actor.operator())] == ["SUPP"]
    send(parameters=[{"name": "credit_assessment_price", "value": "0", **SINCE}])
    assert list(open_cases()) == [("missing_credit_assessment_price", SYSTEM)]


def test_the_manual_lists_every_kind():
    manual = (ROOT / "docs" / "trading.md").read_text(encoding="utf-8")
    assert [kind for kind in findings.MESSAGES if f"`{kind}`" not in manual] == []
