"""Baselines at their corners. Readings are kWh, and results MWh."""

from datetime import date, timedelta

import pytest

from tests.support.small_market import (
    ASSET,
    ASSET_EXPORT,
    UNIT,
    WEDNESDAY,
    WEEK_BEFORE,
    A,
    B,
    C,
    SmallMarket,
    instant,
)

pytestmark = pytest.mark.paragraph("Annex S-3 5.3.1")


@pytest.fixture
def market():
    return SmallMarket()


@pytest.fixture
def site(market):
    market.meter(A)
    market.pair(A)
    return market


def expected(market, period):
    return market.figures("expected_volumes", "expected_mwh", period, "bm_unit_id")


def baseline(market, period):
    (row,) = (r for r in market.rows("baselines") if r["settlement_period"] == str(period))
    return [float(row[f"{name}_mwh"]) for name in ("baseline", "adjustment", "delivered")]


def delivered(market, period):
    return market.figures("meter_delivered_volumes", "delivered_mwh", period, "msid")


@pytest.mark.paragraph("Annex S-3 5.3.2, 5.3.2A, 5.3.3")
def test_a_scheme_that_does_as_usual_is_expected_to_meter_what_it_does(market):
    for llf_id, factor in {"101": "1.03", "102": "1.01", "201": "1.25"}.items():
        market.factor(llf_id, factor)
    market.meter(A, llf_id="101")
    market.meter(B, llf_id="102", direction="export")
    market.pair(A, export_msid=B, use="differencing")
    market.asset(A, use="differencing", llf_id="201", export_amsid=ASSET_EXPORT)
    for meter, kwh in {A: 900, B: 100, ASSET: 400, ASSET_EXPORT: 40}.items():
        market.usually(meter, kwh)

    # 900 * 1.03 - 100 * 1.01 - (400 - 40) * 1.25 = 376
    assert expected(market, 30) == {UNIT: -0.376}
    assert market.figures("secondary_bm_unit_volumes", "demand_mwh", 30, "bm_unit_id") == {
        UNIT: 0.376
    }


def test_each_meter_of_a_scheme_takes_its_own_part_of_the_in_day_adjustment(market):
    market.factor("201", "1.25")
    market.meter(A)
    market.pair(A, use="differencing")
    market.asset(A, use="differencing", llf_id="201")
    market.usually(A, 300)
    market.usually(ASSET, 200, but=dict.fromkeys(range(1, 49), 360))
    market.accept(12, 12.5)

    # The scheme has no floor: 300 - (200 + 160) = -60, and with losses 300 - 360 * 1.25 = -150.
    assert baseline(market, 25) == [-0.06, -0.16, 0]
    assert expected(market, 25) == {UNIT: 0.15}


@pytest.mark.paragraph("Annex S-3 5.3.3")
def test_an_additional_bm_unit_has_an_expected_volume_and_delivers_to_no_supplier(market):
    market.unit("2__CALDR007", "additional", "ALDR")
    market.factor("101", "1.1")
    market.meter(A, bm_unit_id="2__CALDR007", llf_id="101")
    market.pair(A, party_id="ALDR", bm_unit_id="2__CALDR007")
    market.usually(A, 250, but={25: 50})
    market.accept(12, 12.5, "2__CALDR007")

    assert expected(market, 25) == {"2__CALDR007": -0.275}  # 250 * 1.1
    assert delivered(market, 25) == {}
    assert not market.rows("secondary_bm_unit_volumes")


def test_a_base_bm_unit_has_no_baseline_and_its_party_is_told(market):
    market.meter(A)
    market.pair(A, party_id="ALDR", bm_unit_id="2__CALDR000")
    market.usually(A, 250)

    assert not market.rows("baselines")
    assert market.exceptions("not_baselined")[A]["party_id"] == "ALDR"


@pytest.mark.parametrize(
    ("export_msid", "figures"), [("", [0, -0.08, -0.07]), (B, [-0.05, -0.08, -0.12])]
)
def test_only_a_pair_with_an_export_meter_has_a_baseline_below_zero(market, export_msid, figures):
    """It usually takes 90, but 30 in period 25. Today it took 10 before, and 70 then."""
    market.meter(A)
    market.meter(B, direction="export")
    market.pair(A, export_msid=export_msid)
    market.read(A, 90, WEEK_BEFORE, but={25: 30})
    market.read(A, 10, but={25: 70})
    market.usually(B, 0)
    market.accept(12, 12.5)

    assert baseline(market, 25) == figures


@pytest.mark.parametrize(
    ("unread", "figures"),
    [(16, [0.36, 0.06, 0.26]), (17, [0.3, 0, 0.2]), (22, [0.3, 0, 0.2]), (23, [0.36, 0.06, 0.26])],
)
def test_a_missing_reading_in_the_window_means_no_adjustment(site, unread, figures):
    """Gate Closure for period 25 is at 11:00, so the window is periods 17 to 22."""
    site.read(A, 300, WEEK_BEFORE)
    site.read(A, 360, but={25: 100, unread: None})
    site.accept(12, 12.5)

    assert baseline(site, 25) == figures
    assert (A in site.exceptions("no_in_day_adjustment")) == (figures[1] == 0)


