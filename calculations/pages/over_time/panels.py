"""What pages over time are built from: a total beside the one before, a chart and a table."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import NamedTuple
from urllib.parse import urlencode

import polars as pl

from calculations.engine.table_description import Figure
from calculations.pages.over_time.window import Compared, Window
from calculations.publication.over_time import measures
from calculations.publication.over_time.ranges import DayRange, Step
from calculations.publication.over_time.standing import Status
from calculations.publication.over_time.totals import Totals
from registers.pages.common import headlines, words
from registers.pages.common.charts import Band, Chart, Series

#: With more steps than this, a total is a line.
MOST_BARS = 35
#: As wide as a digit. It lines up the bars beside figures of different lengths.
FIGURE_SPACE = "\N{FIGURE SPACE}"
NO_FIGURE = "\N{EN DASH}"


def subject_words(key: str, value: str | None) -> str:
    if not value:
        return "Not stated"
    return words.show_named(key, value)


def amount(value: Decimal | None, unit: str, places: int | None = 3) -> str:
    """A figure in a table, whose heading gives any unit but pounds."""
    if value is None:
        return NO_FIGURE
    digits = words.show(value, places)
    return headlines.with_unit(digits, unit) if unit in ("£", "%") else digits


def change(now: Decimal | None, before: Decimal | None, unit: str) -> str:
    """As a percentage, unless that would mislead: from nothing, or across zero."""
    if now is None or before is None:
        return ""
    if now == before:
        return "No change"
    sign, size = "+" if now > before else "\N{MINUS SIGN}", abs(now - before)
    if unit == "%":
        return f"{sign}{size:.1f} points"
    if before > 0 and now >= 0 and (share := 100 * size / before) < 1000:
        return f"{sign}{share:.{1 if share >= Decimal('0.1') else 2}f}%"
    return sign + headlines.headline(size, unit)


def is_like_for_like(both: Compared, figure: Figure) -> bool:
    """A sum over a period with days missing says nothing beside one that has them all."""
    whole = all(each.standing.is_whole and not each.days_before_the_table for each in both)
    return whole or not figure.adds


@dataclass(frozen=True)
class Stat:
    """A headline, for over_time/stats.html."""

    title: str
    value: Decimal | int | None
    unit: str = ""
    url: str = ""
    change: str = ""
    note: str = ""
    is_chosen: bool = False

    @classmethod
    def of(cls, both: Compared, name: str, title: str = "", url: str = "") -> Stat:
        figure = both.now.figure(name)
        title = title or (figure.title if figure.adds else f"{figure.title}, mean")
        values = (each.total(name) for each in both)
        return cls.comparing(both, figure, title, *values, url=url)

    @classmethod
    def comparing(
        cls,
        both: Compared,
        figure: Figure,
        title: str,
        now: Decimal | None,
        before: Decimal | None,
        *,
        url: str = "",
    ) -> Stat:
        stat = cls(title, now, figure.unit, url)
        if before is None:
            return replace(stat, note="No figure for the period before")
        was = headlines.headline(before, figure.unit)
        if is_like_for_like(both, figure):
            moved = change(now, before, figure.unit)
            return replace(stat, change=moved, note=f"from {was}")
        return replace(stat, note=f"{before_heading(both)}: {was}")


def before_heading(both: Compared) -> str:
    """It counts the days that have figures, unless all of them do."""
    standing = both.before.standing
    days = len(standing.runs) - both.before.days_before_the_table
    if days == len(standing.range):
        return "Period before"
    return f"Before, {days:,} of {len(standing.range):,} days"


def step_words(days: DayRange, within: DayRange) -> str:
    said = f"{days.first:%a} {days}" if len(days) == 1 else str(days)
    return said.removesuffix(f" {days.last.year}" * (within.first.year == within.last.year))


def chart(
    title: str, totals: Totals, series: Sequence[Series], figure: Figure, **options: object
) -> Chart:
    """Some series over a range's steps, with its unsettled and provisional days marked."""
    steps, standing, by_day = totals.steps, totals.standing, totals.step == Step.DAY
    provisional = {day for day, run in standing.runs.items() if run.status == Status.PROVISIONAL}
    marked = [at for at, step in enumerate(steps) if any(day in step for day in provisional)]
    return Chart(
        title,
        [step.first if by_day else _axis_words(step, totals.step) for step in steps],
        series,
        figure.unit,
        x_title="Settlement Day" if by_day else _AXES[totals.step],
        places=2
        if figure.unit.startswith("£")
        else min(figure.places or 0, 3 if figure.unit else 6),
        from_zero=figure.adds,
        band=Band("Provisional" if by_day else "Has provisional days", marked),
        missing_name="Not settled"
        if figure.adds and not totals.days_before_the_table
        else "No figure",
        **options,  # type: ignore[arg-type]
    )


