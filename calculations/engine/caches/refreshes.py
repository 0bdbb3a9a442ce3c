"""Lets a refresh pass over the named meters when a change could not have touched them.

Correction factors move with every reading, so what is kept is what comes before correction.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict
from functools import wraps
from typing import Any, Protocol, TypeVar

import polars as pl

from calculations.engine.allocation import mapping
from calculations.engine.caches.mapped_parts import (
    subtotals_as_items,
    subtotals_from_items,
    tally_as_items,
    tally_from_items,
)
from calculations.engine.inputs import Inputs
from calculations.engine.lazy import step
from calculations.rules.supplier_volumes.subtotals import Subtotals
from calculations.rules.supplier_volumes.tallies import Tally
from calculations.store import work_cache
from calculations.store.buckets import meter_keys
from calculations.store.files import StoredFile, StoreError
from calculations.store.readings import DayFile

T = TypeVar("T")

KIND, PUBLISHED = "named", "published"
#: A larger file of readings is not searched, but taken to hold a named meter.
MOST_ROWS_SEARCHED = 10_000


class Keeper:
    """Keeps nothing."""

    def items(self, name: str, work: Callable[[], list[Any]]) -> list[Any]:
        return work()

    def frame(self, name: str, work: Callable[[], pl.DataFrame]) -> pl.DataFrame:
        frame: pl.DataFrame = self.items(name, lambda: [work()])[0]
        return frame

    def records(self, name: str, kind: type[T], work: Callable[[], Iterable[T]]) -> list[T]:
        """Dataclasses, such as findings."""
        return list(work())

    def published(self) -> dict[str, StoredFile] | None:
        """The files of the named meters' tables, if an earlier run's still hold."""
        return None

    def save(self, published: Mapping[str, StoredFile]) -> None:
        """Leave what was worked out for later refreshes. It can wait until a run is published."""


class Stage(Protocol):
    keeper: Keeper


S = TypeVar("S", bound=Stage)


def kept(work: Callable[[S], pl.DataFrame]) -> Callable[[S], pl.DataFrame]:
    """Wraps a step that owes nothing to correction, so that a refresh may pass over it."""

    @wraps(work)
    def wrapped(stage: S) -> pl.DataFrame:
        return stage.keeper.frame(work.__name__, lambda: work(stage))

    return wrapped


def kept_records(kind: type[T], work: Callable[[S], Iterable[T]]) -> Callable[[S], list[T]]:
    """The same for a step that gives findings or checks."""
    return lambda stage: stage.keeper.records(work.__name__, kind, lambda: work(stage))


def kept_subtotals(work: Callable[[S], Subtotals]) -> Callable[[S], Subtotals]:
    def wrapped(stage: S) -> Subtotals:
        items = stage.keeper.items(work.__name__, lambda: subtotals_as_items(work(stage)))
        return subtotals_from_items(items)

    return wrapped


def kept_tally(work: Callable[[S], Tally]) -> Callable[[S], Tally]:
    @wraps(work)
    def wrapped(stage: S) -> Tally:
        items = stage.keeper.items(work.__name__, lambda: tally_as_items(work(stage)))
        return tally_from_items(items)

    return wrapped


class RunKeeper(Keeper):
    """Keeps a run's work on the named meters. A refresh and the long reports take it up again."""

    def __init__(
        self, inputs: Inputs, day_shapes: Callable[[], pl.DataFrame], *, refreshing: bool
    ) -> None:
        self.inputs, self.day_shapes, self.refreshing = inputs, day_shapes, refreshing
        self._worked_out: dict[str, list[Any]] = {}

    def items(self, name: str, work: Callable[[], list[Any]]) -> list[Any]:
        if self.refreshing and (found := work_cache.recall(self.inputs.store, self._key(name))):
            return found
        items = work()
        self._worked_out[name] = items
        return items

    def published(self) -> dict[str, StoredFile] | None:
        store = self.inputs.store
        if not (self.refreshing and (found := work_cache.recall(store, self._key(PUBLISHED)))):
            return None
        files = {name: StoredFile(*fields) for name, *fields in found[0].rows()}
        try:
            for file in files.values():
                store.read_bytes(file)
        except StoreError:
            return None
        return files

    def save(self, published: Mapping[str, StoredFile]) -> None:
        files = [{"table": name, **file.as_json()} for name, file in published.items()]
        self._worked_out[PUBLISHED] = [pl.DataFrame(files)]
        for name, items in self._worked_out.items():
            work_cache.remember(self.inputs.store, self._key(name), items)

    def records(self, name: str, kind: type[T], work: Callable[[], Iterable[T]]) -> list[T]:
        def as_frame() -> pl.DataFrame:
            return pl.DataFrame([vars(each) for each in work()], infer_schema_length=None)

        return [
            kind(*(tuple(cell) if isinstance(cell, list) else cell for cell in row))
            for row in self.frame(name, as_frame).iter_rows()
        ]

    def _key(self, name: str) -> str:
        return f"{self._depends_on}-{name}"

    @step
    def _depends_on(self) -> str:
        """Every input but the Takes and the day's files that hold only ordinary meters' readings.

        Those readings reach a named meter only through a load shape: today's, which are part of the
        key, or those of a disconnection's reference day.
        """
        inputs, pins = self.inputs, self.inputs.pins
        disconnected = len(inputs.table("demand_disconnections", inputs.day))
        ordinary = [] if disconnected else filter(self._is_ordinary, inputs.reading_files(pins.day))
        passed_over = {entry.file for entry in ordinary}
        shapes = self.day_shapes().select("category_id", "period_start", "wh", "flag")
        return work_cache.key_for(
            KIND,
            pins.day,
            pins.bank_holidays,
            [asdict(part) for part in pins.registrations],
            [asdict(each) for each in pins.stand_ins],
            {name: inputs.version(name) for name in sorted({*pins.tables} - {"gsp_group_takes"})},
            [
                entry.file.checksum
                for _, entries in sorted(pins.readings.items())
                for entry in entries
                if entry.file not in passed_over
            ],
            shapes.sort(pl.all()).write_csv(),
        )

    def _is_ordinary(self, entry: DayFile) -> bool:
        if entry.file.rows > MOST_ROWS_SEARCHED:
            return False
        meters = self.inputs.store.read(entry.file, ["meter"])["meter"]
        return not meters.is_in(self._ever_named).any()

    @step
    def _ever_named(self) -> pl.Series:
        return meter_keys(mapping.named_meters(self.inputs, None)).implode()
