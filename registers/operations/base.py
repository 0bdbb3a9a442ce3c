"""What a register must do for `submit`, and the work that `submit` hands it."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any, ClassVar, TypeVar

from registers.actors import Actor
from registers.domain.batches import Batch
from registers.domain.calendar import settlement_day
from registers.domain.faults import Fault
from registers.domain.tables import Table
from registers.models.records import Record
from registers.models.submissions import Change, Submission
from registers.operations.receipts import Tally

#: A Change note that would list more meters than this lists none.
METERS_IN_A_NOTE = 1000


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
