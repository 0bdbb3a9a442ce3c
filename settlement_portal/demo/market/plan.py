"""What to invent: a market's size, days and seed."""

import zlib
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from registers.domain import calendar

MILLION = 1_000_000


@dataclass(frozen=True)
class Market:
    """The few numbers from which a whole market follows.

    `meters` counts every MSID, those of the special sites included. Declared sites and baselined
    pairs also get the earlier readings that their rules look back on.
    """

    meters: int
    first_day: date
    last_day: date
    pairs: int
    shared_meters: int
    declared_sites: int
    baselined_pairs: int = 0
    gsp_groups: int = 14
    suppliers: int = 100
    seed: int = 1
    #: Whether some of the ordinary meters' readings are missing or estimated.
    faulty_readings: bool = True
    #: Whether baselined sites shed demand on the market's working days.
    turning_down: bool = True
    #: Baselined sites whose flexibility a Virtual Trading Party sells. With none, it is not there.
    trading_sites: int = 0

    @classmethod
    def national(cls, meters: int, day: date, *, days: int = 1, seed: int = 1) -> "Market":
        """A market with 3,000 MSID Pairs, 100 shared meters and 30 declared sites per million."""

        def scaled(per_million: int) -> int:
            return max(1, meters * per_million // MILLION)

        return cls(
            meters=meters,
            first_day=day,
            last_day=day + timedelta(days=days - 1),
            pairs=scaled(3000),
            shared_meters=scaled(100),
            declared_sites=scaled(30),
            seed=seed,
        )

    @property
    def days(self) -> list[date]:
        """The Settlement Days for which every input is complete."""
        return calendar.days(self.first_day, self.last_day)

    @property
    def first_utc_day(self) -> date:
        """The UTC day in which the first Settlement Day begins: the day before, in summer."""
        return calendar.day_start(self.first_day).date()

    @property
    def opened(self) -> date:
        """When every registration took effect: earlier than any rule looks back."""
        return self.first_day - timedelta(days=90)

    @staticmethod
    def is_traded(day: date) -> bool:
        """Midweek working days. Mondays and Fridays are left for baselines to look back on."""
        return day.weekday() in (1, 2, 3) and calendar.is_working_day(day)

    def random(self, purpose: str, *keys: int) -> np.random.Generator:
        """A stream of its own for each purpose, so that no table depends on another's draws."""
        return np.random.default_rng([self.seed, zlib.crc32(purpose.encode()), *keys])
