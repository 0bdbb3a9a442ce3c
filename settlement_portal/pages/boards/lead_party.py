"""A Virtual Lead Party's or Virtual Trading Party's home: what did I earn, and did we deliver?"""

from collections import defaultdict
from collections.abc import Mapping
from decimal import Decimal
from typing import Any, NamedTuple

import polars as pl
from django.urls import reverse

from calculations.pages.over_time import panels
from calculations.pages.over_time.panels import Cell, Sheet, Stat
from calculations.pages.over_time.window import Compared, Window
from calculations.publication.over_time.totals import Totals
from registers.models.tables.balancing_services import MsidPair
from registers.pages.common.catalogue import catalogue
from settlement_portal.pages.boards import owed
from settlement_portal.pages.boards.board import (
    PERCENT,
    ROWS_SHOWN,
    Board,
    Link,
    Panel,
    percent,
    some_of,
    volume_of,
)
from settlement_portal.pages.boards.charges import Charges
from settlement_portal.pages.boards.wholesale import Trades

UNITS, METERS = "bm_unit_charges", "meter_delivered_volumes"
OUTSIDE_THE_CODE = (
    "Your buyers pay you outside the Code, so these earnings leave out the price of what you sold. "
    "They are your Trading Charges: instructions and imbalance, less the compensation that you pay "
    "on instructed volumes. Suppliers fund the compensation on wholesale volumes."
)


class Delivery(NamedTuple):
    """MWh of instructions in each direction, and of those not delivered. None is negative."""

    up: Decimal
    down: Decimal
    short: Decimal

    @classmethod
    def of(cls, sums: Mapping[str, Any]) -> "Delivery":
        def size(*names: str) -> Decimal:
            return sum((abs(Decimal(sums[f"{name}_mwh"] or 0)) for name in names), Decimal(0))

        short = size("non_delivered_offer", "non_delivered_bid")
        return cls(size("offer", "rr_offer"), size("bid", "rr_bid"), short)

    @property
    def instructed(self) -> Decimal:
        return self.up + self.down

    @property
    def delivered(self) -> Decimal:
        return self.instructed - self.short

    @property
    def share(self) -> Decimal | None:
        return percent(self.delivered, self.instructed)


def delivery_stats(window: Window, both: Compared, **where: str) -> list[Stat]:
    now, before = (
        Delivery.of(each.by().row(0, named=True)) if each.standing.runs else None for each in both
    )
    if now is None or not now.instructed:
        return []
    mwh, url = both.now.figure("offer_mwh"), window.url(UNITS, figure="offer_mwh", **where)
    short = window.url(UNITS, figure="non_delivered_offer_mwh", **where)
    instructed = now.instructed, before.instructed if before else None
    share = now.share, before.share if before else None
    return [
        Stat.comparing(both, mwh, "Instructed", *instructed, url=url),
        Stat.comparing(both, PERCENT, "Delivered as instructed", *share, url=short),
    ]


def _by_unit(window: Window, totals: Totals) -> Panel | None:
    units = {row["bm_unit_id"]: Delivery.of(row) for row in totals.by("bm_unit_id").to_dicts()}
    if not units:
        return None
    rows = [
        [
            Cell(unit, window.url(UNITS, figure="offer_mwh", bm_unit_id=unit)),
            *(Cell(panels.amount(mwh, "MWh")) for mwh in (each.up, each.down, each.delivered)),
            Cell(panels.amount(each.share, "%", 1)),
        ]
        for unit, each in sorted(units.items(), key=lambda pair: -pair[1].instructed)[:ROWS_SHOWN]
    ]
    headings = ["BM Unit", "Told up, MWh", "Told down, MWh", "Delivered, MWh", "Share"]
    return Panel(
        "Instructed against delivered",
        sheet=Sheet("Instructed against delivered, by BM Unit", headings, rows),
        more=Link("All units", window.url(UNITS, figure="offer_mwh")),
        note=f"{some_of(len(units), 'units')} Delivered is what was instructed in either "
        "direction, less the non-delivered volume.",
    )


def by_pair(window: Window) -> Panel | None:
    """Each pair's meters together. A pair that changed unit stands under its last in the range."""
    both, days = window.read(METERS), window.range
    if both.now.is_empty:
        return None
    pairs = MsidPair.objects.visible_to(window.actor).filter(effective_from__lte=days.last)
    held = pairs.exclude(effective_to__lt=days.before.first).order_by("effective_from")
    pair_of: dict[tuple[str, ...], tuple[str, ...]] = {}
    about: dict[tuple[str, ...], tuple[int, str]] = {}
    for pk, party, unit, *msids in held.values_list(
        "pk", "party_id", "bm_unit_id", "import_msid", "export_msid"
    ):
        pair_of |= {(party, msid): (party, msids[0]) for msid in msids if msid}
        about[party, msids[0]] = pk, unit

    def sums(totals: Totals) -> dict[tuple[str, ...], Decimal]:
        found: dict[tuple[str, ...], Decimal] = defaultdict(Decimal)
        for meter, mwh in totals.each("delivered_mwh", "party_id", "msid").items():
            found[pair_of.get(meter, meter)] += mwh or 0
        return found

    now, before = map(sums, both)
    largest = sorted(now, key=lambda pair: -abs(now[pair]))[:ROWS_SHOWN]
    entry, rows, has_before = catalogue()["msid_pairs"], [], bool(both.before.standing.runs)
    for pair in largest:
        pk, unit = about.get(pair, (0, ""))
        url = reverse("record", args=[entry, pk]) if pk else window.url(METERS, msid=pair[1])
        bar = percent(abs(now[pair]), abs(now[largest[0]]))
        cells = [Cell(pair[1], url, unit or ""), Cell(panels.amount(now[pair], "MWh"), bar=bar)]
        rows.append(cells + [Cell(panels.amount(before[pair], "MWh"))] * has_before)
    headings = ["MSID Pair", "Delivered, MWh", *[panels.before_heading(both)] * has_before]
    return Panel(
        "Delivered by pair",
        sheet=Sheet("Delivered by MSID Pair", headings, rows),
        more=Link("All meters", window.url(METERS)),
        note=f"{some_of(len(now), 'pairs')} Net, and before losses. Positive is more output or "
        "less demand.",
    )


def board(window: Window) -> Board:
    made = Board("What did I earn, and did we deliver?")
    section, charges = made.ranged, Charges(window)
    units = window.read(UNITS)
    # A Party that is also a Supplier has other units, which are never instructed.
    moved = pl.any_horizontal(pl.col("^(rr_)?(offer|bid)_mwh$") != 0)
    told = units.now.rows.filter(moved)["bm_unit_id"].unique().to_list()
    due = owed.DeliveredVolumes(window.actor)
    trades = Trades(window)
    if charges:
        section.stats.append(charges.net("Net earnings under the Code" if trades else "Earned"))
    if trades:
        section.stats += trades.stats()
        section.notice = OUTSIDE_THE_CODE
        section.add(trades.chart(), trades.by_step())
    if charges:
        section.add(charges.by_step("Earned, by charge"), charges.by_charge())
    if not trades:
        section.stats += delivery_stats(window, units)
    section.stats.append(due.stat())
    section.add(
        _by_unit(window, units.now.where({"bm_unit_id": told})), due.panel(), by_pair(window)
    )
    section.add(volume_of("vlp", window))
    return made
