"""Repeats a past run from its pinned inputs, and compares the two."""

import io
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest

import polars as pl

from calculations import results
from calculations.engine import settlement
from calculations.engine.settlement import RESULT_TABLES
from calculations.engine.volumes import Volumes
from calculations.export import BATCH_ROWS
from calculations.models.runs import Run
from calculations.store.files import StoreError
from calculations.version import code_version
from registers.files import write_csv


@dataclass(frozen=True)
class Verdict:
    run: Run
    tables: int
    differences: list[str]

    def __str__(self) -> str:
        then, now = self.run.code_version, code_version()
        code = "the same code" if then == now else f"code version {now}, where it had {then}"
        name = f"Run {self.run.pk}, the {self.run}"
        if not self.differences:
            return f"{name}: {self.tables} tables have the same bytes, with {code}."
        return "\n  ".join([f"{name}: DIFFERS, with {code}.", *self.differences])


def verify(run: Run) -> Verdict:
    """Settle the day again, trusting nothing that any run has kept but the pinned files."""
    try:
        volumes = Volumes(results.inputs_of(run, reuse=False))
        repeated = settlement.settle(volumes).tables
        for name in run.results.values_list("table", flat=True):
            if RESULT_TABLES[name].on_demand:
                repeated[name] = settlement.volume_table(volumes, name)
            elif name not in repeated:  # it was published, so its absence is a difference
                repeated[name] = RESULT_TABLES[name].publish(None, run.settlement_date)
        compared = (
            _difference(name, results.read(run, name), rows) for name, rows in repeated.items()
        )
        return Verdict(run, len(repeated), [difference for difference in compared if difference])
    except StoreError as error:
        return Verdict(run, 0, [str(error)])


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
