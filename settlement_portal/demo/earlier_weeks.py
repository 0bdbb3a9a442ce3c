"""The weeks before the demo's own, filled in behind it while it serves pages.

They have the week's meters and registers and none of its incidents. Prices and calls on the
Virtual Lead Parties vary by day, and late readings arrive in time for each day's R1 run.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial

import polars as pl
from django.utils import timezone

from calculations.lifecycle import runs
from calculations.models.digests import UntoldRun
from calculations.models.runs import Run
from calculations.rules.timetable import due_dates
from registers.domain import calendar
from registers.domain.tables import TABLES
from settlement_portal.demo import estimates, incidents, past_days, trading
from settlement_portal.demo import week as the_week
from settlement_portal.demo.market import tables
from settlement_portal.demo.market.plan import Market
from settlement_portal.demo.week import Week
from settlement_portal.errors import CannotProceed

#: Quicker than the Code's timetable, by which no day would be reconciled within five weeks.
WORKING_DAYS = {"II": 0, "SF": 3, "R1": 12}
#: The share of a well-run Supplier's meters that are not read in time on a day.
USUALLY_LATE = 0.03
#: What each day adds. The registers and standing data are the week's.
DAILY = (
    "acceptances", "adjustment_actions", "bid_offer_pairs", "delivered_volumes",
    "energy_contracts", "event_days", "exchange_rates", "exempt_supply", "gsp_group_takes",
    "line_loss_factors", "metered_volumes", "physical_notifications", "price_adjustments",
    "readings", "reported_asset_volumes", "rr_activations", "rr_bids",
    "rr_interconnector_schedules", "rr_need_met", "submitted_expected_volumes",
    "wholesale_notifications",
)  # fmt: skip


@dataclass(frozen=True)
class Past:
    market: Market
    tables: incidents.Tables
    #: The actual readings that arrive after the SF runs.
    late_readings: pl.DataFrame


def before(week: Week, days: int) -> Past:
    """The inputs of the days that lead up to the week, less what the week has brought."""
    market = replace(
        week.market,
        first_day=week.market.first_day - timedelta(days=days),
        last_day=week.market.first_day - calendar.DAY,
        faulty_readings=False,
        # Event days are left out of baselines, so more of them would move the week's.
        turning_down=False,
    )
    inputs = tables.whole(market)
    _vary_calls(inputs, market)
    the_week.add_earlier_loss_factors(inputs, market)
    the_week.submit_expected_volumes(inputs, market)
    trading.add_trading(market, inputs)
    the_week.report_ramps(inputs, trading.RESERVE_PROVIDER, trading.MORNING_PROVIDER)
    incidents.street_lights_always_silent(inputs, week.back_stop_day)

    # In summer the week begins an hour before midnight UTC, and has the whole of that UTC day.
    earlier = pl.col("period_start").dt.date() < week.market.first_utc_day
    inputs["readings"] = inputs["readings"].filter(earlier)
    held = week.tables | {"readings": week.tables["readings"].filter(earlier)}
    for name in ("readings", "line_loss_factors"):
        inputs[name] = inputs[name].join(held[name], on=TABLES[name].key, how="anti")
    inputs["readings"], late = estimates.as_sent(market, inputs, usually_late=USUALLY_LATE)
    timetable = pl.DataFrame(
        {
            "name": f"{kind.lower()}_working_days",
            "value": str(n),
            "effective_from": market.first_day,
        }
        for kind, n in WORKING_DAYS.items()
    )
    daily = {name: inputs[name] for name in DAILY if name in inputs}
    return Past(market, daily | {"parameters": timetable}, late)


def _vary_calls(inputs: incidents.Tables, market: Market) -> None:
    """The batteries are called on for the whole evening peak on some days, and less on others."""
    last_called = {
        day: int(market.random("calls", day.toordinal()).integers(35, 42)) for day in market.days
    }
    inputs["delivered_volumes"] = inputs["delivered_volumes"].filter(
        pl.col("settlement_period") <= pl.col("settlement_date").replace_strict(last_called)
    )


def settle(past: Past, today: date, revive: Callable[[], None]) -> None:
    """Makes the runs that have fallen due, the latest day first.

    They go one at a time, so that a user's own run never queues. `revive` is called if one is slow.
    """
    past_days.send(past.tables, "The demo's earlier weeks")
    for day in reversed(past.market.days):
        due = due_dates(day, past.tables["parameters"])
        _run(day, "SF", due["SF"], revive)
        if due["R1"] <= today:
            start, end = calendar.day_start(day), calendar.day_start(day + calendar.DAY)
            actual = past.late_readings.filter(
                pl.col("period_start").is_between(start, end, closed="left")
            )
            past_days.send({"readings": actual}, "Actual readings in place of estimates")
            _run(day, "R1", due["R1"], revive)


def _run(day: date, run_type: str, due: date, revive: Callable[[], None]) -> None:
    """Makes a run as the calendar would, but keeps it out of the next digest."""
    run = runs.request_run(day, run_type, reason=f"Due on {due} by the Settlement Calendar")
    if runs.wait(run, partial(_if_slow, revive)).status == Run.Status.FAILED:
        raise CannotProceed(f"The demo's {run} was not published. {run.error}")
    UntoldRun.objects.filter(run=run).delete()


def _if_slow(revive: Callable[[], None], run: Run) -> None:
    if timezone.now() - run.requested_at > runs.PATIENCE:
        revive()
