"""The Settlement Calendar: when each of a day's runs falls due (Annex S-3 8.1.1)."""

from datetime import date
from decimal import Decimal
from functools import lru_cache

import polars as pl

from calculations.rules.dated import latest
from registers.domain import calendar

#: Working days after the Settlement Day, unless a parameter such as sf_working_days says otherwise.
WORKING_DAYS = {"II": 4, "SF": 15, "R1": 34, "R2": 79, "R3": 149, "RF": 287}

_add_working_days = lru_cache(maxsize=2**14)(calendar.add_working_days)


def due_dates(
    day: date, parameters: pl.DataFrame, holidays: calendar.Holidays = calendar.PUBLISHED
) -> dict[str, date]:
    """Each timetabled run of a Settlement Day, by that day's timetable (Annex S-3 8.1.1, 11.5.1).

    A run whose parameter is 0 is not made.
    """
    given = dict(latest(parameters, day, "name").select("name", "value").iter_rows())
    lags = {
        run_type: int(Decimal(given.get(f"{run_type.lower()}_working_days", usual)))
        for run_type, usual in WORKING_DAYS.items()
    }
    return {
        run_type: _add_working_days(day, lag, holidays) for run_type, lag in lags.items() if lag
    }
