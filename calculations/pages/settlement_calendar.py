"""The Settlement Calendar, what is pending for a day, and the approval of a fallback."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date, timedelta

from django import forms
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path
from django.utils import timezone

from calculations.lifecycle import fallbacks, runs
from calculations.models.runs import Run
from calculations.models.stored_files import ReadingFile
from calculations.rules.timetable import WORKING_DAYS, due_dates
from calculations.scheduling import refreshing
from registers import frames
from registers.access import ANALYSTS, SIGNED_IN, PortalRequest, access
from registers.actors import Actor
from registers.domain import calendar
from registers.domain.tables import TABLES
from registers.models.tables.metering import GspGroupTake, LineLossFactor
from registers.operations.tables.standing_data import holidays
from registers.pages.common.menu import MenuItem
from registers.pages.common.refusals import posted

#: The calendar opens on today, above this many earlier days.
DAYS_BACK = 30


@dataclass(frozen=True)
class Day:
    settlement_date: date
    #: The inputs that the day has none of.
    lacks: list[str]
    #: For each type of run: when it is due, if ever, and the latest that has been started.
    runs: list[tuple[str, date | None, Run | None]]
    has_indicative: bool


def _days(first: date, last: date, actor: Actor) -> list[Day]:
    parameters, in_force = frames.read("parameters"), holidays()
    started: dict[date, dict[str, Run]] = defaultdict(dict)
    for run in (
        Run.objects.visible_to(actor).filter(settlement_date__range=(first, last)).order_by("id")
    ):
        started[run.settlement_date][run.run_type] = run
    days = calendar.days(first, last)
    read = set(
        ReadingFile.objects.filter(utc_date__range=(first - calendar.DAY, last)).values_list(
            "utc_date", flat=True
        )
    )
    supplied = {
        model.table.title: _days_of(model, days) for model in (GspGroupTake, LineLossFactor)
    }

    def described(day: date) -> Day:
        due, made = due_dates(day, parameters, in_force), started[day]
        lacks = [] if read.issuperset(calendar.utc_half_hours(day)) else ["Readings"]
        lacks += [title for title, days in supplied.items() if day not in days]
        cells = [
            (run_type, due.get(run_type), made.get(run_type)) for run_type in (*WORKING_DAYS, "DF")
        ]
        return Day(day, lacks, cells, Run.Type.INDICATIVE in made)

    return [described(day) for day in days]


def _days_of(model: type[GspGroupTake | LineLossFactor], days: list[date]) -> set[date]:
    """Those days that have any rows. A month has millions, so only one of each day's is read."""
    dates = model.objects.values_list("settlement_date", flat=True)
    return set(dates.none().union(*(dates.filter(settlement_date=day)[:1] for day in days)))


def _date(text: str) -> date:
    try:
        return calendar.parse_day(text)
    except ValueError:
        raise Http404 from None


@access(SIGNED_IN)
def month(request: PortalRequest) -> HttpResponse:
    """The days up to today, or a month's, with each one's runs and inputs (Annex S-3 8.1.1)."""
    today, asked = calendar.settlement_day(timezone.now()), request.GET.get("month")
    first = _date(f"{asked}-01") if asked else today.replace(day=1)
    following = (first + timedelta(days=31)).replace(day=1)
    if asked:
        days = _days(first, following - calendar.DAY, request.actor)
    else:
        days = _days(today - DAYS_BACK * calendar.DAY, today, request.actor)[::-1]
    context = {
        "title": "Settlement Calendar",
        "month": first,
        "previous": first - calendar.DAY,
        "following": following,
        "days": days,
        "is_a_month": bool(asked),
        "today": today,
        "types": [(value, Run.Type(value).label) for value in (*WORKING_DAYS, "DF")],
        "yesterday": today - calendar.DAY,
    }
    return render(request, "calendar/month.html", context)


@access(SIGNED_IN)
def day_page(request: PortalRequest, day: str) -> HttpResponse:
    """A day's timetable, and what its next run will pick up (P344 BR3.3)."""
    when, actor = _date(day), request.actor
    (described,) = _days(when, when, actor)
    latest = runs.latest(when) if actor.is_bscco or actor.party_ids else None
    changes = refreshing.pending(latest) if latest else []
    indicative = None
    if changes:
        up_to_date = Run.objects.published().filter(
            settlement_date=when, change_id__gte=changes[-1].id
        )
        indicative = up_to_date.filter(run_type=Run.Type.INDICATIVE).last()
    context = {
        "title": f"{when:%A} {when.day} {when:%B %Y}",
        "day": described,
        "rows": [
            (Run.Type(t).label, due, run, run and fallbacks.options(run))
            for t, due, run in described.runs
            if due or run
        ],
        "latest": latest,
        "is_pending": bool(changes),
        # Which registers changed could tell one Party of another's business.
        "changed": Counter(
            TABLES[change.table].title for change in changes if actor.is_bscco
        ).most_common(),
        "indicative": indicative,
    }
    return render(request, "calendar/day.html", context)


class FallbackForm(forms.Form):
    fallback = forms.ChoiceField(
        label="For the meters whose aggregation failed, use",
        help_text="They are in the Code's order of preference.",
        widget=forms.RadioSelect,
    )
    reason = forms.CharField(max_length=500, help_text="Say what was tried first.")


@access(ANALYSTS)
def fallback(request: PortalRequest, pk: int) -> HttpResponse:
    run = get_object_or_404(Run, pk=pk)
    options = {option.name: option for option in fallbacks.options(run)}
    form = FallbackForm(posted(request))
    form.fields["fallback"].choices = [(name, o.description) for name, o in options.items()]  # type: ignore[attr-defined]
    if form.is_valid():
        chosen, reason = options[form.cleaned_data["fallback"]], form.cleaned_data["reason"]
        return redirect("run", fallbacks.approve(run, chosen, request.actor.user, reason).pk)
    context = {"title": "Approve a fallback", "run": run, "form": form if options else None}
    return render(request, "calendar/fallback.html", context)


urlpatterns = [
    path("calendar/", month, name="calendar"),
    path("calendar/<str:day>/", day_page, name="calendar_day"),
    path("runs/<int:pk>/fallback/", fallback, name="run_fallback"),
]
MENU = [MenuItem("Settlement Calendar", "calendar", "Results", order=11)]
