"""The homes of data services, distributors and the NETSO: what is missing, and what is mine?"""

from decimal import Decimal
from urllib.parse import urlencode

import polars as pl
from django.urls import reverse
from django.utils import timezone

from calculations.pages.offered_tables import slug
from calculations.pages.over_time import panels, tables
from calculations.pages.over_time.panels import Cell, Sheet, Stat
from calculations.pages.over_time.window import Window
from calculations.publication import results
from calculations.publication.over_time.ranges import DayRange
from registers.domain import calendar
from registers.pages.common.catalogue import catalogue
from registers.pages.common.charts import Chart, Series
from registers.pages.common.words import show
from settlement_portal.pages.boards import charges, lead_party, owed
from settlement_portal.pages.boards.board import HEADLINES, ROWS_SHOWN, Board, Panel, percent

QUESTION = "What is missing, and what is mine to collect?"
#: What the NETSO sends for every day. Acceptances and the like may rightly be absent.
DAILY_FROM_THE_NETSO = ("physical_notifications", "bid_offer_pairs", "price_adjustments")


def data_service(window: Window, days: DayRange) -> Board:
    made, readings = (
        Board("Which of my meters' readings are missing?"),
        owed.Readings(window.actor, days),
    )
    # Readings are owed whether or not a day is settled.
    made.by_runs, window.range = False, readings.days
    window.latest, window.most_days = timezone.localdate() - calendar.DAY, readings.most_days
    section, counts = made.ranged, readings.counts
    if counts.is_empty():
        text = "No Supplier or Lead Party has appointed you to an energised meter in these days."
        section.add(Panel("Your meters", text=text, is_wide=True))
        return made
    short = counts.filter(pl.col("missing") > 0)
    due, missing = int(counts["due"].sum()), int(counts["missing"].sum())
    meters = reverse("register", args=["agent_appointments"])
    section.stats += [
        Stat("Readings missing", missing, url="#owed", note=f"of {due:,} half hours"),
        Stat("Received", percent(Decimal(due - missing), Decimal(due)), "%"),
        Stat(
            "Meters with a gap",
            short["meter_id"].n_unique(),
            url=meters,
            note=f"of {counts['meter_id'].n_unique():,} appointed",
        ),
    ]
    worst = short.group_by("meter_id").agg(pl.len(), pl.sum("missing"), pl.max("day"))
    worst = worst.sort("missing", "meter_id", descending=[True, False])
    rows = [
        [Cell(meter, f"{reverse('meter', args=[meter])}?day={last}"), Cell(show(last))]
        + [Cell(f"{number:,}") for number in numbers]
        for meter, *numbers, last in worst.head(ROWS_SHOWN).iter_rows()
    ]
    more = f"The worst {len(rows)} of {len(worst):,}. The file has them all."
    by_day = dict(counts.group_by("day").agg(pl.sum("missing")).iter_rows())
    series = Series("Missing", [by_day.get(day, 0) for day in readings.days.days])
    section.add(
        Panel(
            "Readings to collect",
            sheet=Sheet(
                "Readings to collect", ["Meter", "Latest gap", "Days", "Half hours"], rows, 2
            ),
            text="" if rows else "None is missing.",
            buttons=readings.buttons() if rows else (),
            note=more * (len(worst) > len(rows)),
            anchor="owed",
        ),
        Panel(chart=Chart("Half hours missing", readings.days.days, [series], kind="bar", places=0))
        if rows
        else None,
    )
    return made


def _reports(window: Window, *names: str) -> Panel | None:
    days = urlencode({"from": window.range.first, "to": window.range.last})
    rows = [
        [
            Cell(each["table"].title, each["url"]),
            *(
                Cell(text, f"{reverse(route, args=[slug(each['table'].name)])}?{days}")
                for text, route in (("CSV", "over_time_csv"), ("Excel", "over_time_xlsx"))
            ),
        ]
        for group in tables.offered(window, names).values()
        for each in group
    ]
    sheet = Sheet("Your reports", ["Report", "As CSV", "For Excel"], rows)
    note = f"Totals by {window.step}. Open a report, and then a day, for that run's own rows."
    return Panel("Your reports", sheet=sheet, note=note) if rows else None


def distributor(window: Window, days: DayRange) -> Board:
    made, factors = Board(QUESTION), owed.LineLossFactors(window.actor, days)
    section, name = made.ranged, "duos_daily_volumes"
    both, unmade = window.read_if_made(name)
    if not (both.now.is_empty or unmade):
        for direction in sorted(both.now.rows["direction"].unique(), reverse=True):
            for source in ("actual", "estimated"):
                column, title = f"{source}_mwh", f"DUoS {direction}, {source}"
                url = window.url(name, figure=column, direction=direction)
                section.stats.append(
                    Stat.of(both.where({"direction": direction}), column, title, url)
                )
    own = [name for name, table in results.RESULT_TABLES.items() if "distributor" in table.keys]
    section.add(factors.panel(), _reports(window, *own))
    if section.stats:
        imported = both.where({"direction": "import"})
        chart = panels.trend(
            window, imported, "actual_mwh", "DUoS import, actual", direction="import"
        )
        section.add(Panel(chart=chart, is_wide=True))
    return made


def _unsent(window: Window, days: DayRange) -> Panel:
    rows = []
    for entry in (catalogue()[name] for name in DAILY_FROM_THE_NETSO):
        within = entry.rows(window.actor).filter(settlement_date__range=(days.first, days.last))
        sent = set(within.values_list("settlement_date", flat=True).distinct())
        lacking = [f"{day.day} {day:%b}" for day in days.days if day not in sent]
        said = ", ".join(lacking) if lacking[ROWS_SHOWN // 2 :] == [] else f"{len(lacking)} days"
        may_send = lacking and entry.register.may_submit(window.actor)
        url = reverse("upload", args=[entry]) if may_send else entry.url
        status = (
            Cell(f"Nothing for {said}", tag="amber") if lacking else Cell("Every day", tag="green")
        )
        rows.append([Cell(entry.title, url), status])
    title = f"What has come, {days}"
    return Panel(title, sheet=Sheet(title, ["Data", "Days"], rows, words=2), anchor="owed")


def netso(window: Window, days: DayRange) -> Board:
    made = Board(QUESTION)
    section, paid = made.ranged, charges.Charges(window)
    if paid:
        section.stats.append(paid.net("Trading Charges, net credit"))
    for title, name, column in (
        ("Non-Final Demand", "non_final_demand", "demand_mwh"),
        HEADLINES["netso"],
    ):
        if not (both := window.read(name)).now.is_empty:
            section.stats.append(Stat.of(both, column, title, window.url(name)))
    own = [name for name, table in results.RESULT_TABLES.items() if "netso" in table.roles]
    section.add(
        _unsent(window, days),
        _reports(window, *own, lead_party.METERS, charges.TABLE, "system_prices"),
        lead_party.by_pair(window),
        paid.by_step("Trading Charges paid to you") if paid else None,
    )
    return made
