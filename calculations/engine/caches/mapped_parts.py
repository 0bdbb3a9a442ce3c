"""How mapped parts reach the reduce stage, and how a refresh avoids mapping them again.

Each part is left in the workings under a key that names all it depends on. Their subtotals are
added a few at a time and those sums are left too, so a change to one part redoes few additions.
The same pass leaves what the long reports need of each part, so that they do not read it again.
"""

from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

import polars as pl

from calculations.engine.allocation import mapping
from calculations.engine.inputs import Inputs
from calculations.rules.grids import Grid
from calculations.rules.supplier_volumes import duos
from calculations.rules.supplier_volumes.subtotals import Subtotals
from calculations.rules.supplier_volumes.tallies import Tally
from calculations.store import work_cache
from calculations.store.registrations import Part

ADDED_AT_ONCE = 4
KIND = "parts"
DUOS, POORLY_READ = "duos", "poorly read"


def hand_over(inputs: Inputs, part: Part) -> mapping.Summary:
    """Map a part of the run's own day, and leave it where the reduce stage will find it."""
    mapped = mapping.map_part(inputs, inputs.day, part)
    summary = mapping.summarise(inputs, mapped)
    work_cache.remember(inputs.store, _key(inputs, "named", [part]), [mapped.named])
    for what, items in _for_reports(mapped).items():
        work_cache.remember(inputs.store, _key(inputs, what, [part]), items)
    work_cache.remember(inputs.store, _key(inputs, "summary", [part]), _as_items(summary))
    inputs.once((KIND, part), lambda: mapped.named)
    return summary


def is_handed_over(inputs: Inputs, part: Part) -> bool:
    return work_cache.holds(inputs.store, _key(inputs, "summary", [part]))


def summary(inputs: Inputs, among: Sequence[Part], *, refreshing: bool = False) -> mapping.Summary:
    """The sum of some parts. One that was not handed over is mapped here."""
    key, alone = _key(inputs, "summary", among), len(among) == 1
    if inputs.reuse and (alone or refreshing) and (items := work_cache.recall(inputs.store, key)):
        return _from_items(items)
    if alone:
        return hand_over(inputs, among[0])
    size = -(-len(among) // ADDED_AT_ONCE)
    groups = (among[first : first + size] for first in range(0, len(among), size))
    total = mapping.Summary.sum([summary(inputs, group, refreshing=refreshing) for group in groups])
    if len(among) < len(inputs.pins.registrations):
        work_cache.remember(inputs.store, key, _as_items(total))
    return total


def named_readings(inputs: Inputs) -> pl.DataFrame:
    """The day's readings of the named meters."""

    def of(part: Part) -> pl.DataFrame:
        items = inputs.reuse and work_cache.recall(inputs.store, _key(inputs, "named", [part]))
        return items[0] if items else mapping.map_part(inputs, inputs.day, part).named

    return pl.concat(
        inputs.once((KIND, part), partial(of, part)) for part in inputs.pins.registrations
    )


def duos_tally(inputs: Inputs) -> Tally:
    """The day's tally of every meter but those that are shared, condensed for the DUoS report."""
    parts, held = inputs.pins.registrations, list[Tally]()
    for part in parts:
        held.append(tally_from_items(_report_items(inputs, DUOS, part)))
        if len(held) > ADDED_AT_ONCE:
            held = [duos.condensed(Tally.concat(held))]
    return Tally.concat(held)


def poorly_read(inputs: Inputs, part: Part) -> pl.DataFrame:
    """A part's meters that have estimates or gaps."""
    meters: pl.DataFrame = _report_items(inputs, POORLY_READ, part)[0]
    return meters


def _for_reports(mapped: mapping.Mapped) -> dict[str, list[Any]]:
    return {DUOS: tally_as_items(duos.condensed(mapped.tally)), POORLY_READ: [mapped.poorly_read]}


def _report_items(inputs: Inputs, what: str, part: Part) -> list[Any]:
    if inputs.reuse and (items := work_cache.recall(inputs.store, _key(inputs, what, [part]))):
        return items
    return _for_reports(mapping.map_part(inputs, inputs.day, part))[what]


def _key(inputs: Inputs, what: str, among: Sequence[Part]) -> str:
    day = inputs.day
    buckets = among[0].buckets._replace(last=among[-1].buckets.last)
    return work_cache.key_for(
        KIND,
        what,
        day,
        [(part.buckets, part.meters.checksum, part.profiles.checksum) for part in among],
        [asdict(each) for each in inputs.pins.stand_ins],
        [inputs.version(table, day) for table in mapping.TABLES_READ],
        [entry.file.checksum for entry in inputs.reading_files(day, buckets)],
    )


def _as_items(summary: mapping.Summary) -> list[work_cache.Item]:
    return [summary.strays, summary.misplaced, *subtotals_as_items(summary.subtotals)]


def _from_items(items: list[Any]) -> mapping.Summary:
    return mapping.Summary(subtotals_from_items(items[2:]), *items[:2])


def tally_as_items(tally: Tally) -> list[work_cache.Item]:
    keys = tally.wh.keys, tally.idle.keys, tally.missing.keys
    return [*keys, *(grid.cells for grid in tally.grids)]


def tally_from_items(items: list[Any]) -> Tally:
    read, idle, missing, *cells = items
    return Tally(*map(Grid, (read, read, idle, missing), cells))


def subtotals_as_items(subtotals: Subtotals) -> list[work_cache.Item]:
    tally = subtotals.tally
    cells = [grid.cells for grid in (*tally.grids, subtotals.losses, subtotals.missing_losses)]
    return [tally.wh.keys, tally.idle.keys, tally.missing.keys, subtotals.llf_ids, *cells]


def subtotals_from_items(items: list[Any]) -> Subtotals:
    read, idle, missing, llf_ids, *cells = items
    *grids, losses, missing_losses = map(Grid, (read, read, idle, missing, read, missing), cells)
    return Subtotals(Tally(*grids), losses, missing_losses, llf_ids)
