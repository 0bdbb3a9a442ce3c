"""A page and downloads for any result table over a range, made from the table's description."""

from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from typing import Any
from urllib.parse import urlencode

from django.contrib import messages
from django.http import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import path, reverse
from django.views.decorators.http import require_safe

from calculations.engine.table_description import Figure, ResultTable
from calculations.engine.trading.result_tables import NET
from calculations.pages import offered_tables
from calculations.pages.choosing import nothing_settled
from calculations.pages.over_time import panels
from calculations.pages.over_time.panels import Cell, Sheet, Stat
from calculations.pages.over_time.window import Compared, Window, run_words
from calculations.publication import results
from calculations.publication.over_time import measures
from calculations.publication.over_time.ranges import DayRange, Step
from calculations.publication.over_time.standing import Status
from calculations.publication.over_time.totals import Totals
from calculations.reports.statements.advice_notes import credit_sign
from registers.access import SIGNED_IN, PortalRequest, access
from registers.pages.common import downloads, words
from registers.pages.common.menu import MenuItem
from registers.pages.common.paging import page_of
from registers.pages.common.rate_limits import limited
from registers.pages.lists import MOST_ROWS

MOST_HEADLINES = 4
PARTS_SHOWN = 15
PAID_BY = "The Party pays it if it is positive"
#: How a table's figures stand to those of the homes that lead to it.
REMARKS = {
    "bm_unit_charges": "A home's instructed volume is the offers and the bids together, whatever "
    "their sign, and its delivered volume is that less the non-delivered ones. Each is listed "
    "apart under Every figure. A delivered volume here is net.",
    "daily_trading_charges": "Each day's charges are rounded to the penny, so their total can "
    "differ by pence from that of the periods.",
}


def first_figure(table: ResultTable) -> Figure:
    """The figure that a table is known by."""
    figures = measures.quantities(table)
    net = [each for each in figures if each.name == NET.name and not table.public]
    return [*net, *(each for each in figures if each.unit not in ("", "MW")), *figures][0]


def _narrowing(request: PortalRequest, table: ResultTable) -> dict[str, str]:
    asked = {key: request.GET.get(key, "").strip() for key in measures.subjects(table)}
    return {key: value for key, value in asked.items() if value}


