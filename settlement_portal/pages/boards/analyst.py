"""An analyst's home: are the runs on time, and who is failing?"""

from datetime import datetime, timedelta
from decimal import Decimal
from typing import NamedTuple
from urllib.parse import urlencode

import polars as pl
from django.db.models import Count
from django.http import QueryDict
from django.urls import reverse
from django.utils import timezone

from calculations.engine.exceptions import tolerances
from calculations.models.runs import Run
from calculations.pages.over_time import panels
from calculations.pages.over_time.panels import Cell, Sheet, Stat
from calculations.pages.over_time.window import Window
from calculations.publication.over_time.measures import FIRST_DAY
from calculations.publication.over_time.ranges import DayRange, Step
from calculations.rules.dated import Parameters
from calculations.rules.supplier_volumes.data_quality import SOURCES
from calculations.scheduling import timetable
from registers import frames
from registers.domain import calendar
from registers.domain.date_words import with_dates_in_words
from registers.models.cases import Case
from registers.models.parties import Party
from registers.pages.common.words import show
from settlement_portal.monitoring.lateness import late_runs
from settlement_portal.pages.boards import supplier
from settlement_portal.pages.boards.board import (
    ROWS_SHOWN,
    Board,
    Link,
    Panel,
    Section,
    percent,
    volume_of,
)

WEEK = timedelta(days=7)
FACTORS = "gsp_group_corrections"
ORDERS = {"actual": "Actual", "estimated": "Estimated", "defaulted": "Defaulted", "cases": "Cases"}
SUPPLIERS_SHOWN = 10


def _runs(now: datetime) -> Section:
    today, late = calendar.settlement_day(now), late_runs(now)
    running = list(Run.objects.unfinished().official().order_by("pk"))
    named = {*(each.name for each in late), *map(str, running)}
    due = [
        (when, name, day)
        for day, run_type, when in timetable.unpublished(today + WEEK)
        if (name := str(Run(settlement_date=day, run_type=run_type))) not in named
    ]
    published = Run.objects.published().official().filter(finished_at__gt=now - WEEK)
    month = reverse("calendar")
    first_due = f"in the next 7 days, from {show(min(due)[0])}" if due else "in the next 7 days"
    section = Section(
        [
            Stat("Runs late", len(late), url="#runs" if late else month, note="now"),
            Stat(
                "Running",
                len(running),
                url=reverse("admin:calculations_run_changelist"),
                note="or queued",
            ),
            Stat("Due", len(due), url=month, note=first_due),
            Stat(
                "Published",
                published.count(),
                url=reverse("settlement_days"),
                note="in the last 7 days",
            ),
        ]
    )
    if late:
        rows = [[Cell(with_dates_in_words(e.name), e.link), Cell("Late", tag="red")] for e in late]
        sheet = Sheet("Late runs", ["Run", "Status"], rows[:ROWS_SHOWN], words=2)
        more = Link("The calendar", month)
        section.add(Panel("Late runs", sheet=sheet, more=more, is_wide=True, anchor="runs"))
    return section


def _cases_url(**query: str) -> str:
    return f"{reverse('admin:registers_case_changelist')}?{urlencode({'waiting_on': '', **query})}"


