"""What a submission did, or in a dry run would do."""

from dataclasses import dataclass, field

import polars as pl

from registers.domain.faults import Fault
from registers.domain.tables import TABLES
from registers.models.claims import Claim
from registers.models.submissions import Submission
from registers.operations.previews.impact import Impact


@dataclass
class Tally:
    """The rows of one table. Other Parties' rows that made way for them are not counted."""

    added: int = 0
    changed: int = 0
    unchanged: int = 0
    removed: int = 0
    #: In a dry run, the first rows: `row`, `outcome` and the table's columns.
    rows: pl.DataFrame = field(default_factory=pl.DataFrame)

    def __str__(self) -> str:
        counts = f"{self.added:,} added, {self.changed:,} changed, {self.unchanged:,} left alone"
        return f"{counts}, {self.removed:,} removed" if self.removed else counts


@dataclass
class Receipt:
    tables: dict[str, Tally]
    #: What was assumed, and what followed.
    notes: list[str]
    dry_run: bool
    #: None if nothing was saved.
    submission: Submission | None = None
    #: Why an analyst must approve it. If there is any reason, nothing is saved until then.
    waits: list[Fault] = field(default_factory=list)
    claim: Claim | None = None
    #: In a dry run, all that it would do.
    impact: Impact | None = None

    @property
    def summary(self) -> str:
        if self.waits:
            return "This needs an analyst's approval. Nothing is registered until then."
        lines = [f"{TABLES[name].title}: {tally}" for name, tally in self.tables.items()]
        return "\n".join(lines) or "There was nothing to save."
