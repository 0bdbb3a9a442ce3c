"""A Party's Trading Charges, each as what it was paid: the sums of its daily statements."""

from dataclasses import replace
from decimal import Decimal

from calculations.engine.table_description import Figure
from calculations.engine.trading.result_tables import NET
from calculations.pages.over_time import panels
from calculations.pages.over_time.panels import Cell, Sheet, Stat
from calculations.pages.over_time.window import Compared, Window
from calculations.publication.over_time import measures
from calculations.rules.trading.charges import CREDIT_SIGNS
from registers.pages.common.charts import Series
from settlement_portal.pages.boards.board import Board, Link, Panel

TABLE = "daily_trading_charges"
COMPENSATED = {"supplier_compensation_gbp": "Received", "mutualised_compensation_gbp": "Funded"}


def _paid(value: Decimal | None, charge: Figure) -> Decimal | None:
    sign = 1 if charge.name == NET.name else CREDIT_SIGNS[charge.name.removesuffix("_gbp")]
    return value and value * sign


class Charges:
    def __init__(self, window: Window, **where: str) -> None:
        self.window, self.where = window, where
        self.both: Compared = window.read(TABLE).where(where)
        every = (each for each in measures.quantities(self.both.now.table) if each.name != NET.name)
        #: Those that are not zero on every day of both periods.
        self.charges = [c for c in every if any((t.rows[c.name] != 0).any() for t in self.both)]

    def __bool__(self) -> bool:
        return not self.both.now.is_empty

    def _url(self, name: str = NET.name) -> str:
        return self.window.url(TABLE, figure=name, **self.where)

    def net(self, title: str) -> Stat:
        return Stat.of(self.both, NET.name, title, self._url())

    def by_step(self, title: str) -> Panel:
        now = self.both.now
        series = [
            Series(charge.title, [_paid(value, charge) for value in now.series(charge.name)])
            for charge in self.charges or [NET]
        ]
        before = panels.earlier_series(self.both, NET.name)
        chart = panels.chart(
            title,
            now,
            series,
            NET,
            kind="stacked",
            before=before and Series("Net, period before", before.values),
            links=panels.step_links(self.window, now, NET.name, **self.where),
        )
        return Panel(chart=chart)

    def by_charge(self) -> Panel:
        return self._listed("By charge", self.charges, NET)

    def compensation(self) -> Panel | None:
        """What a Supplier received and funded. They are its own sums, which name nobody."""
        if not any(each in self.charges for each in map(self.both.now.figure, COMPENSATED)):
            return None
        named = [replace(self.both.now.figure(n), title=t) for n, t in COMPENSATED.items()]
        return replace(
            self._listed("Compensation", named),
            note="You receive it for energy that Lead Parties moved at your customers' meters, and "
            "fund a share of the wholesale part by your Final Demand. You pay a negative amount.",
        )

    def _listed(self, title: str, charges: list[Figure], net: Figure | None = None) -> Panel:
        has_before = bool(self.both.before.standing.runs)
        alike = has_before and panels.is_like_for_like(self.both, NET)

        def row(charge: Figure) -> list[Cell]:
            now, before = (_paid(each.total(charge.name), charge) for each in self.both)
            cells = [Cell(charge.title, self._url(charge.name)), Cell(panels.amount(now, "£", 2))]
            cells += [Cell(panels.amount(before, "£", 2))] * has_before
            moved = (now or Decimal(0)) - (before or 0)
            return cells + [Cell("+" * (moved > 0) + panels.amount(moved, "£", 2))] * alike

        headings = ["Charge", "Amount", *[panels.before_heading(self.both)] * has_before]
        headings += ["Change"] * alike
        rows, total = list(map(row, charges)), row(net) if net else []
        caption = "Trading Charges by charge" if net else title
        return Panel(
            title,
            sheet=Sheet(caption, headings, rows or [total], total=total * bool(rows)),
            more=Link("All charges", self._url()),
            note="A positive amount is paid to you, and you pay a negative one.",
        )


def board(window: Window) -> Board:
    """The home of a Party whose role has no other, such as a generator."""
    made, paid = Board("What was I paid, and what did I pay?"), Charges(window)
    if paid:
        made.ranged.stats.append(paid.net("Trading Charges, net credit"))
        made.ranged.add(paid.by_step("Trading Charges paid to you"), paid.by_charge())
    return made