def _suppliers(window: Window, asked: QueryDict) -> Panel | None:
    """Worst first: by the share of energy from one source, or by open cases."""
    found = window.read(supplier.QUALITY).now.by("supplier_id")
    if found.is_empty():
        return None
    order = next((name for name in ORDERS if name == asked.get("rank")), "actual")
    counted = Case.objects.open().values_list("party_id").annotate(Count("pk")).order_by()
    cases: dict[str, int] = dict(counted)
    ranked = []
    for party_id, *volumes in found.select("supplier_id", *(f"{s}_mwh" for s in SOURCES)).rows():
        whole = sum(volumes, Decimal(0))
        shares = {s: percent(mwh, whole) for s, mwh in zip(SOURCES, volumes, strict=True)}
        size = {**shares, "cases": cases.get(party_id, 0)}[order]
        worse = (size is not None, -(size or 0) if order == "actual" else size or 0)
        ranked.append((worse, party_id, whole, shares))
    shown = sorted(ranked, key=lambda each: each[0], reverse=True)[:SUPPLIERS_SHOWN]
    worst = max(each[3][source] or Decimal(0) for each in shown for source in SOURCES[1:])

    def bar(source: str, share: Decimal | None) -> Decimal | None:
        return None if source == "actual" else percent(share, worst)

    names = dict(
        Party.objects.filter(party_id__in=[e[1] for e in shown]).values_list("party_id", "name")
    )
    rows = [
        [
            Cell(
                names.get(party_id, party_id),
                window.url(supplier.QUALITY, supplier_id=party_id),
            ),
            *(
                Cell(panels.amount(share, "%", 2), bar=bar(source, share))
                for source, share in shares.items()
            ),
            Cell(f"{count:,}", _cases_url(q=party_id) if count else ""),
            Cell(panels.amount(mwh, "MWh")),
        ]
        for _, party_id, mwh, shares in shown
        for count in [cases.get(party_id, 0)]
    ]
    days = {"from": window.range.first, "to": window.range.last}
    headings = ["Supplier", "Actual", "Estimated", "Defaulted", "Open cases", "Metered, MWh"]
    return Panel(
        "Suppliers, worst first",
        sheet=Sheet("Suppliers by the source of their energy", headings, rows),
        orders=[
            (text, f"?{urlencode({**days, 'rank': name})}#suppliers", name == order)
            for name, text in ORDERS.items()
        ],
        note=f"The worst {len(rows)} of {len(ranked):,}. " * (len(ranked) > len(rows))
        + "Defaulted energy stood in for missing readings. Cases are those open now.",
        is_wide=True,
        anchor="suppliers",
    )


class Square(NamedTuple):
    """A GSP Group's furthest factor from 1 in a step, for over_time/map.html."""

    text: str = ""
    url: str = ""
    #: 0 to 2 within the tolerance, and 3 beyond it.
    shade: int = 0


def _corrections(window: Window) -> Panel | None:
    totals = window.read(FACTORS).now
    if totals.is_empty:
        return None
    parameters = frames.read("parameters")
    tolerance = {
        step.first: Parameters.on(step.last, parameters).correction_factor_tolerance
        for step in totals.steps
    }
    extremes = [
        f"{end}_{side}_factor" for side in ("import", "export") for end in ("highest", "lowest")
    ]
    found = totals.by("gsp_group", FIRST_DAY).select("gsp_group", FIRST_DAY, pl.col(extremes) - 1)
    furthest = {(group, day): max(offs, key=abs) for group, day, *offs in found.iter_rows()}
    base = window.url(FACTORS).partition("?")[0]

    def square(group: str, step: DayRange) -> Square:
        if (off := furthest.get((group, step.first))) is None:
            return Square()
        limit = tolerance[step.first]
        shade = sum(abs(off) > limit * Decimal(part) for part in ("0.25", "0.5", "1"))
        query = urlencode({"from": step.first, "to": step.last, "gsp_group": group})
        return Square(f"{100 * off:+z.{int(abs(off) < 1)}f}", f"{base}?{query}", shade)

    def heading(step: DayRange) -> tuple[str, str]:
        if totals.step == Step.MONTH:
            return f"{step.first:%b}", f"{step.first:%Y}"
        return str(step.first.day), f"{step.first:%b}"

    groups = sorted({group for group, _ in furthest})
    rows = [
        [Cell(panels.subject_words("gsp_group", group), window.url(FACTORS, gsp_group=group))]
        + [square(group, step) for step in totals.steps]
        for group in groups
    ]
    limit = show(100 * tolerance[totals.steps[-1].first])
    raised = Case.objects.open().filter(kind=tolerances.KIND).count()
    cases = Link(f"{raised:,} open case{'s' * (raised != 1)}", _cases_url(kind=tolerances.KIND))
    return Panel(
        "GSP Group Correction Factors",
        sheet=Sheet("Correction factors by GSP Group", list(map(heading, totals.steps)), rows),  # type: ignore[arg-type]
        template="over_time/map.html",
        more=cases if raised else Link("All factors", window.url(FACTORS)),
        note=f"How far from 1 the furthest half hour's factor was, in per cent. More than {limit}% "
        "raises a case.",
        is_wide=True,
    )


def board(window: Window, asked: QueryDict) -> Board:
    made = Board("Are the runs on time, and who is failing?", present=_runs(timezone.now()))
    if window.latest is None:
        return made
    demand = volume_of("analyst", window, is_wide=True)
    made.ranged.add(_suppliers(window, asked), _corrections(window), demand)
    return made
