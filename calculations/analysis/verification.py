"""Repeats a past run from its pinned inputs, and compares the two."""

import io
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest

import polars as pl

from calculations.engine import settlement
from calculations.engine.settlement import RESULT_TABLES
from calculations.engine.volumes import Volumes
from calculations.ingest.storage import store
from calculations.models.runs import Run
from calculations.publication import results
from calculations.publication.results import FIRST_TABLES as FIRST_TABLES
from calculations.reports.export import BATCH_ROWS
from calculations.store.files import StoredFile, StoreError
from calculations.version import code_version
from registers.files import write_csv

CODE_CHANGED = (
    "It differs because the code has changed since. The published figures stand. The manual's "
    "upgrade section says which results were corrected, and a new run of the day would take them."
)


@dataclass(frozen=True)
class Verdict:
    run: Run
    tables: int
    differences: list[str]
    #: The long reports that the run's own code has not made, so that there is nothing to compare.
    not_compared: tuple[str, ...] = ()

    def __str__(self) -> str:
        then, now = self.run.code_version, code_version()
        code = "the same code" if then == now else f"code version {now}, where it had {then}"
        name = f"Run {self.run.pk}, the {self.run}"
        left_out = []
        if self.not_compared:
            why = "not made yet (`export` makes them)" if then == now else "not made by its code"
            left_out = [f"Long reports {why}, so not compared: {', '.join(self.not_compared)}."]
        if not self.differences:
            same = f"{name}: {self.tables} tables have the same bytes, with {code}."
            return "\n  ".join([same, *left_out])
        # With no tables, a file was damaged and nothing could be compared.
        cause = [CODE_CHANGED] if then != now and self.tables else []
        return "\n  ".join([f"{name}: DIFFERS, with {code}.", *cause, *self.differences, *left_out])


def verify(run: Run) -> Verdict:
    """Settle the day again, trusting nothing that any run has kept but the pinned files.

    Tables and columns that were introduced after the run are no part of it.
    """
    try:
        volumes = Volumes(results.inputs_of(run, reuse=False))
        repeated = settlement.settle(volumes).tables
        own = run.results.filter(table__in=RESULT_TABLES, code_version="")
        files = {result.table: result.file for result in own}
        for name in files:
            if RESULT_TABLES[name].on_demand:
                repeated[name] = settlement.volume_table(volumes, name)
            elif name not in repeated:  # it was published, so its absence is a difference
                repeated[name] = RESULT_TABLES[name].publish(None, run.settlement_date)
        known = volumes.inputs.pins.result_tables or FIRST_TABLES
        compared = [
            _difference(name, _published(run, name, files.get(name)), rows)
            for name, rows in repeated.items()
            if name in known
        ]
        unmade = [n for n, t in RESULT_TABLES.items() if t.on_demand and n not in repeated]
        differences = [difference for difference in compared if difference]
        return Verdict(run, len(compared), differences, tuple(n for n in unmade if n in known))
    except StoreError as error:
        return Verdict(run, 0, [str(error)])


def _published(run: Run, name: str, file: StoredFile | None) -> pl.DataFrame:
    rows = results.read(run, name)
    held = store().scan(file).collect_schema() if file else rows.schema
    return rows.select(column for column in rows.columns if column in held)


def _difference(name: str, published: pl.DataFrame, repeated: pl.DataFrame) -> str | None:
    repeated = repeated.select(published.columns)
    if all(then == now for then, now in zip_longest(_texts(published), _texts(repeated))):
        return None
    then, now = _lines(published), _lines(repeated)
    lost, gained = (a.filter(~a.is_in(b.implode())) for a, b in ((then, now), (now, then)))
    if lost.is_empty() and gained.is_empty():
        return f"{name}: the same rows, but in another order or repeated."
    examples = [
        f"{label} {lines[0]}" for label, lines in (("was", lost), ("is now", gained)) if len(lines)
    ]
    return (
        f"{name}: {max(len(lost), len(gained)):,} rows differ. The first {' and '.join(examples)}"
    )


def _texts(rows: pl.DataFrame) -> Iterator[str]:
    """The rows as `export` writes them, a batch at a time."""
    for batch in rows.iter_slices(BATCH_ROWS):
        text = io.StringIO()
        write_csv(batch, text, header=False)
        yield text.getvalue()


def _lines(rows: pl.DataFrame) -> pl.Series:
    lines = (pl.Series(text.splitlines()) for text in _texts(rows))
    return pl.concat([pl.Series(dtype=pl.String), *lines])
