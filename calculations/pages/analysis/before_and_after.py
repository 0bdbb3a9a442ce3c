"""Figures before and after something, as the comparison and what-if pages both show them."""

from dataclasses import replace
from datetime import date
from decimal import Decimal
from urllib.parse import urlencode

import polars as pl

from calculations.engine.alternatives.comparison import MEASURES
from calculations.pages.choosing import Filters
from calculations.pages.figures import drawing
from calculations.rules.grids import PERIOD
from registers.access import PortalRequest
from registers.domain.quantities import round_half_away
from registers.pages.common import words
from registers.pages.common.paging import page_of

MOVED = pl.col("change") != 0


class View:
    """One measure of a difference, narrowed by the page's filters, for results/changes.html."""

    def __init__(
        self, request: PortalRequest, filters: Filters, difference: pl.DataFrame, day: date
    ) -> None:
        present = _measures_in(difference) or [*MEASURES][:1]
        moved, asked = _measures_in(difference.filter(MOVED)), request.GET.get("measure", "")
        self.measure = asked if asked in present else (moved or present)[0]
        self.figure, self.subject = MEASURES[self.measure].figure, MEASURES[self.measure].subject
        self.subject_title = words.label(self.subject) if self.subject else ""
        self.also_moved = [(n, MEASURES[n].figure.title) for n in moved if n != self.measure]
        choices = [(name, MEASURES[name].figure.title) for name in present]
        filters.pick_one("measure", "Figure", choices, self.measure)

        self.day = day
        self.subjects = [self.subject] if self.subject else []
        whole_day = filters.narrow(difference.filter(measure=self.measure), self.subjects)
        self.rows = filters.narrow(whole_day, [PERIOD])
        self.totals = {
            name: round_half_away(self.overall(self.rows[name]), self.figure.places or 0)
            for name in ("before", "after", "change")
        }
        change = replace(self.figure, name="change", title="Change")
        if self.subject:
            change = replace(change, title=f"Change by {self.subject_title}")
            self.chart = drawing.by_period(
                whole_day.filter(MOVED), change, self.subjects, day, "stacked"
            )
        else:
            self.chart = drawing.of_figures(change.title, whole_day, [change], day, "bar")
        largest = self.rows.filter(MOVED).sort(-pl.col("change").abs(), *self.subjects, PERIOD)
        self.moved_count = len(largest)
        self.page = page_of(request, largest)
        self.listed = [(row, self._only(request, row)) for row in self.page.rows.to_dicts()]

    def overall(self, values: pl.Series) -> Decimal:
        """The sum of some of the chosen figures or their changes. Prices have a mean instead."""
        return Decimal(values.sum()) / (1 if self.subject else len(self.rows) or 1)

    def _only(self, request: PortalRequest, row: dict) -> str:
        """The query that narrows the page to one figure."""
        query = request.GET.dict() | {key: row[key] for key in ("measure", *self.subjects, PERIOD)}
        return "?" + urlencode({key: value for key, value in query.items() if key != "page"})


def _measures_in(rows: pl.DataFrame) -> list[str]:
    found = set(rows["measure"].unique())
    return [name for name in MEASURES if name in found]
