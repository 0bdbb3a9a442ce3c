"""A submission's impact in the words of a page, as JSON so that an upload can keep it."""

from collections.abc import Mapping
from itertools import groupby
from typing import Any

from django.http import QueryDict

from registers.actors import Actor
from registers.domain.columns import METER_KINDS
from registers.domain.tables import TABLES
from registers.operations.base import STAMPED
from registers.operations.previews.impact import DATES, Impact, RowChange
from registers.operations.previews.row_text import as_text, from_text
from registers.pages.common.words import label, show, show_cell
from registers.pages.editing.previews import PREVIEWS, Preview, previews_of

Shown = dict[str, Any]
DROPPED_NAMED = 10
#: What each kind of row is called, and its tag's colour.
ACTIONS = {
    "added": ("Takes over", "green"),
    "changed": ("Changed", "amber"),
    "ended": ("Ended", "amber"),
    "removed": ("Removed", "red"),
}


def shown(impact: Impact | None) -> Shown:
    if impact is None:
        return {}
    # A row that takes over from nothing is already on the page, as an answer or a row of the file.
    altered = [row for row in impact.rows if row.before or row.replaces]
    return {
        "tables": [_table(name, list(rows)) for name, rows in groupby(altered, lambda r: r.table)],
        "more_rows": impact.more_rows,
        "days": impact.days_in_words,
        "loss": impact.loss_in_words,
        "dropped": list(dict.fromkeys(words for row in altered for words in _dropped(row))),
        "warnings": impact.warnings,
        "ticks": impact.ticks,
        "left_out": [
            {
                "declaration_id": each.declaration_id,
                "day": show(each.day),
                "meters": each.meters,
                "from_the_start": list(each.from_the_start),
            }
            for each in impact.left_out
        ],
        "supposed": {n: as_text(rows) for n, rows in impact.supposed.items() if n in PREVIEWS},
        "fingerprint": impact.fingerprint,
    }


def without_repeats(outcome: Shown, impact: Mapping[str, Any]) -> Shown:
    """An outcome less the notes that the preview makes more of."""
    stays = [f"{each['declaration_id']}: this version" for each in impact.get("left_out", ())]
    notes = [
        n for n in outcome["notes"] if n != impact.get("loss") and not n.startswith(tuple(stays))
    ]
    return outcome | {"notes": notes}


def what_ifs(impact: Mapping[str, Any], actor: Actor) -> list[Preview]:
    """Charts of the state that it leaves. They read only what the actor may see without it."""
    return [
        preview
        for name, rows in impact.get("supposed", {}).items()
        for preview in previews_of(name, from_text(TABLES[name], rows), actor)
    ]


def unticked(impact: Mapping[str, Any], sent: QueryDict) -> list[str]:
    """The ticks that a confirmation lacks. A program that posts with no preview is not asked."""
    asked = impact.get("ticks", {}) if "previewed" in sent else ()
    return [name for name in asked if name not in sent.getlist("tick")]


def _table(name: str, rows: list[RowChange]) -> Shown:
    table = TABLES[name]
    values = [row for each in rows for row in (each.before, each.after, each.replaces) if row]
    filled = [
        c
        for c in table.columns
        if c.name not in STAMPED and any(v[c.name] is not None for v in values)
    ]
    # Just what names a row and what moves, so that the table needs no scrolling.
    moving = {c.name for c in filled if any(_moves(row, c.name) for row in rows)}
    wanted = [c for c in filled if c.name in {*table.key, *DATES, *moving}]
    columns = sorted(wanted, key=lambda c: c.name in DATES)

    def cell(row: RowChange, name: str) -> Shown:
        old, new = row.before or row.replaces or {}, row.after or row.before or {}
        empty = "No end" if name == "effective_to" else "Not stated"
        was = (show_cell(table[name], old[name]) or empty) if _moves(row, name) else ""
        return {"text": show_cell(table[name], new[name]) or empty, "old": was}

    return {
        "title": table.title,
        "columns": [label(column.name) for column in columns],
        "rows": [
            {"action": ACTIONS[row.action], "cells": [cell(row, c.name) for c in columns]}
            for row in rows
        ],
    }


def _moves(row: RowChange, name: str) -> bool:
    old = row.before or (row.replaces if name not in DATES else None)
    return bool(old and row.after and old[name] != row.after[name])


def _dropped(row: RowChange) -> list[str]:
    """In words, each meter that a row had and that its new version leaves empty."""
    old, new, table = row.before or row.replaces or {}, row.after or {}, TABLES[row.table]
    since = f" from {show(new['effective_from'])}" if new.get("effective_from") else ""
    return [
        f"{label(name)} {show_cell(table[name], old[name])} is dropped{since}."
        for name in new
        if table[name].kind in METER_KINDS and old[name] and not new[name]
    ]
