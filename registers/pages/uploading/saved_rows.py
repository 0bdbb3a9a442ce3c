"""Where an upload's receipt leads: to the rows that it saved, and to what follows."""

from datetime import date

import polars as pl
from django.urls import reverse

from registers.actors import Actor
from registers.domain import calendar
from registers.operations import Receipt
from registers.pages.common.catalogue import catalogue
from registers.pages.common.words import show
from registers.pages.editing import next_steps
from registers.pages.editing.next_steps import Link

METERS_LINKED = 3


def links(
    table: str, first_rows: pl.DataFrame, count: int, receipt: Receipt, actor: Actor
) -> dict[str, list[Link]]:
    """The `saved` and `next_steps` of a file of `count` rows that begins with these."""
    entry, saved, steps = catalogue()[table], [], []
    if first_rows.is_empty():
        return {}
    tally = receipt.tables.get(table)
    if entry.register.model is None:
        saved = _to_meters(first_rows)
    else:
        key = first_rows.select(entry.table.key).row(0, named=True)
        if count == 1 and (record := entry.rows(actor).filter(**key).first()):
            saved = [("See the record", entry.record_url(record))]
            steps = next_steps.after_a_record(record, actor)
        elif receipt.submission and tally and tally.added + tally.changed:
            url = f"{entry.url}?submission={receipt.submission.pk}"
            saved = [("See the rows that were saved", url)]
    steps += next_steps.after_a_file(table, actor)
    if receipt.submission and not steps and (day := _first_day(first_rows)):
        steps = [(f"See the runs and timetable of {show(day)}", f"/calendar/{day}/")]
    return {"saved": saved, "next_steps": steps}


def _to_meters(readings: pl.DataFrame) -> list[Link]:
    firsts = readings.group_by("meter_id", maintain_order=True).agg(pl.min("period_start"))
    return [
        (
            f"See the readings of {meter}",
            reverse("meter", args=[meter], query={"day": str(calendar.settlement_day(start))}),
        )
        for meter, start in firsts.head(METERS_LINKED).iter_rows()
    ]


def _first_day(rows: pl.DataFrame) -> date | None:
    first = rows.row(0, named=True)
    if start := first.get("period_start"):
        return calendar.settlement_day(start)
    return first.get("settlement_date") or first.get("effective_from")