class TablePage:
    """One table, narrowed to the subjects asked for, with one of its figures chosen."""

    def __init__(self, request: PortalRequest, table: ResultTable, window: Window) -> None:
        self.request, self.table, self.window = request, table, window
        self.figures = measures.quantities(table)
        asked = request.GET.get("figure")
        self.figure = next((f for f in self.figures if f.name == asked), first_figure(table))
        self.where = _narrowing(request, table)
        self.choices: list[tuple[str, list[tuple[str, str, bool]]]] = []
        for key in table.apart:
            self._choose_one(key)

    def _choose_one(self, key: str) -> None:
        """Nothing adds up across this column, so the page is always about one of its values."""
        others = {name: value for name, value in self.where.items() if name != key}
        held = self.window.read(self.table.name).now.where(others).rows[key].drop_nulls().unique()
        values = sorted(held, key=lambda value: (value != "import", value))
        chosen = self.where.setdefault(key, next(iter(values), ""))
        links = [
            (panels.subject_words(key, value), self.url(**{key: value}), value == chosen)
            for value in values
        ]
        self.choices.append((words.label(key), links))

    @cached_property
    def both(self) -> Compared:
        return self.window.read(self.table.name).where(self.where)

    def url(self, **changes: str) -> str:
        """This page, with some of its choices changed. An empty one is left out."""
        by = self.window.step if self.window.step != self.window.range.usual_step else ""
        query = {"by": by, "figure": self.figure.name, **self.where, **changes}
        return self.window.url(self.table.name, **{k: v for k, v in query.items() if v})

    def stats(self) -> list[Stat]:
        shown = self.figures if len(self.figures) <= MOST_HEADLINES else [self.figure]
        stats = [
            replace(
                Stat.of(self.both, f.name, url=self.url(figure=f.name) if shown[1:] else ""),
                is_chosen=f == self.figure and len(shown) > 1,
            )
            for f in shown
        ]
        if not self.figure.adds and len(stats) <= MOST_HEADLINES - 2:
            for each in ("lowest", "highest"):
                value = self.both.now.total(self.figure.name, each)
                stats.append(Stat(f"{self.figure.title}, {each}", value, self.figure.unit))
        return stats

    def every_figure(self) -> Sheet | None:
        if len(self.figures) <= MOST_HEADLINES:
            return None
        rows, has_before = [], bool(self.both.before.standing.runs)
        for each in self.figures:
            now, before = (totals.total(each.name) for totals in self.both)
            title = panels.heading(each.title if each.adds else f"{each.title}, mean", each.unit)
            url = self.url(figure=each.name) if each != self.figure else ""
            cells = [Cell(title, url, PAID_BY * (credit_sign(each) < 0))]
            values = [now, before][: 1 + has_before]
            rows.append(cells + [Cell(panels.amount(v, each.unit, each.places)) for v in values])
        headings = ["Figure", str(self.window.range), panels.before_heading(self.both)]
        return Sheet("Every figure", headings[: 2 + has_before], rows)

    def parts(self) -> dict[str, Any] | None:
        """By one of the subjects that are still open: the one asked for, or the first to vary."""
        keys = [key for key in measures.subjects(self.table) if key not in self.where]
        varying = [key for key in keys if self.both.now.rows[key].n_unique() > 1]
        if not varying:
            return None
        key = asked if (asked := self.request.GET.get("parts", "")) in keys else varying[0]
        rows = panels.largest_first(self.both.now, key, self.figure)
        page = page_of(self.request, rows, PARTS_SHOWN)

        def link(value: str) -> str:
            return self.url(**{key: value})

        return {
            "sheet": panels.parts(self.both, key, self.figure, page.rows, link, self.figure.places),
            "page": page,
            "count": len(rows),
            "links": [(words.label(k), self.url(parts=k), k == key) for k in keys if keys[1:]],
        }

    def steps(self) -> Sheet:
        """Newest first. A day opens into its run's own page, and a longer step into its days."""
        now, figure = self.both.now, self.figure
        found = now.by(measures.FIRST_DAY, figures=[figure])
        others = measures.columns_of(figure)[1:]
        extremes = {row[0]: row[1:] for row in found.select(measures.FIRST_DAY, *others).rows()}
        links = panels.step_links(self.window, now, figure.name, **self.where)
        rows = []
        for days, value, link in zip(now.steps, now.series(figure.name), links, strict=True):
            values = [value, *extremes.get(days.first, [None] * len(others))]
            cells = [Cell(panels.amount(each, figure.unit, figure.places)) for each in values]
            rows.append([*self._about(days, link), *cells])
        name = "Days" if now.step == Step.RANGE else now.step.capitalize()
        headings = [name, "Run" if now.step == Step.DAY else "Days", *panels.value_headings(figure)]
        return Sheet(f"{figure.title} by {now.step}", headings, rows[::-1], words=2)

    def _about(self, days: DayRange, link: str) -> list[Cell]:
        standing, name = self.window.standing, panels.step_words(days, self.window.range)
        if self.window.step != Step.DAY:
            counts = standing.within(days).counts
            said = {"not settled": Status.UNSETTLED, "provisional": Status.PROVISIONAL}
            short = [f"{counts[each]} {text}" for text, each in said.items() if counts[each]]
            return [Cell(name, link), Cell(", ".join(short) or "All settled")]
        if (run := standing.runs.get(days.first)) is None:
            return [Cell(name), Cell("Not settled", tag="grey")]
        keys = {key: value for key, value in self.where.items() if key in self.table.keys}
        query = urlencode({"run": run.id, "figure": self.figure.name, **keys})
        link = f"{reverse('result', args=[offered_tables.slug(self.table.name)])}?{query}"
        if run.status == Status.PROVISIONAL:
            return [Cell(name, link), Cell("Provisional", tag="amber")]
        return [Cell(name, link), Cell(run_words(run.run_type))]

    def context(self) -> dict[str, Any]:
        window, now = self.window, self.both.now
        context = {
            "title": self.table.title,
            "table": self.table,
            "slug": offered_tables.slug(self.table.name),
            "window": window,
            "kept": {"figure": self.figure.name, **self.where},
            "query": self.url().partition("?")[2],
            "choices": [each for each in self.choices if each[1]],
            "narrowed": [
                (words.label(key), panels.subject_words(key, value), self.url(**{key: ""}))
                for key, value in self.where.items()
                if key not in self.table.apart
            ],
            "older_days": now.days_before_the_table,
            "is_empty": now.is_empty,
        }
        if now.is_empty:
            return context
        return context | {
            "figure": self.figure,
            "is_a_debit": credit_sign(self.figure) < 0,
            "remark": REMARKS.get(self.table.name),
            "stats": self.stats(),
            "chart": panels.trend(window, self.both, self.figure.name, **self.where),
            "step_links": [
                (step.capitalize(), self.url(by=step), step == window.step)
                for step in (Step.DAY, Step.WEEK, Step.MONTH)
            ],
            "parts": self.parts(),
            "steps": self.steps(),
            "every_figure": self.every_figure(),
        }


