"""What a submission does to the registers, read from them before it is committed or rolled back.

A preview is this, and so is the check that what is confirmed is what was previewed. It holds only
what the sender may see.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

import polars as pl

from registers.domain import calendar
from registers.domain.date_words import in_words

Values = dict[str, Any]
DATES = ("effective_from", "effective_to")
RANGES_NAMED = 6
SUBJECTS_NAMED = 5
LATER_DAYS = " Later settled days can move too, where a baseline or an estimate looks back on it."


@dataclass(frozen=True)
class RowChange:
    table: str
    #: None for a row that is added, and for one that is removed.
    before: Values | None
    after: Values | None
    #: For an added row, the stored one that it takes over from.
    replaces: Values | None = None

    @property
    def action(self) -> str:
        if self.before is None or self.after is None:
            return "added" if self.after else "removed"
        moved = {name for name, value in self.after.items() if value != self.before[name]}
        last, was = (row.get("effective_to") or date.max for row in (self.after, self.before))
        return "ended" if moved == {"effective_to"} and last < was else "changed"


class LeftOut(NamedTuple):
    """The meters of a declaration that a new version of it, from a day, does not list."""

    declaration_id: str
    day: date
    meters: list[str]
    #: Those whose rows start on that day, so that to end them is to remove them.
    from_the_start: Sequence[str] = ()


@dataclass
class Impact:
    #: The first rows of each table, and how many more there are.
    rows: list[RowChange] = field(default_factory=list)
    more_rows: int = 0
    #: The settled days that it touches, and those that it takes from a record altogether.
    settled_days: list[date] = field(default_factory=list)
    lost_days: list[date] = field(default_factory=list)
    losers: list[str] = field(default_factory=list)
    #: How many stored rows it overwrites, ends or removes, besides the one that was asked about.
    replaced: int = 0
    #: The pairs and assets that it takes from other Parties.
    taken: list[str] = field(default_factory=list)
    #: Meters that stay in their declarations although the submission leaves them out.
    left_out: list[LeftOut] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    #: By table, the records concerned as it leaves them, for a what-if to be drawn from.
    supposed: dict[str, pl.DataFrame] = field(default_factory=dict)
    #: The same for any two submissions with the same impact.
    fingerprint: str = ""
    #: Whether a later settled day may draw on it, for a baseline, a load shape or a site's share.
    may_reach_later_days: bool = False

    @property
    def days_in_words(self) -> str:
        later = LATER_DAYS * self.may_reach_later_days
        if not self.settled_days:
            return f"It touches no day that has been settled.{later}"
        return (
            f"It touches {_settled(self.settled_days)}. Published runs keep their figures, and the "
            f"next run of each day takes this.{later}"
        )

    @property
    def loss_in_words(self) -> str:
        if not self.lost_days:
            return ""
        return f"{_named(self.losers)} will no longer count on {_settled(self.lost_days)}."

    @property
    def ticks(self) -> dict[str, str]:
        """What a person must agree to, each by itself."""
        rows = "a stored row" if self.replaced == 1 else f"{self.replaced:,} stored rows"
        wanted = {
            "lose_days": self.loss_in_words,
            "replace": f"This replaces or ends {rows}." * bool(self.replaced),
            "take": f"This takes {_named(self.taken)} from another Party." * bool(self.taken),
        }
        return {name: words for name, words in wanted.items() if words}


def ranges(days: list[date]) -> list[tuple[date, date]]:
    """Days in order, as the first and last of each unbroken run."""
    found: list[tuple[date, date]] = []
    for day in days:
        if found and found[-1][1] + calendar.DAY == day:
            found[-1] = found[-1][0], day
        else:
            found.append((day, day))
    return found


def _settled(days: list[date]) -> str:
    spans = [" to ".join(dict.fromkeys(map(in_words, span))) for span in ranges(days)]
    if len(spans) > RANGES_NAMED:
        return f"{len(days):,} settled days between {in_words(days[0])} and {in_words(days[-1])}"
    return f"{len(days):,} settled day{'s' * (len(days) > 1)}: {', '.join(spans)}"


def _named(subjects: list[str]) -> str:
    return ", ".join(subjects[:SUBJECTS_NAMED]) + " and others" * (len(subjects) > SUBJECTS_NAMED)
