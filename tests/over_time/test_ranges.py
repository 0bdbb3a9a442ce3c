from datetime import date

import pytest

from calculations.publication.over_time.ranges import DayRange, Step


def days(first, last):
    return DayRange(date.fromisoformat(first), date.fromisoformat(last))


@pytest.mark.parametrize(
    ("asked", "before"),
    [
        (("2026-03-02", "2026-03-08"), ("2026-02-23", "2026-03-01")),
        (("2026-03-01", "2026-03-31"), ("2026-02-01", "2026-02-28")),
        (("2026-01-01", "2026-03-31"), ("2025-10-01", "2025-12-31")),
        (("2026-03-01", "2026-03-30"), ("2026-01-30", "2026-02-28")),
    ],
)
def test_the_period_before_is_as_many_months_or_else_as_many_days(asked, before):
    assert days(*asked).before == days(*before)


def test_weeks_start_on_monday_and_the_ends_may_be_short():
    assert days("2026-06-28", "2026-07-07").cut(Step.WEEK) == [
        days("2026-06-28", "2026-06-28"),
        days("2026-06-29", "2026-07-05"),
        days("2026-07-06", "2026-07-07"),
    ]