@pytest.mark.parametrize(("sixth_day", "adjustment"), [(False, 0), (True, 0.03)])
def test_a_window_that_reaches_into_the_day_before_needs_that_days_baseline(
    site, sixth_day, adjustment
):
    """For period 6 it is yesterday's last three periods, as usual, and today's first three."""
    site.read(A, 300, [*WEEK_BEFORE, *[WEDNESDAY - timedelta(days=8)] * sixth_day])
    site.read(A, 360)
    site.accept(2.5, 3)

    assert baseline(site, 6)[1] == adjustment


@pytest.mark.paragraph("Annex S-3 3.12.1")
def test_a_volume_is_allocated_only_in_the_periods_that_an_instruction_spans(site):
    site.usually(A, 300, but=dict.fromkeys(range(24, 49), 200))
    site.accept(12.25, 13)
    block = {"auction_start": instant(WEDNESDAY, 20), "resolution": "PT15M", "position": 3}
    site.add(
        "rr_activations",
        bm_unit_id=UNIT,
        settlement_date=WEDNESDAY,
        **block,
        direction="up",
        mw=1,
        price=50,
    )

    rows = site.rows("meter_delivered_volumes")

    assert {int(r["settlement_period"]): float(r["delivered_mwh"]) for r in rows} == dict.fromkeys(
        (25, 26, 42), 0.1
    )
    assert baseline(site, 27)[2] == 0.1


@pytest.mark.paragraph("Annex S-3 3.12.2")
def test_an_asset_shares_its_volume_among_the_pairs_that_moved_the_same_way(market):
    market.factor("201", "1.2")
    for meter in (A, B, C):
        market.meter(meter)
        market.pair(meter, use="asset_metering", status="active")
    market.asset(C, A, B, use="asset_metering", llf_id="201")
    market.usually(ASSET, 500, but={25: 300, 26: 300, 27: 600})
    market.usually(A, 400, but={25: 370, 26: 410, 27: 450})
    market.usually(B, 400, but={25: 310})
    market.usually(C, 400, but={25: 450})
    market.accept(12, 13.5)

    # 200 at the asset is 240 at the boundary, shared 30 : 90. C moved the other way.
    assert delivered(market, 25) == {A: 0.06, B: 0.18}
    assert delivered(market, 26) == {C: 0.24}  # none did, and C is listed first
    assert delivered(market, 27) == {A: -0.12}


def test_a_scheme_shares_its_volume_with_no_ratio_of_loss_factors(market):
    market.factor("101", "1.5")
    market.meter(A)
    market.meter(B, supplier_id="BRCH", llf_id="101")
    for meter in (A, B):
        market.pair(meter, use="differencing")
    market.asset(A, B, use="differencing")
    market.usually(A, 400, but={25: 300})
    market.usually(B, 400, but={25: 100})
    market.usually(ASSET, 200, but={25: 120, 26: 250})
    market.accept(12, 13)

    assert delivered(market, 25) == {A: 0.08, B: 0.24}  # 100 + 300 - 80, shared 100 : 300
    assert delivered(market, 26) == {A: 0.05}
    by_supplier = market.figures(
        "supplier_delivered_volumes", "delivered_mwh", 25, "supplier_bm_unit_id"
    )
    assert by_supplier == {"2__CALDR000": 0.08, "2__CBRCH000": 0.36}


def test_an_asset_with_no_pair_to_deliver_through_raises_an_exception(market):
    market.meter(A)
    market.asset(A, use="asset_metering")
    market.usually(ASSET, 500, but={25: 300})
    market.accept(12, 12.5)

    assert float(market.exceptions("no_boundary_pair")[ASSET]["mwh"]) == 0.2


def test_a_schemes_meters_take_the_middle_two_of_its_four_non_working_days():
    market = SmallMarket(date(2026, 2, 21))
    market.factor("201", "1.25")
    market.meter(A)
    market.pair(A, use="differencing")
    market.asset(A, use="differencing", llf_id="201")
    for day, (boundary, asset) in {
        7: (900, 0),
        8: (500, 100),
        14: (700, 200),
        15: (400, 400),
        21: (1, 1),
    }.items():
        market.read(A, boundary, [date(2026, 2, day)])
        market.read(ASSET, asset, [date(2026, 2, day)])

    assert expected(market, 1) == {UNIT: -0.4125}  # the 8th and 14th: 600 - 150 * 1.25


def test_an_asset_delivers_through_no_inactive_pair(market):
    for meter, status in {A: "inactive", B: "active"}.items():
        market.meter(meter)
        market.pair(meter, use="asset_metering", status=status)
    market.asset(A, B, use="asset_metering")
    market.usually(ASSET, 500, but={25: 300})
    market.accept(12, 12.5)
    assert delivered(market, 25) == {B: 0.2}

    market.tables["asset_allocations"][0]["status"] = "active"
    market.deliver(ASSET, 25, "0.3")
    assert delivered(market, 25) == {B: 0.3}
