"""How homes, businesses and generators behave over a day."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, date, datetime, time

import numpy as np
import polars as pl
from numpy.typing import NDArray

from registers.domain import calendar
from settlement_portal.demo.market.plan import Market

Floats = NDArray[np.floating]
Integers = NDArray[np.integer]

HALF_HOURS = calendar.HALF_HOURS_IN_UTC_DAY


@dataclass(frozen=True)
class Day:
    """A UTC day as customers live it: by the local clock, the season and the weather."""

    utc_date: date
    starts: list[datetime]
    hour: Floats
    """The middle of each half hour on the local clock."""
    working: bool
    winter: float
    """1 in mid January and 0 in mid July."""
    sunshine: float
    wind: Floats

    @classmethod
    def of(cls, market: Market, day: date) -> "Day":
        """The market's weather and clock on one UTC day."""
        midnight = datetime.combine(day, time(), UTC)
        starts = [midnight + n * calendar.HALF_HOUR for n in range(HALF_HOURS)]
        local = [start.astimezone(calendar.LONDON) for start in starts]
        random = market.random("weather", day.toordinal())
        gusts = np.cumsum(random.normal(0, 0.03, HALF_HOURS))
        return cls(
            utc_date=day,
            starts=starts,
            hour=np.array([clock.hour + clock.minute / 60 + 0.25 for clock in local]),
            working=calendar.is_working_day(day),
            winter=(1 + np.cos(2 * np.pi * (day.timetuple().tm_yday - 15) / 365)) / 2,
            sunshine=random.uniform(0.45, 1),
            wind=np.clip(random.uniform(0.2, 0.6) + gusts, 0.02, 1),
        )

    def bump(self, hour: float, width: float) -> Floats:
        """A bell that reaches 1 at a local hour."""
        return np.exp(-(((self.hour - hour) / width) ** 2))

    def between(self, first_hour: float, last_hour: float) -> Floats:
        """1 between two local hours and 0 outside them."""
        return ((self.hour > first_hour) & (self.hour < last_hour)).astype(float)


Profile = Callable[[Day], Floats]


def home(day: Day) -> Floats:
    """A breakfast peak, later at weekends, and a larger one in the evening. Averages about 1."""
    morning = 0.7 * day.bump(7.5, 1.3) if day.working else 0.7 * day.bump(10, 2.2)
    evening = (0.9 + 0.6 * day.winter) * day.bump(18.75, 2.4)
    return (0.5 + morning + 0.4 * day.bump(13, 3.5) + evening) * (0.85 + 0.3 * day.winter)


def shop(day: Day) -> Floats:
    """Busy in opening hours, and less so on days off."""
    opening_hours = np.exp(-(((day.hour - 13) / 5) ** 4))
    return 0.5 + (1.5 if day.working else 0.7) * opening_hours


def works(day: Day) -> Floats:
    """A high base load with two shifts on working days."""
    shifts = np.exp(-(((day.hour - 13.5) / 7.5) ** 6))
    return 0.7 + (0.65 if day.working else 0.1) * shifts


def solar(day: Day) -> Floats:
    """Output as a share of capacity: an arch from sunrise to sunset."""
    from_noon = (np.arange(HALF_HOURS) + 0.5) / 2 - 12
    half_daylight = 8.2 - 4.2 * day.winter
    arch = np.clip(1 - (from_noon / half_daylight) ** 2, 0, None) ** 1.5
    return arch * day.sunshine * (0.85 - 0.45 * day.winter)


def wind(day: Day) -> Floats:
    """Output as a share of capacity."""
    return day.wind


def street_lights(day: Day) -> Floats:
    """On from dusk to dawn."""
    return np.where(solar(day) > 0, 0.05, 1.0)


def battery(day: Day) -> Floats:
    """Net import as a share of power: charging at night and noon, discharging at both peaks."""
    charging = 0.8 * day.between(1, 5) + 0.5 * day.between(11.5, 14)
    return charging - 0.5 * day.between(7, 9) - day.between(16.5, 19.5)


def noise(random: np.random.Generator, spikiness: Floats) -> Floats:
    """A factor per meter and half hour that averages 1, skewed as kettles and ovens skew it."""
    draws = random.standard_exponential((len(spikiness), HALF_HOURS), dtype=np.float32)
    weight = spikiness.astype(np.float32)[:, None]
    return 1 + weight * (draws - 1)


def readings_table(
    day: Day, meter_ids: pl.Series, kwh: Floats, quality: Integers, qualities: list[str]
) -> pl.DataFrame:
    """A row per reading from a row per meter. `quality` indexes `qualities`, or is -1 for a gap."""
    cells = np.flatnonzero(quality >= 0).astype(np.uint32)
    return pl.DataFrame(
        {
            "meter_id": meter_ids.gather(cells // HALF_HOURS),
            "period_start": pl.Series(day.starts).gather(cells % HALF_HOURS),
            "kwh": kwh.ravel()[cells].astype(np.float64).round(3),
            "quality": pl.Series(qualities).gather(quality.ravel()[cells]),
        }
    )
