"""A Virtual Trading Party's sales, against the deviation from its baseline that met them (P415)."""

from decimal import Decimal

from django.urls import reverse

from calculations.engine.trading.result_tables import NET
from calculations.pages.over_time import panels
from calculations.pages.over_time.panels import Cell, Sheet, Stat
from calculations.pages.over_time.window import Compared, Window
from calculations.publication.over_time.ranges import DayRange, Step
from registers.pages.common.charts import Series
from settlement_portal.pages.boards import charges
from settlement_portal.pages.boards.board import ROWS_SHOWN, Link, Panel

ACCOUNTS = "account_imbalances"
SOLD, DEVIATION, IMBALANCE = VOLUMES = "contracted_mwh", "deviation_mwh", "imbalance_mwh"
TITLES = {SOLD: "Sold less bought", DEVIATION: "Wholesale deviation"}


class Trades:
    """Those of the actor's Parties that hold the role. False if it has none, or no figures."""

    def __init__(self, window: Window) -> None:
        self.window = window
        self.party_ids = [p.party_id for p in window.actor.parties if "vtp" in p.roles]

    def __bool__(self) -> bool:
        return bool(self.party_ids) and not self._own(ACCOUNTS).now.is_empty

    def _own(self, table: str) -> Compared:
        return self.window.read(table).where({"party_id": self.party_ids})

    def _url(self, figure: str) -> str:
        only = {} if self.party_ids[1:] else {"party_id": self.party_ids[0]}
        return self.window.url(ACCOUNTS, figure=figure, **only)

    def stats(self) -> list[Stat]:
        return [Stat.of(self._own(ACCOUNTS), n, title, self._url(n)) for n, title in TITLES.items()]

    def _opens(self, days: DayRange) -> str:
        """A day opens its advice note, and a longer step the home page for its days."""
        if self.window.step != Step.DAY:
            return f"?as=lead-party&from={days.first}&to={days.last}"
        if (run := self.window.standing.runs.get(days.first)) is None:
            return ""
        if self.party_ids[1:]:
            return reverse("run", args=[run.id])
        return reverse("advice_note", args=[run.id, self.party_ids[0]])

    def chart(self) -> Panel:
        now = self._own(ACCOUNTS).now
        series = [Series(title, now.series(name)) for name, title in TITLES.items()]
        links = list(map(self._opens, now.steps))
        title = "Deviation against what you sold"
        return Panel(
            chart=panels.chart(title, now, series, now.figure(SOLD), kind="bar", links=links)
        )

    def by_step(self) -> Panel:
        """The latest steps in which anything was sold or moved, and the whole range."""
        accounts, paid = self._own(ACCOUNTS).now, self._own(charges.TABLE).now

        def cells(first: Cell, pounds: Decimal | None, *volumes: Decimal | None) -> list[Cell]:
            amounts = [panels.amount(pounds, "£", 2), *(panels.amount(v, "MWh") for v in volumes)]
            return [first, *map(Cell, amounts)]

        steps = zip(
            accounts.steps, paid.series(NET.name), *map(accounts.series, VOLUMES), strict=True
        )
        rows = [
            cells(Cell(panels.step_words(days, self.window.range), self._opens(days)), *figures)
            for days, *figures in steps
            if any(figures)
        ][::-1]
        total = cells(Cell("All"), paid.total(NET.name), *map(accounts.total, VOLUMES))
        by_day = self.window.step == Step.DAY
        headings = ["Day" if by_day else "Days", "Net earnings", "Sold, MWh", "Deviation, MWh"]
        title = "Your trades"
        return Panel(
            title,
            sheet=Sheet(title, [*headings, "Imbalance, MWh"], rows[:ROWS_SHOWN], total=total),
            more=Link("Every day", self._url(IMBALANCE)),
            note=f"The latest {ROWS_SHOWN} of {len(rows):,}. "
            * (len(rows) > ROWS_SHOWN)
            + "Deviation is from your baseline, less what was delivered on an instruction. If it "
            "falls short of what you sold, you buy the rest at the imbalance price."
            + " Open a day for its baselines and readings."
            * by_day,
        )
