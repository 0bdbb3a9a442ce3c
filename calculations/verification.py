"""Repeats a past run from its pinned inputs, and compares the two."""

import io
from dataclasses import dataclass

import polars as pl

from calculations import results
from calculations.engine import settlement
from calculations.engine.settlement import RESULT_TABLES
from calculations.engine.volumes import Volumes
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
    then, now = _lines(published), _lines(repeated.select(published.columns))
    if then == now:
        return None
    lost, gained = sorted(set(then) - set(now)), sorted(set(now) - set(then))
    if not lost and not gained:
        return f"{name}: the same rows, but in another order or repeated."
    examples = [
        f"{label} {lines[0]}" for label, lines in (("was", lost), ("is now", gained)) if lines
    ]
    return (
        f"{name}: {max(len(lost), len(gained)):,} rows differ. The first {' and '.join(examples)}"
    )


def _lines(rows: pl.DataFrame) -> list[str]:
    text = io.StringIO()
    write_csv(rows, text)
    return text.getvalue().splitlines()
