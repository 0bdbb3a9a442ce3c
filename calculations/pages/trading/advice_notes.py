"""Advice notes, and the way from each of their lines down to the periods and BM Units behind it."""

from typing import Any

import polars as pl
from django import forms
from django.db.models import Exists, OuterRef
from django.http import Http404, HttpResponse
from django.shortcuts import render
from django.urls import path, reverse

from calculations.engine.trading.result_tables import CHARGES, UNIT_CHARGES
from calculations.models.runs import Result, Run
from calculations.pages.analysis.explain import url_of
from calculations.pages.choosing import published_run, published_runs
from calculations.pages.trading.shared_views import Listing, own_party
from calculations.publication import results
from calculations.reports.statements.advice_notes import AdviceNote, credit_sign, own_rows
from calculations.rules.grids import PERIOD
from registers.access import SIGNED_IN, PortalRequest, access
from registers.domain import calendar
from registers.models.parties import Party
from registers.pages.common import words
from registers.pages.common.charts import Chart, Series
from registers.pages.common.menu import AGENTS, MenuItem, has_role_besides
from registers.pages.common.paging import page_of

#: For each charge, the table that it is summed from and the volumes that account for it.
BEHIND = {
    "bm_cashflow_gbp": ("bm_unit_charges", "offer_mwh", "bid_mwh", "tlm"),
    "rr_cashflow_gbp": ("bm_unit_charges", "rr_offer_mwh", "rr_bid_mwh"),
    "rr_deviation_cashflow_gbp": ("bm_unit_charges", "offer_deviation_mwh", "bid_deviation_mwh"),
    "non_delivery_charge_gbp": (
        "bm_unit_charges",
        "non_delivered_offer_mwh",
        "non_delivered_bid_mwh",
    ),
    "information_imbalance_charge_gbp": ("bm_unit_charges", "metered_mwh", "expected_mwh"),
    "imbalance_cashflow_gbp": ("account_imbalances", "account", "imbalance_mwh"),
    "residual_cashflow_gbp": ("account_imbalances", "account", "residual_proportion"),
    "system_operator_cashflow_gbp": ("trading_charges",),
    "supplier_compensation_gbp": ("bm_unit_charges", "compensated_mwh"),
    "direct_compensation_gbp": ("bm_unit_charges", "compensated_mwh"),
    "mutualised_compensation_gbp": ("trading_charges",),
}

TRADED = ("baseline_mwh", "metered_mwh", "deviation_mwh", "wholesale_proportion")


class PartyForm(forms.Form):
    party = forms.ChoiceField()


@access(SIGNED_IN)
def index(request: PortalRequest) -> HttpResponse:
    """One Party's notes and reports, newest first."""
    actor = request.actor
    parties = Party.objects.exclude(roles=["data_service"]).order_by("party_id")
    choices = {
        p.party_id: f"{p.party_id}, {p.name}"
        for p in (parties if actor.is_bscco else actor.parties)
    }
    party_id = request.GET.get("party") or next(iter(choices), "")
    if choices and party_id not in choices:
        raise Http404
    form = PartyForm(initial={"party": party_id})
    form.fields["party"] = forms.ChoiceField(choices=choices)
    # A run with no charges still has a note, if it takes back those of an earlier one.
    traded = Result.objects.filter(
        table="daily_trading_charges",
        rows__gt=0,
        run__settlement_date=OuterRef("settlement_date"),
        run__finished_at__lte=OuterRef("finished_at"),
    )
    runs = published_runs(request).filter(Exists(traded)).exclude(run_type=Run.Type.INDICATIVE)
    page = page_of(request, runs, 30)
    context = {
        "title": "Advice notes",
        "form": form if len(choices) > 1 else None,
        "page": page,
        "notes": [AdviceNote(run, party_id, actor) for run in page.rows],
    }
    return render(request, "trading/advice_notes.html", context)


@access(SIGNED_IN)
def advice_note(request: PortalRequest, pk: int, party_id: str) -> HttpResponse:
    run, party = published_run(request, pk), own_party(request, party_id)
    units = own_rows(run, "bm_unit_charges", party_id, request.actor)
    adjusted = units["supplier_adjustment_mwh"]
    traded = units.filter(pl.col("deviation_mwh") != 0).select(PERIOD, "bm_unit_id", *TRADED)
    page = page_of(request, traded.sort(PERIOD, "bm_unit_id"))

    def link(row: dict[str, Any]) -> str:
        return reverse("unit_period", args=[pk, row[PERIOD], row["bm_unit_id"]])

    context = {
        "title": "Trading Charge Advice Note",
        "page": page,
        "deviations": Listing(
            "Deviations", page.rows, "bm_unit_charges", link, run.settlement_date
        ),
        "run": run,
        "party": party,
        "note": AdviceNote(run, party_id, request.actor),
        "adjustment_mwh": adjusted.sum() if (adjusted != 0).any() else None,
    }
    return render(request, "trading/advice_note.html", context)


