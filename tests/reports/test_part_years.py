"""Which days a load shape's year and a meter's Annual Consumption count, and unrounded sums."""

from datetime import date

import polars as pl
import pytest

from calculations.engine import local
from calculations.engine.periodic_reports import annual_consumption
from calculations.ingest.storage import store
from calculations.models.periodic_reports import PeriodicReport
from calculations.reports import periodic_reports
from calculations.rules.annual_consumption import SCHEMA
from calculations.rules.quarterly_report import Quarter
from registers.actors import Actor
from registers.domain import calendar
from tests.support import engine
from tests.support.market import load
from tests.support.runs import run_here
from tests.support.small_market import WEDNESDAY, A, B, C, D, SmallMarket

#: The year that is read ends on the 11th.
TEN_DAYS = calendar.days(date(2026, 2, 2), date(2026, 2, 11))
KIND = {"segment": "advanced", "connection_type": "H", "direction": "import"}


@pytest.fixture
def market():
    market = SmallMarket()
    market.add(
        "load_shape_categories",
        category_id="SHOP",
        de_minimis=1,
        effective_from="2025-01-01",
        **KIND,
    )
    market.meter(A)
    return market


def annual(market):
    with local.inputs_of(engine.as_frames(market.tables), market.day) as inputs:
        rows = pl.concat(
            part for _, part in annual_consumption(inputs, lambda _: SCHEMA.to_frame())
        )
    return {msid: (kwh, days) for msid, kwh, days in rows.select("msid", "kwh", "days").rows()}


def year(market):
    market.day = TEN_DAYS[-1]
    (row,) = market.rows("load_shape_totals")
    return float(row["year_total_kwh"]), int(row["days_in_year"])


@pytest.mark.paragraph("Annex S-3 3.5.15")
def test_another_meters_old_reading_adds_no_days_to_a_categorys_year(market):
    market.read(A, "0.5", TEN_DAYS)
    market.meter(B, connection_type="L")
    market.read(B, 1, [date(2025, 12, 1)])

    assert annual(market)[A] == (24 * 365, 10)
    assert year(market) == (24 * 365, 10)


def test_a_category_with_only_back_stopped_days_counts_them_all(market):
    market.tables["load_shape_categories"][0]["de_minimis"] = "2"
    market.read(A, "0.5", TEN_DAYS)

    assert annual(market)[A] == (24 * 365, 10)
    assert year(market) == (48 * 365, 10)


@pytest.mark.paragraph("Annex S-3 3.15.6")
def test_both_sums_run_over_the_days_that_the_meter_and_its_load_shape_share(market):
    """The category starts on the 10th. Its two days total 48 + 144, so its year is 96 * 365."""
    market.tables["load_shape_categories"][0]["effective_from"] = "2026-02-10"
    market.meter(B)
    market.meter(C)
    market.read(A, 1, TEN_DAYS[-2:-1])
    market.read(A, 3, TEN_DAYS[-1:])
    for meter, days in {B: TEN_DAYS[:-1], C: TEN_DAYS[:4]}.items():
        market.read(meter, 2, days)
    for row in market.tables["readings"][96:]:
        row["quality"] = "EA1"  # so that only A makes the shape

    # B shares the 10th alone: 96 / 48 of the year. C shares none, so its own days are scaled.
    assert annual(market) == {A: (96 * 365, 2), B: (2 * 96 * 365, 9), C: (96 * 365, 4)}


@pytest.mark.paragraph("Annex S-3 7.1.1, 7.1.2")
def test_the_quarterly_report_sums_unrounded_volumes_into_our_groups_and_the_codes(db):
    """Three meters read alike and share a Take of 0.1, so each has a third of it in each period."""
    market = SmallMarket()
    kinds = market.tables["consumption_component_classes"]
    kinds += [kinds[0] | {"ccc_id": "SMART", "segment": "smart", "connection_type": "W"}]
    for kind in kinds:
        kind["scaling_weight"] = "1"
    market.meter(A)
    market.meter(B, segment="smart", connection_type="W")
    market.meter(C, supplier_id="BRCH")
    market.meter(D, supplier_id="BRCH", direction="export", effective_from="2026-03-02")
    for meter in (A, B, C):
        market.read(meter, 30)
    for period in range(1, 49):
        market.add(
            "gsp_group_takes",
            gsp_group="_C",
            settlement_date=WEDNESDAY,
            settlement_period=period,
            mwh="0.1",
        )
    load(**market.tables)
    run_here(WEDNESDAY)

    report = periodic_reports.make_quarterly_volumes(Quarter(2026, 1))

    rows = periodic_reports.first_rows(report, Actor.operator(), 9).drop("quarter")
    assert rows.write_csv(include_header=False).splitlines() == [
        "ALDR,advanced import,1.600000,1.000,6 Half hourly metered import,3.200000,2.000",
        "ALDR,smart import,1.600000,1.000,6 Half hourly metered import,3.200000,2.000",
        "BRCH,advanced export,0.000000,0.333,8 Half hourly metered export,0.000000,0.333",
        "BRCH,advanced import,1.600000,1.000,6 Half hourly metered import,1.600000,1.000",
    ]


def test_a_quarterly_report_from_before_the_codes_groups_still_opens(db):
    rows = {
        "quarter": "2026-Q1",
        "supplier_id": "ALDR",
        "reporting_group": "smart import",
        "volume_mwh": 2,
        "metering_systems": 1,
    }
    file = store().write("results", pl.DataFrame([rows])).as_json()
    report = PeriodicReport(table="quarterly_volumes", files=[{"buckets": [0, 1], "file": file}])

    (batch,) = periodic_reports.batches(report, Actor.operator())

    assert batch.row(0) == (*rows.values(), None, None, None)