@access(SIGNED_IN)
@require_safe
def over_time(request: PortalRequest, table: str) -> HttpResponseBase:
    described, window = offered_tables.table_at(table), Window.asked_by(request)
    if window.latest is None:
        return nothing_settled(request, described.title)
    context = TablePage(request, described, window).context()
    return render(request, "over_time/table.html", context, status=400 if window.fault else 200)


@access(SIGNED_IN)
@require_safe
@limited("downloads", "GET")
def download(request: PortalRequest, table: str, kind: str) -> HttpResponseBase:
    """Every figure of each subject, in each step. An analyst's CSV is what `export` writes."""
    described, window = offered_tables.table_at(table), Window.asked_by(request)
    back = redirect(f"{reverse('over_time', args=[table])}?{request.GET.urlencode()}")
    if window.fault:
        return back
    totals = Totals.of(described.name, window.standing, request.actor, window.step)
    rows = totals.where(_narrowing(request, described)).listed(*measures.subjects(described))
    name = f"{described.name}-{window.range.first}-to-{window.range.last}"
    if kind == "csv":
        return downloads.csv(name, [rows])
    if len(rows) > (most := MOST_ROWS[kind]):
        messages.error(request, f"This format holds at most {most:,} rows. Download CSV instead.")
        return back
    return downloads.xlsx(name, rows)


def offered(
    window: Window, names: Collection[str] = results.RESULT_TABLES
) -> dict[str, list[dict[str, Any]]]:
    """By heading, the tables that hold something for the actor in a range, each with a total."""
    heading_of = {t.name: name for name, group in offered_tables.HEADINGS.items() for t in group}
    groups: dict[str, list[dict[str, Any]]] = {}
    for name in names:
        table = results.RESULT_TABLES[name]
        both, unmade = window.read_if_made(name)
        if both.now.is_empty and not (unmade and offered_tables.concerns(table, window.actor)):
            continue
        has_one_total = not (table.apart or unmade)
        stat = Stat.of(both, first_figure(table).name) if has_one_total else None
        entry = {"table": table, "url": window.url(name), "stat": stat}
        groups.setdefault(heading_of.get(name, offered_tables.OTHER_HEADING), []).append(entry)
    return groups


@access(SIGNED_IN)
@require_safe
def index(request: PortalRequest) -> HttpResponseBase:
    window, title = Window.asked_by(request), "Results over time"
    if window.latest is None:
        return nothing_settled(request, title)
    window.step = Step.RANGE
    context = {"title": title, "window": window, "groups": offered(window)}
    return render(request, "over_time/index.html", context, status=400 if window.fault else 200)


urlpatterns = [
    path("over-time/", index, name="over_time_index"),
    path("over-time/<slug:table>/", over_time, name="over_time"),
    path("over-time/<slug:table>.csv", download, {"kind": "csv"}, name="over_time_csv"),
    path("over-time/<slug:table>.xlsx", download, {"kind": "xlsx"}, name="over_time_xlsx"),
]
MENU = [MenuItem("Results over time", "over_time_index", "Results", order=5)]
