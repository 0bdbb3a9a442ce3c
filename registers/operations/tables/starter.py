"""Loading the starter set beneath the operator's own rows, and taking it out again."""

from typing import Any

import polars as pl

from registers import frames, starter_set
from registers.actors import Actor
from registers.domain.batches import Batch
from registers.domain.tables import TABLES
from registers.models.records import MODELS, RecordQuerySet
from registers.models.submissions import Change
from registers.operations.receipts import Receipt
from registers.operations.submission import submit
from registers.starter_set import BEGINNING, KIND

#: The source of its submissions. A row is the starter set's until another submission writes it.
SOURCE = "Settlement Portal's starter set"
#: The tables whose values are ours. The GSP Groups are the real ones, and no run reads them.
ILLUSTRATIVE = ("consumption_component_classes", "load_shape_categories", "parameters")


def load(actor: Actor, *, reason: str = "", **how: Any) -> Receipt:
    """Add the rows that would neither replace nor outrank one that is stored."""
    batches = []
    for name, rows in starter_set.tables().items():
        table = TABLES[name]
        if len(lacking := _lacking(name, table.conform(rows), frames.read(name))):
            batches.append(Batch.of(table, lacking, SOURCE))
    return submit(batches, actor, reason=reason or "The starter set of standing data", **how)


def remove(actor: Actor, **how: Any) -> Receipt:
    """Withdraw its illustrative rows, but for those that have been amended."""
    ids = {name: list(rows.values_list("pk", flat=True)) for name, rows in held().items()}
    batches = [Batch.of(TABLES[name], TABLES[name].empty(), SOURCE) for name in ids if ids[name]]
    return submit(batches, actor, reason="The starter set is removed", replacing=ids, **how)


def submissions() -> list[int]:
    """The ids of the submissions that wrote its rows."""
    notes = Change.objects.filter(table__in=ILLUSTRATIVE, submission__sources=[SOURCE])
    return sorted(set(notes.values_list("submission_id", flat=True)))


def held() -> dict[str, RecordQuerySet]:
    """Its illustrative rows that are in the registers, by table."""
    ids = submissions()
    return {name: MODELS[name].objects.filter(submission_id__in=ids) for name in ILLUSTRATIVE}


def _lacking(name: str, rows: pl.DataFrame, stored: pl.DataFrame) -> pl.DataFrame:
    rows = rows.join(stored, on=TABLES[name].key, how="anti", nulls_equal=True)
    if name == "load_shape_categories":
        as_wide = pl.all_horizontal(pl.col("gsp_group", "domestic", "effective_from").is_null())
        return rows.join(stored.filter(as_wide), on=KIND, how="anti")
    if name == "consumption_component_classes":
        # Two classes may not take one quality from the same day.
        on = [*KIND, "component"]
        as_old = stored.filter(effective_from=BEGINNING).explode("qualities")
        taken = as_old.group_by(on).agg(taken="qualities")
        left = pl.col("qualities").list.set_difference(pl.col("taken").fill_null([]))
        return (
            rows.join(taken, on=on, how="left", maintain_order="left")
            .with_columns(qualities=left)
            .filter(pl.col("qualities").list.len() > 0)
            .drop("taken")
        )
    return rows
