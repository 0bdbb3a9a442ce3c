"""Credit positions and monthly charges."""

from django import forms
from django.http import HttpResponse
from django.shortcuts import render
from django.urls import path

from calculations.pages.trading.shared_views import DAY_LIMITS, chosen_day, today
from calculations.publication import long_work
from calculations.reports.statements import credit, monthly
from registers import patience
from registers.access import SIGNED_IN, PortalRequest, access
from registers.domain.quantities import round_half_away
from registers.models.tables.standing_data import BmUnit
from registers.pages.common.menu import AGENTS, MenuItem, has_role_besides

FIGURES = ("actual", "estimated", "indebtedness", "exposure", "cover", "percentage")


class MonthForm(forms.Form):
    month = forms.DateField(
        input_formats=["%Y-%m"],
        validators=DAY_LIMITS,
        widget=forms.DateInput({"type": "month"}),
        error_messages={"invalid": "Give a year and a month, such as 2026-06."},
    )


@access(SIGNED_IN)
def credit_positions(request: PortalRequest) -> HttpResponse:
    day, form = chosen_day(request, today)
    if patience.is_answering() and BmUnit.objects.on(day).count() > long_work.PROMPT_TRADED_UNITS:
        raise long_work.ForAWorker
    rows = []
    for party_id, position in credit.positions(day, request.actor).items():
        values = [getattr(position, name) for name in FIGURES]
        shown = [None if value is None else round_half_away(value, 2) for value in values]
        rows.append((party_id, position.default_level, shown))
    context = {
        "title": "Credit",
        "form": form,
        "rows": rows,
        "gaps": credit.gaps(day, request.actor),
    }
    return render(request, "trading/credit.html", context)


@access(SIGNED_IN)
def monthly_charges(request: PortalRequest) -> HttpResponse:
    form = MonthForm({"month": request.GET.get("month") or f"{today():%Y-%m}"})
    bills = monthly.bills(form.cleaned_data["month"], request.actor) if form.is_valid() else []
    rows = [
        (
            bill,
            [(c, round_half_away(c.rate, 2), round_half_away(c.amount, 2)) for c in bill.charges],
            round_half_away(bill.total, 2),
        )
        for bill in bills
    ]
    context = {"title": "Monthly charges", "form": form, "rows": rows}
    return render(request, "trading/monthly.html", context)


urlpatterns = [
    path("trading/credit/", credit_positions, name="credit"),
    path("trading/monthly/", monthly_charges, name="monthly_charges"),
]
MENU = [
    MenuItem("Credit", "credit", "Trading", 40, shown_to=has_role_besides("netso", *AGENTS)),
    MenuItem(
        "Monthly charges",
        "monthly_charges",
        "Trading",
        50,
        shown_to=has_role_besides("data_service"),
    ),
]
