"""Figures before and after something, as the comparison and what-if pages both show them."""

from datetime import date

import polars as pl

from calculations.engine.comparison import MEASURES
from calculations.engine.layout import mwh
from calculations.pages import drawing
from calculations.pages.choosing import Filters
from calculations.rules.grids import PERIOD
from registers.access import PortalRequest
from registers.pages.paging import page_of

MOVED = pl.col("change_mwh") != 0


class View:
    """One measure of a difference, narrowed by the page's filters, for results/changes.html."""

    def __init__(
        self, request: PortalRequest, filters: Filters, difference: pl.DataFrame, day: date
    ) -> None:
        present = [name for name in MEASURES if name in difference["measure"]] or [*MEASURES][:1]
        moved = [name for name in present if name in difference.filter(MOVED)["measure"]]
        asked = request.GET.get("measure", "")
        self.measure = asked if asked in present else (moved or present)[0]
        self.title = MEASURES[self.measure].title
        self.also_moved = [MEASURES[name].title for name in moved if name != self.measure]
        filters.pick_one(
            "measure", "Figure", [(n, MEASURES[n].title) for n in present], self.measure
        )

        whole_day = filters.narrow(difference.filter(measure=self.measure), ["bm_unit_id"])
        self.rows = filters.narrow(whole_day, [PERIOD])
        self.totals = self.rows.select(pl.col("^.*_mwh$").sum()).row(0, named=True)
        change = mwh("change_mwh", "Change by BM Unit")
        self.chart = drawing.by_period(
            whole_day.filter(MOVED), change, ["bm_unit_id"], day, "stacked"
        )
        largest = self.rows.filter(MOVED).sort(-pl.col("change_mwh").abs(), "bm_unit_id", PERIOD)
        self.moved_count = len(largest)
        self.page = page_of(request, largest)
        self.listed = self.page.rows.to_dicts()
