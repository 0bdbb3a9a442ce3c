"""Imbalance prices, and each period's stack (P344 BR22.6). Anyone may see them."""

from dataclasses import dataclass
from datetime import date

import polars as pl
from django.http import Http404, HttpResponse
from django.shortcuts import render
from django.urls import path, reverse

from calculations.lifecycle import runs
from calculations.models.runs import Run
from calculations.pages.trading.shared_views import Listing, chosen_day, today
from calculations.pages.trading.stack_chart import StackChart, outcome
from calculations.publication import results
from calculations.reports.statements import public
from registers.access import PUBLIC, PortalRequest, access
from registers.domain import calendar
from registers.pages.common.charts import Chart, Series
from registers.pages.common.menu import MenuItem


@dataclass(frozen=True)
class Source:
    """The day's latest run or, without one or on request, the indicative figures."""

    day: date
    run: Run | None

    @classmethod
    def of(cls, request: PortalRequest, day: date) -> "Source":
        run = None if "indicative" in request.GET else runs.latest(day)
        return cls(day, run if run and len(results.read(run, "system_prices")) else None)

    def read(self, name: str) -> pl.DataFrame:
        return results.read(self.run, name) if self.run else public.worked_out(name, self.day)

    def stack_url(self, period: int) -> str:
        query = {"date": self.day} | ({} if self.run else {"indicative": 1})
        return reverse("price_stack", args=[period], query=query)


@access(PUBLIC)
def prices(request: PortalRequest) -> HttpResponse:
    day, form = chosen_day(request, lambda: public.latest_day(today()))
    source, periods = Source.of(request, day), calendar.periods(day)
    rows = source.read("system_prices")

    def series(name: str, column: str) -> Series:
        values = dict(rows.select("settlement_period", column).iter_rows())
        return Series(name, [values.get(period) for period in periods])

    both = [series("Imbalance price", "system_price"), series("Market price", "market_price")]
    context = {
        "title": "Imbalance prices",
        "form": form,
        "source": source,
        "charts": [
            Chart("Price", periods, both, "£/MWh", places=2),
            Chart("Net Imbalance Volume", periods, [series("NIV", "niv_mwh")], "MWh", "bar"),
        ],
        "listing": Listing(
            "Each period's price",
            rows.drop("rr_deviation_price"),
            "system_prices",
            lambda row: source.stack_url(row["settlement_period"]),
        ),
    }
    return render(request, "trading/prices.html", context)


@access(PUBLIC)
def price_stack(request: PortalRequest, period: int) -> HttpResponse:
    day, _ = chosen_day(request, lambda: public.latest_day(today()))
    if period not in calendar.periods(day):
        raise Http404
    source = Source.of(request, day)
    priced = next(
        iter(source.read("system_prices").filter(settlement_period=period).to_dicts()), None
    )
    actions = source.read("price_actions").filter(settlement_period=period)
    sides = []
    for title, direction in (("Buy stack", "up"), ("Sell stack", "down")):
        side = actions.filter(direction=direction).sort(
            "price", descending=direction == "down", nulls_last=True, maintain_order=True
        )
        if priced and len(side):
            listed = side.with_columns(outcome=pl.Series([outcome(a) for a in side.to_dicts()]))
            first = ["id", "acceptance_id", "pair", "flags", "outcome", "price", "final_price"]
            listed = listed.select(*first, pl.col("^.*_mwh$"))
            chart = StackChart(title, side.to_dicts(), float(priced["system_price"]))
            sides.append((chart, Listing(title, listed, "price_actions")))
    context = {
        "title": f"Price stack, period {period}",
        "source": source,
        "starts": calendar.period_start(day, period),
        "priced": priced,
        "sides": sides,
        "neighbours": [
            (label, source.stack_url(number))
            for label, number in (("Earlier", period - 1), ("Later", period + 1))
            if number in calendar.periods(day)
        ],
    }
    return render(request, "trading/price_stack.html", context)


urlpatterns = [
    path("prices/", prices, name="prices"),
    path("prices/<int:period>/", price_stack, name="price_stack"),
]
MENU = [MenuItem("Imbalance prices", "prices", "Trading", 20)]
