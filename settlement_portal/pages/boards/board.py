"""What a board is made of. over_time/board.html draws one."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from calculations.engine.table_description import Figure
from calculations.pages.over_time.panels import Sheet, Stat, trend
from calculations.pages.over_time.window import Window
from registers.domain.quantities import round_half_away
from registers.pages.common.charts import Chart

ROWS_SHOWN = 8
PERCENT = Figure("share", "Share", "%", 1)
#: The volume that each role's home charts: its title, table and figure.
HEADLINES = {
    "analyst": ("Demand of all Suppliers", "supplier_takes", "deemed_take_mwh"),
    "supplier": ("Your Deemed Take", "supplier_takes", "deemed_take_mwh"),
    "vlp": ("Demand of your Secondary BM Units", "secondary_bm_unit_volumes", "demand_mwh"),
    "netso": ("Delivered by your pairs", "meter_delivered_volumes", "delivered_mwh"),
}


class Link(NamedTuple):
    text: str
    url: str


@dataclass(frozen=True)
class Panel:
    """A chart, or a heading over a table or some words."""

    title: str = ""
    chart: Chart | None = None
    sheet: Sheet | None = None
    text: str = ""
    #: Where its figures are in full.
    more: Link | None = None
    #: Other ways to order it, each with whether it is the current one.
    orders: Sequence[tuple[str, str, bool]] = ()
    buttons: Sequence[Link] = ()
    note: str = ""
    #: Whether it takes the page's whole width.
    is_wide: bool = False
    #: A template of its own, in place of the usual table.
    template: str = ""
    #: The id that links within the page know it by.
    anchor: str = ""


@dataclass
class Section:
    stats: list[Stat] = field(default_factory=list)
    panels: list[Panel] = field(default_factory=list)
    #: What to know of the headlines. It stands beneath them.
    notice: str = ""

    def add(self, *panels: Panel | None) -> None:
        """A panel with nothing to say is None, and is left out."""
        self.panels += filter(None, panels)

    def __bool__(self) -> bool:
        return bool(self.stats or self.panels)


@dataclass
class Board:
    question: str
    #: What is so now, whatever the range. It comes first.
    present: Section = field(default_factory=Section)
    ranged: Section = field(default_factory=Section)
    #: Whether the range's figures come from runs, so that it says which days are settled.
    by_runs: bool = True


def volume_of(role: str, window: Window, *, is_wide: bool = False) -> Panel | None:
    title, table, figure = HEADLINES[role]
    if (both := window.read(table)).now.is_empty:
        return None
    return Panel(chart=trend(window, both, figure, title), is_wide=is_wide)


def percent(part: Decimal | None, whole: Decimal | None) -> Decimal | None:
    """To two places, which is as exact as a share is given."""
    return round_half_away(100 * part / whole, 2) if part is not None and whole else None


def some_of(count: int, what: str) -> str:
    return f"The largest {ROWS_SHOWN} of {count:,} {what}." if count > ROWS_SHOWN else ""
