"""A Supplier's home: what am I settled for, and what did my declarations save?"""

from decimal import Decimal

import polars as pl
from django.db.models import Exists, OuterRef
from django.urls import reverse

from calculations.engine.trading.result_tables import NET
from calculations.models.runs import Run
from calculations.pages.over_time import panels
from calculations.pages.over_time.panels import Cell, Sheet, Stat
from calculations.pages.over_time.window import Compared, Window
from calculations.publication import results
from calculations.publication.over_time import summaries
from calculations.publication.over_time.totals import Totals
from calculations.rules.supplier_volumes.data_quality import METERS_NAMED, SOURCES
from registers.actors import Actor
from registers.models.tables.declarations import EmrDeclaration
from registers.models.tables.shared_meters import SharedMeter
from registers.pages.common.catalogue import catalogue
from registers.pages.common.words import show
from settlement_portal.pages.boards import charges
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

TAKES, DECLARED, QUALITY = "supplier_takes", "declaration_volumes", "supplier_data_quality"
SHARES, WHOLES, METERS = "shared_meter_allocations", "shared_meter_totals", "poorly_read_meters"
CHARGEABLE = "chargeable_demand"
#: How many of the latest reruns are looked through for one that changed something.
RERUNS_SEARCHED = summaries.PROMPT_SUMMARIES // 2
RERUNS_SHOWN = 5


def _actual_share(totals: Totals) -> Decimal | None:
    mwh = [totals.total(f"{source}_mwh") or Decimal(0) for source in SOURCES]
    return percent(mwh[0], sum(mwh, Decimal(0)))


def actual_share(window: Window, **where: str) -> Stat:
    both, url = window.read(QUALITY).where(where), window.url(QUALITY, **where)
    now, before = map(_actual_share, both)
    return Stat.comparing(both, PERCENT, "On actual readings", now, before, url=url)


def _reruns() -> list[tuple[Run, Run]]:
    """The runs that last displaced another as their day's latest, each after that other."""
    official = Run.objects.published().official().only("settlement_date", "run_type", "finished_at")
    earlier = official.filter(
        settlement_date=OuterRef("settlement_date"), finished_at__lt=OuterRef("finished_at")
    )
    later = official.filter(Exists(earlier)).exclude(became_latest=False).order_by("-finished_at")
    reruns = list(later[:RERUNS_SEARCHED])
    of_days = list(
        official.filter(settlement_date__in={r.settlement_date for r in reruns}).latest_first()
    )
    return [
        (before, run)
        for run in reruns
        for before in [next(each for each in of_days if _came_before(each, run))]
        if run.outranks(before)
    ]


def _came_before(other: Run, run: Run) -> bool:
    assert other.finished_at is not None
    assert run.finished_at is not None
    return other.settlement_date == run.settlement_date and other.finished_at < run.finished_at


def _later_runs(actor: Actor) -> Panel | None:
    if not (reruns := _reruns()):
        return None

    def moved(name: str, column: str) -> list[Decimal]:
        table = results.RESULT_TABLES[name]
        found = summaries.of_runs(table, {run.pk for pair in reruns for run in pair})
        own = results.may_see(table, actor)
        sums = {pk: Decimal(rows.filter(own)[column].sum()) for pk, rows in found.items()}
        return [sums.get(new.pk, Decimal(0)) - sums.get(old.pk, 0) for old, new in reruns]

    changes = zip(
        reruns, moved(TAKES, "deemed_take_mwh"), moved(charges.TABLE, NET.name), strict=True
    )
    rows = [
        [
            Cell(show(new.settlement_date), reverse("compare", args=[old.pk, new.pk])),
            Cell(f"{old.run_type} to {new.run_type}"),
            Cell("+" * (mwh > 0) + panels.amount(mwh, "MWh", 6)),
            Cell("+" * (pounds > 0) + panels.amount(pounds, "£", 2)),
        ]
        for (old, new), mwh, pounds in changes
        if mwh or pounds
    ]
    headings = ["Day", "Runs", "Deemed Take, MWh", "Net credit"]
    return Panel(
        "What later runs changed",
        sheet=Sheet("What later runs changed", headings, rows[:RERUNS_SHOWN], words=2),
        more=Link("All runs", reverse("settlement_days")),
        note="The newest runs that moved your totals, in or out of this range. Open one for its "
        "causes." * bool(rows),
        text="" if rows else "No recent run has changed your totals.",
    )


