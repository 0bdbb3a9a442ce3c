"""What a register must do for `submit`, and the work that `submit` hands it."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any, ClassVar, TypeVar

from registers.actors import Actor
from registers.domain.batches import Batch
from registers.domain.calendar import settlement_day
from registers.domain.columns import METER_KINDS
from registers.domain.faults import Fault
from registers.domain.tables import Table
from registers.models.records import Record
from registers.models.submissions import Change, Submission
from registers.operations.previews.impact import DATES, LeftOut, RowChange
from registers.operations.receipts import Tally

#: A Change note that would list more meters than this lists none.
METERS_IN_A_NOTE = 1000


#: Columns that the login and the clock supply, which no Party states.
STAMPED = ("submitted_by", "submitted_at")


@dataclass(frozen=True)
class Target:
    """The stored row that a submission was asked to change."""

    record: Record
    #: The key of the row that takes over from it, if there is one.
    successor: Mapping[str, Any] | None = None
    #: Whether it keeps the days before that row's. Otherwise it is corrected.
    from_a_date: bool = False
    #: The ids of the other rows of its document, which go on unchanged in a new version.
    carried: Sequence[int] = ()
    #: The submission that must still be the last to have written it.
    version: int | None = None


@dataclass
class Work:
    """One submission, while its transaction is open."""

    actor: Actor
    submission: Submission
    #: When it was received. Gate Closure, notice periods and backdating go by this.
    now: datetime
    dry_run: bool = False
    #: An analyst has approved it.
    approved: bool = False
    #: For each table, the ids of stored rows to take out.
    replacing: Mapping[str, Sequence[int]] = field(default_factory=dict)

    faults: list[Fault] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    #: Why it needs an analyst's approval: in words for the Party, and for the analyst alone.
    waits: list[Fault] = field(default_factory=list)
    secret_waits: list[Fault] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)
    #: Tables that lost rows to faults. A rule that read them would find faults that are not there.
    incomplete: set[str] = field(default_factory=set)
    #: In a dry run, values that are allowed but look wrong.
    warnings: list[str] = field(default_factory=list)
    target: Target | None = None
    #: Whether to end the meters that a declaration leaves out, and those that were kept.
    end_left_out: bool = False
    left_out: list[LeftOut] = field(default_factory=list)
    #: For each table, how many rows were ended for being left out.
    ended: dict[str, int] = field(default_factory=dict)
    #: Each table's highest id before any row was added to it.
    last_ids: dict[str, int] = field(default_factory=dict)
    #: Of rows kept outside the database: how many it overwrites and, in a dry run, the first few.
    overwritten: int = 0
    overwritten_sample: list[RowChange] = field(default_factory=list)

    @property
    def may_know_of_losses(self) -> bool:
        """A Supplier may not learn that its meter served another Party (P344 BR5.8)."""
        return self.actor.is_bscco or "supplier" not in self.actor.roles

    @property
    def today(self) -> date:
        return settlement_day(self.now)

    def note(
        self,
        table: str,
        first_day: date | None,
        last_day: date | None,
        meters: Collection[str] | None = None,
    ) -> None:
        """Record what changed. A submission that notes nothing is not kept."""
        few = meters is not None and len(meters) <= METERS_IN_A_NOTE
        self.changes.append(
            Change(
                submission=self.submission,
                table=table,
                first_day=first_day,
                last_day=last_day,
                meters=sorted(set(meters or ())) if few else None,
            )
        )


class Register:
    """A table's way in. `submit` takes every register through one step before the next."""

    table: Table
    model: ClassVar[type[Record] | None] = None
    #: The roles that may submit to it, besides BSCCo.
    roles: ClassVar[tuple[str, ...]] = ()
    #: Registers are written in this order, so that one may read those before it.
    rank: ClassVar[int] = 100
    #: Whether a refusal is logged even when it comes in a preview.
    logs_previews: ClassVar[bool] = False
    #: The columns that name one whole thing, such as a declaration, of which a what-if is drawn.
    document: ClassVar[tuple[str, ...]] = ()
    #: Whether a submission is taken to list all the rows of each document that it names.
    lists_every_row: ClassVar[bool] = False
    #: The columns that describe a whole document, and so are the same in all its rows.
    common: ClassVar[tuple[str, ...]] = ()

    @property
    def lineage(self) -> tuple[str, ...]:
        """The columns shared by a record's rows as one follows another. Empty if none can."""
        if "effective_from" not in self.table.key:
            return ()
        if self.model and self.model.series:
            return self.model.series
        if self.document and not self.lists_every_row:
            return self.document
        return tuple(name for name in self.table.key if name not in DATES)

    @property
    def subject(self) -> str:
        """The column that says which record a row is, to a person."""
        owner = self.model.owner if self.model else None
        ids = [name for name in self.table.key if name != owner and self.table[name].required]
        meters = [name for name in ids if self.table[name].kind in METER_KINDS]
        return (meters or ids or self.table.key)[0]

    def alongside(self, record: Any, day: date) -> list[Any]:
        """The stored rows that must start again with this one if it changes from a day."""
        return []

    def may_submit(self, actor: Actor) -> bool:
        return actor.is_bscco or bool(actor.acting_as(self.roles))

    def may_change(self, record: Any, actor: Actor) -> bool:
        """Whether the actor may amend, end or withdraw a stored row."""
        return False

    def keeps(self, record: Any) -> str | None:
        """Why a stored row can be neither withdrawn nor given another key, if that is so."""
        return None

    def stage(self, batches: Sequence[Batch], work: Work) -> Iterable[str]:
        """Take in the rows, and name the locks that writing them needs."""
        return ()

    def write(self, batches: Sequence[Batch], work: Work) -> Tally:
        """Write the rows and note what changed. Faults go in `work.faults`, or are raised."""
        raise NotImplementedError

    def check(self, work: Work) -> None:
        """Add to `work.faults`, now that every table of the submission is written."""

    def finish(self, work: Work) -> None:
        """Do what follows from a submission that has no faults."""


REGISTERS: dict[str, Register] = {}

R = TypeVar("R", bound=Register)


def register(cls: type[R]) -> type[R]:
    """Put a register in `REGISTERS`."""
    instance = cls()
    REGISTERS[instance.table.name] = instance
    return cls
