"""The past that the demo fills in, on a smaller market and with a worker of the tests'."""

from datetime import date

import polars as pl

from calculations.lifecycle import runs
from calculations.models.digests import UntoldRun
from calculations.models.runs import Run
from calculations.publication import results
from registers.domain import calendar
from registers.models.cases import Occurrence
from settlement_portal.demo import earlier_weeks, past_days, trading
from settlement_portal.demo.estimates import POOR_SUPPLIER
from settlement_portal.demo.market import tables
from settlement_portal.demo.market.plan import Market
from settlement_portal.demo.week import Week, add_earlier_loss_factors, submit_expected_volumes

MONDAY, TUESDAY, WEDNESDAY, SATURDAY = (date(2026, 6, day) for day in (15, 16, 17, 20))
#: Twelve working days after the Monday.
TODAY = date(2026, 7, 1)


def test_earlier_days_are_settled_latest_first_and_reconciled_with_actual_readings(worker):
    market = Market(600, WEDNESDAY, WEDNESDAY, 20, 0, 0, 1, gsp_groups=1, suppliers=4)
    inputs = tables.whole(market)
    add_earlier_loss_factors(inputs, market)
    submit_expected_volumes(inputs, market)
    trading.add_trading(market, inputs)
    week = Week(market, inputs, WEDNESDAY, inputs["readings"].clear(), SATURDAY)
    past_days.load(week)

    past = earlier_weeks.before(week, 2)
    earlier_weeks.settle(past, TODAY, lambda: None)

    made = Run.objects.published().order_by("pk").values_list("settlement_date", "run_type")
    assert list(made) == [(TUESDAY, "SF"), (MONDAY, "SF"), (MONDAY, "R1")]
    assert not UntoldRun.objects.exists()
    raised = Occurrence.objects.filter(settlement_date=MONDAY)
    assert list(raised.values_list("case__kind", "status", "message")) == []

    def poor_suppliers(run_type):
        rows = results.read(runs.latest(MONDAY, run_type), "supplier_consumption")
        return rows.filter(supplier_id=POOR_SUPPLIER)["uncorrected_mwh"].sum()

    assert poor_suppliers("R1") != poor_suppliers("SF")
    meters = inputs["metering_systems"].filter("energised", segment="smart", direction="import")
    sent = past.tables["readings"].filter(period_start=calendar.period_start(MONDAY, 25))
    actual = pl.col("msid").is_in(sent.filter(quality="A")["meter_id"].implode())
    shares = dict(meters.group_by("supplier_id").agg(actual.mean()).rows())
    assert shares.pop(POOR_SUPPLIER) < 0.8 < 0.9 < min(shares.values())