def _declarations(window: Window, both: Compared) -> Panel | None:
    found = both.now.by("declaration_id").sort(
        "non_chargeable_mwh", descending=True, maintain_order=True
    )
    if found.is_empty():
        return None
    shown = found.head(ROWS_SHOWN)
    records = EmrDeclaration.objects.visible_to(window.actor).filter(
        declaration_id__in=shown["declaration_id"].to_list()
    )
    facilities = dict(records.order_by("effective_from").values_list("declaration_id", "facility"))

    def cells(first: Cell, sums: dict) -> list[Cell]:
        saved = percent(sums["non_chargeable_mwh"], sums["import_mwh"])
        volumes = (sums["chargeable_mwh"], sums["non_chargeable_mwh"])
        amounts = [*(panels.amount(mwh, "MWh") for mwh in volumes), panels.amount(saved, "%", 1)]
        return [first, *map(Cell, amounts)]

    rows = [
        cells(Cell(name, window.url(DECLARED, declaration_id=name), facilities.get(name, "")), row)
        for row in shown.to_dicts()
        for name in [row["declaration_id"]]
    ]
    total = cells(Cell("All"), both.now.by().row(0, named=True)) if rows[1:] else ()
    headings = ["Declaration", "Chargeable, MWh", "Non-chargeable, MWh", "Saved"]
    return Panel(
        "What your declarations saved",
        sheet=Sheet("Import by EMR Declaration", headings, rows, total=total),
        more=Link("By day", window.url(DECLARED)),
        note=f"{some_of(len(found), 'declarations')} Metered import, before losses and correction.",
    )


def _chargeable(window: Window, both: Compared) -> Panel | None:
    if both.now.is_empty:
        return None
    found = both.now.by("bm_unit_id").sort("chargeable_mwh", descending=True, maintain_order=True)

    def cells(first: Cell, sums: dict) -> list[Cell]:
        names = ("exempt_mwh", "chargeable_mwh", "loss_adjusted_mwh")
        return [first, *(Cell(panels.amount(sums[name], "MWh")) for name in names)]

    rows = [
        cells(Cell(row["bm_unit_id"], window.url(CHARGEABLE, bm_unit_id=row["bm_unit_id"])), row)
        for row in found.head(ROWS_SHOWN).to_dicts()
    ]
    total = cells(Cell("All"), both.now.by().row(0, named=True)) if rows[1:] else ()
    headings = ["BM Unit", "Exempt, MWh", "Chargeable, MWh", "With losses, MWh"]
    return Panel(
        "Chargeable demand",
        sheet=Sheet("Chargeable demand by BM Unit", headings, rows, total=total),
        more=Link("By day", window.url(CHARGEABLE)),
        note=f"{some_of(len(found), 'units')} What the Contracts for Difference and Capacity "
        "Market levies fall on: allocated demand, less what you declared and any exempt supply.",
    )