@access(SIGNED_IN)
def charge(request: PortalRequest, pk: int, party_id: str, name: str) -> HttpResponse:
    """One line of a note, by period and by BM Unit or account."""
    run, party = published_run(request, pk), own_party(request, party_id)
    figure = next((each for each in CHARGES if each.name == name), None)
    if figure is None:
        raise Http404
    table, *volumes = BEHIND[name]
    rows = own_rows(run, table, party_id, request.actor, pl.col(name) != 0)
    by_unit = figure in UNIT_CHARGES

    def link(row: dict[str, Any]) -> str:
        if by_unit:
            return reverse("unit_period", args=[pk, row["settlement_period"], row["bm_unit_id"]])
        return reverse("party_period", args=[pk, party_id, row["settlement_period"]])

    periods = calendar.periods(run.settlement_date)
    sums = dict(rows.group_by("settlement_period").agg(pl.col(name).sum()).iter_rows())
    paid = Series("Paid to you", [credit_sign(figure) * sums.get(period, 0) for period in periods])
    page = page_of(
        request, rows.select(*["bm_unit_id"] * by_unit, "settlement_period", *volumes, name)
    )
    context = {
        "title": figure.title,
        "run": run,
        "party": party,
        "figure": figure,
        "explanation": url_of(run, "daily_trading_charges", name, {"party_id": party_id}),
        "is_credit": credit_sign(figure) > 0,
        "chart": Chart(figure.title, periods, [paid], "£", "bar", places=2),
        "page": page,
        "listing": Listing(figure.title, page.rows, table, link, run.settlement_date),
    }
    return render(request, "trading/charge.html", context)


@access(SIGNED_IN)
def party_period(request: PortalRequest, pk: int, party_id: str, period: int) -> HttpResponse:
    """A Party's accounts in one period, and the BM Units in them."""
    run, party = published_run(request, pk), own_party(request, party_id)
    if period not in calendar.periods(run.settlement_date):
        raise Http404
    now = pl.col("settlement_period") == period
    accounts = own_rows(run, "account_imbalances", party_id, request.actor, now)
    units = own_rows(run, "bm_unit_charges", party_id, request.actor, now).select(
        "bm_unit_id",
        "account",
        "metered_mwh",
        "tlm",
        "balancing_services_mwh",
        "supplier_adjustment_mwh",
        "secondary_non_delivered_mwh",
        "deviation_mwh",
    )
    if not (units["deviation_mwh"] != 0).any():
        units, accounts = units.drop("deviation_mwh"), accounts.drop("deviation_mwh")
    final_demand = results.visible(
        run, "final_demand", request.actor, now, pl.col("supplier_id") == party_id
    )
    system = results.visible(run, "system_cashflows", request.actor, now).select("^.*_gbp$")
    context = {
        "title": f"{party.name} in period {words.period(period, run.settlement_date)}",
        "run": run,
        "party": party,
        "period": period,
        "priced": next(
            iter(results.visible(run, "system_prices", request.actor, now).to_dicts()), None
        ),
        "listings": [
            Listing(
                "Accounts", accounts.drop("settlement_period", "party_id"), "account_imbalances"
            ),
            Listing(
                "BM Units",
                units,
                "bm_unit_charges",
                lambda row: reverse("unit_period", args=[pk, period, row["bm_unit_id"]]),
            ),
            *filter(None, [Listing("Final Demand", final_demand.drop(PERIOD), "final_demand")]),
            Listing("The whole system", system, "system_cashflows"),
        ],
    }
    return render(request, "trading/party_period.html", context)


NOTE = "trading/notes/<int:pk>/<str:party_id>/"
urlpatterns = [
    path("trading/notes/", index, name="advice_notes"),
    path(NOTE, advice_note, name="advice_note"),
    path(f"{NOTE}periods/<int:period>/", party_period, name="party_period"),
    path(f"{NOTE}<slug:name>/", charge, name="charge"),
]
MENU = [MenuItem("Advice notes", "advice_notes", "Trading", 10, shown_to=has_role_besides(*AGENTS))]
