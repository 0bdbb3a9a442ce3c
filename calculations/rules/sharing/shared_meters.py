"""A day's shares of the meters that Suppliers share (BSCP550, Annex S-3 3.4.5 and 3.6.7)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import NamedTuple

import polars as pl

from calculations.rules.grids import PERIOD
from calculations.rules.sharing.allocation_schedules import Row, Schedule, applying
from calculations.rules.sharing.splitting import Split, split

SHARES = pl.Schema(
    {
        "root_msid": pl.String,
        "meter_id": pl.String,
        PERIOD: pl.Int32,
        "wh": pl.Int64,
        "opposite": pl.Boolean,
    }
)
EXCEPTIONS = pl.Schema({"kind": pl.String, "subject": pl.String, PERIOD: pl.Int32, "wh": pl.Int64})


@dataclass
class Arrangement:
    """A Shared SVA Meter Arrangement on one day."""

    primary: str
    msids: list[str] = field(default_factory=list)
    opposites: dict[str, str] = field(default_factory=dict)
    sub_meters: dict[str, str] = field(default_factory=dict)

    @property
    def taking_part(self) -> list[str]:
        return [self.primary, *self.msids, *self.opposites.values()]


class Round(NamedTuple):
    """One round of splitting in one period."""

    arrangement: Arrangement
    reading: int
    rows: list[Row]
    split: Split


@dataclass(frozen=True)
class SharedMeters:
    """The arrangements in force on a Settlement Day, and their schedules."""

    day: date
    arrangements: Mapping[str, Arrangement]
    schedules: Mapping[str, Sequence[Schedule]]

    @staticmethod
    def read_arrangements(rows: pl.DataFrame) -> dict[str, Arrangement]:
        found: dict[str, Arrangement] = {}
        columns = rows.select("primary_msid", "msid", "opposite_msid", "sub_meter_id")
        for primary, msid, opposite, sub_meter in columns.sort("primary_msid", "msid").iter_rows():
            arrangement = found.setdefault(primary, Arrangement(primary))
            arrangement.msids.append(msid)
            if opposite:
                arrangement.opposites[msid] = opposite
            if sub_meter:
                arrangement.sub_meters[msid] = sub_meter
        return found

    @property
    def roots(self) -> list[str]:
        """The Primary MSIDs that have a meter of their own, rather than a share of another's."""
        shares = {m for a in self.arrangements.values() for m in a.msids if m != a.primary}
        return [primary for primary in self.arrangements if primary not in shares]

    @cached_property
    def beneath(self) -> dict[str, list[Arrangement]]:
        """For each root: its arrangement, and then those that split one of its shares again."""

        def rounds_from(primary: str) -> Iterator[Arrangement]:
            arrangement = self.arrangements[primary]
            yield arrangement
            for msid in arrangement.msids:
                if msid != primary and msid in self.arrangements:
                    yield from rounds_from(msid)

        return {root: list(rounds_from(root)) for root in self.roots}

    def rounds(
        self, root: str, period: int, reading: int, sub_meters: Mapping[tuple[str, int], int]
    ) -> Iterator[Round]:
        """Split a reading, then split again each share that is itself shared (BSCP550 4.2.5.1).

        A row for an MSID that has left the arrangement is passed over.
        """
        held = {root: reading}
        for arrangement in self.beneath[root]:
            primary = arrangement.primary
            rows, gave_way = applying(self.schedules.get(primary, ()), self.day, period)
            rows = [row for row in rows if row.msid in arrangement.msids]
            read = {
                msid: sub_meters.get((sub, period)) for msid, sub in arrangement.sub_meters.items()
            }
            whole = held.get(primary, 0)
            result = split(whole, primary, rows, read, arrangement.opposites)
            if gave_way:
                result.exceptions.append("blocks_over_capacity")
            held.update(result.shares)
            yield Round(arrangement, whole, rows, result)

    def shares(
        self, whole: pl.DataFrame, sub_meter_readings: pl.DataFrame
    ) -> tuple[pl.DataFrame, pl.DataFrame]:
        """Every MSID's share of each whole reading, zeros included, and the exceptions raised."""
        columns = ("meter_id", PERIOD, "wh")
        sub_meters = {(m, p): wh for m, p, wh in sub_meter_readings.select(columns).iter_rows()}
        shares, exceptions = [], []
        for root, period, reading in whole.select(columns).iter_rows():
            kept: dict[str, int] = {}
            shortfalls: dict[str, int] = {}
            for step in self.rounds(root, period, reading, sub_meters):
                arrangement, kinds = step.arrangement, step.split.exceptions
                for msid in (arrangement.primary, *arrangement.msids):
                    kept[msid] = step.split.shares.get(msid, 0)
                for msid in set(arrangement.opposites.values()):
                    shortfalls[msid] = shortfalls.get(msid, 0) + step.split.shortfall.get(msid, 0)
                exceptions += [(kind, arrangement.primary, period, step.reading) for kind in kinds]
            shares += [(root, msid, period, wh, False) for msid, wh in kept.items()]
            shares += [(root, msid, period, wh, True) for msid, wh in shortfalls.items()]
        return (
            pl.DataFrame(shares, schema=SHARES, orient="row"),
            pl.DataFrame(exceptions, schema=EXCEPTIONS, orient="row"),
        )


def sharing_msids(rows: pl.DataFrame) -> pl.Series:
    """Every MSID whose volume is a share, and so is not read or defaulted as others are."""
    return (
        pl.concat([rows["primary_msid"], rows["msid"], rows["opposite_msid"]]).drop_nulls().unique()
    )