def shared_meters(window: Window, primary_msid: str = "") -> Panel | None:
    """A Secondary Supplier sees its own share, and not what that is a share of."""
    arrangements = SharedMeter.objects.visible_to(window.actor).filter(
        effective_from__lte=window.range.last,
        **({"primary_msid": primary_msid} if primary_msid else {}),
    )
    held = arrangements.exclude(effective_to__lt=window.range.first).order_by("effective_from")
    about = {row[0]: row[1:] for row in held.values_list("msid", "primary_msid", "pk")}
    shares = window.read(SHARES).now.where({"msid": about}).each("kwh", "msid")
    if not shares:
        return None
    wholes = window.read(WHOLES).now
    # Shares of days that have no whole reading would make too much of it.
    known = {} if wholes.days_before_the_table else wholes.each("kwh", "msid")
    entry, rows = catalogue()["shared_meters"], []
    for (msid,), kwh in sorted(shares.items(), key=lambda pair: -(pair[1] or 0))[:ROWS_SHOWN]:
        primary, pk = about[msid]
        whole, role = known.get((primary,)), "Primary" if msid == primary else f"Of {primary}"
        amounts = [panels.amount(kwh, "kWh", 1), panels.amount(whole, "kWh", 1)]
        share = percent(kwh, whole)
        first = Cell(msid, reverse("record", args=[entry, pk]), role)
        rows.append([first, *map(Cell, amounts), Cell(panels.amount(share, "%", 1))])
    return Panel(
        "How shared meters were split" if not primary_msid else "How it was split",
        sheet=Sheet("Shares of shared meters", ["MSID", "Share, kWh", "Whole, kWh", "Split"], rows),
        more=Link("By day", window.url(SHARES)),
        note=f"{some_of(len(shares), 'shares')} Only the Primary Supplier sees the whole reading.",
    )


def _poorly_read(window: Window) -> Panel | None:
    quality = window.read(QUALITY).now
    if not (quality.total("estimated_mwh") or quality.total("defaulted_mwh")):
        return None
    both, unmade = window.read_if_made(METERS)
    size = pl.col("estimated_mwh") + pl.col("defaulted_mwh")
    worst = both.now.by("msid").sort(size, descending=True, maintain_order=True).head(ROWS_SHOWN)
    rows = [
        [
            Cell(row["msid"], window.url(METERS, msid=row["msid"])),
            *(Cell(panels.amount(row[f"{source}_mwh"], "MWh")) for source in SOURCES[1:]),
        ]
        for row in worst.to_dicts()
    ]
    total = [Cell(panels.amount(quality.total(f"{each}_mwh"), "MWh")) for each in SOURCES[1:]]
    pending = f" {unmade:,} of the days are not worked out yet: open the list for them."
    title, headings = (
        "Meters that cost you most actual data",
        ["MSID", "Estimated, MWh", "Defaulted, MWh"],
    )
    return Panel(
        title,
        sheet=Sheet(title, headings, rows, total=[Cell("All your meters"), *total]),
        more=Link("The list", window.url(METERS)),
        note=f"A meter counts on the days when it is among your worst {METERS_NAMED}."
        + pending * bool(unmade),
    )


def board(window: Window) -> Board:
    made = Board("What am I settled for, and what did my declarations save?")
    section, paid = made.ranged, charges.Charges(window)
    takes, declared = window.read(TAKES), window.read(DECLARED)
    if not takes.now.is_empty:
        section.stats.append(Stat.of(takes, "deemed_take_mwh", url=window.url(TAKES)))
        section.add(volume_of("supplier", window))
    if paid:
        section.stats.append(paid.net("Net credit"))
        section.add(paid.by_step("Trading Charges paid to you"))
    if not (chargeable := window.read(CHARGEABLE)).now.is_empty:
        section.stats.append(Stat.of(chargeable, "chargeable_mwh", url=window.url(CHARGEABLE)))
    if not declared.now.is_empty:
        title, url = "Non-chargeable import", window.url(DECLARED)
        section.stats.append(Stat.of(declared, "non_chargeable_mwh", title, url))
    if not window.read(QUALITY).now.is_empty:
        section.stats.append(actual_share(window))
    section.add(_chargeable(window, chargeable), _declarations(window, declared))
    section.add(paid.compensation(), _later_runs(window.actor) if section else None)
    section.add(shared_meters(window), _poorly_read(window))
    return made