_AXES = {Step.WEEK: "Week starting", Step.MONTH: "Month", Step.RANGE: "Days"}


def _axis_words(days: DayRange, step: Step) -> str:
    return f"{days.first:%b %Y}" if step == Step.MONTH else f"{days.first.day} {days.first:%b}"


def earlier_series(both: Compared, name: str) -> Series | None:
    """The period before, step for step, where its steps are of the same kind."""
    now, before = both
    if not before.standing.runs:
        return None
    if now.step != Step.DAY and not all(
        abs(len(mine) - len(theirs)) <= (3 if now.step == Step.MONTH else 0)
        for mine, theirs in zip(now.steps[:1], before.steps[:1], strict=True)
    ):
        return None
    values = [*before.series(name), *[None] * len(now.steps)][: len(now.steps)]
    return Series(str(before.standing.range), values)


def trend(window: Window, both: Compared, name: str, title: str = "", **where: str) -> Chart:
    """One figure by step, beside the period before. Each step opens into its parts."""
    now, figure = both.now, both.now.figure(name)
    return chart(
        title or (figure.title if figure.adds else f"{figure.title}, mean"),
        now,
        [Series(str(window.range), now.series(name))],
        figure,
        kind="bar" if figure.adds and len(now.steps) <= MOST_BARS else "line",
        before=earlier_series(both, name),
        links=step_links(window, now, name, **where),
    )


def step_links(window: Window, totals: Totals, name: str, **where: str) -> list[str]:
    runs, base = totals.standing.runs, window.url(totals.table.name).partition("?")[0]
    query = urlencode({"figure": name, **where})
    return [
        f"{base}?from={step.first}&to={step.last}&{query}"
        if any(day in runs for day in step.days)
        else ""
        for step in totals.steps
    ]


class Cell(NamedTuple):
    text: str
    url: str = ""
    #: Smaller words beneath it.
    note: str = ""
    #: The length of a bar beside it, as a percentage.
    bar: Decimal | None = None
    #: The colour of a tag, if it is one.
    tag: str = ""


@dataclass(frozen=True)
class Sheet:
    """A short table, for over_time/sheet.html. Its first `words` columns are not numbers."""

    caption: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    words: int = 1
    total: Sequence[Cell] = ()

    def __bool__(self) -> bool:
        return bool(self.rows)


def heading(title: str, unit: str) -> str:
    return f"{title}, {unit}" if unit not in ("", "£", "%") else title


def largest_first(totals: Totals, key: str, figure: Figure) -> pl.DataFrame:
    size = pl.col(measures.value_column(figure))
    found = totals.by(key, figures=[figure])
    order = size.abs() if figure.adds else size
    return found.sort(order, descending=True, nulls_last=True, maintain_order=True)


def parts(
    both: Compared,
    key: str,
    figure: Figure,
    rows: pl.DataFrame,
    link: Callable[[str], str],
    places: int | None = 3,
) -> Sheet:
    """Some rows of `largest_first`, each beside the period before."""
    column, unit = measures.value_column(figure), figure.unit
    shown = both.before.where({key: rows[key].drop_nulls().to_list()})
    before: Mapping[tuple[str, ...], Decimal | None] = shown.each(figure.name, key)
    nothing = Decimal(0) if figure.adds and both.before.total(figure.name) is not None else None
    largest = max((abs(value) for value in rows[column].drop_nulls()), default=0)
    has_before, alike = bool(both.before.standing.runs), is_like_for_like(both, figure)
    listed, width = [], max((len(amount(value, unit, places)) for value in rows[column]), default=0)
    for row in rows.iter_rows(named=True):
        name, now = row[key], row[column]
        was = before.get((name,), nothing) if name is not None else None
        bar = 100 * abs(now) / largest if figure.adds and now and len(rows) > 1 else None
        cells = [Cell(subject_words(key, name), link(name) if name else "")]
        cells += [Cell(amount(now, unit, places).rjust(width if bar else 0, FIGURE_SPACE), bar=bar)]
        cells += [Cell(amount(row[c], unit, places)) for c in measures.columns_of(figure)[1:]]
        cells += [Cell(amount(was, unit, places))] * has_before
        listed.append(cells + [Cell(change(now, was, unit))] * (has_before and alike))
    headings = [words.label(key), *value_headings(figure)]
    headings += [before_heading(both)] * has_before + ["Change"] * (has_before and alike)
    return Sheet(f"{figure.title} by {words.label(key)}", headings, listed)


def value_headings(figure: Figure) -> list[str]:
    if figure.adds:
        return [heading(figure.title, figure.unit)]
    return [heading("Mean", figure.unit), "Lowest", "Highest"]
