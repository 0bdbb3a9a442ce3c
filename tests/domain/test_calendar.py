from datetime import UTC, date, datetime

import pytest

from registers.domain import calendar


@pytest.mark.parametrize(
    ("day", "count"),
    [(date(2026, 3, 29), 46), (date(2026, 6, 17), 48), (date(2026, 10, 25), 50)],
)
def test_clock_changes_shorten_and_lengthen_the_day(day, count):
    assert calendar.period_count(day) == count


def test_a_summer_day_starts_on_the_utc_day_before():
    half_hours = calendar.utc_half_hours(date(2026, 6, 17))
    assert half_hours[date(2026, 6, 16)] == {46: 1, 47: 2}
    assert half_hours[date(2026, 6, 17)] == {n: n + 3 for n in range(46)}


def test_the_repeated_autumn_hour_is_two_more_periods():
    first, second = (
        datetime(2026, 10, 25, 1, 0, tzinfo=calendar.LONDON, fold=fold) for fold in (0, 1)
    )
    assert [calendar.period_of(first)[1], calendar.period_of(second)[1]] == [3, 5]


def test_gate_closure_is_an_hour_ahead():
    assert calendar.gate_closure(date(2026, 6, 17), 1) == datetime(2026, 6, 16, 22, tzinfo=UTC)


def test_a_period_that_the_day_lacks_is_refused():
    with pytest.raises(ValueError, match="periods 1 to 46"):
        calendar.period_start(date(2026, 3, 29), 47)


def test_working_days_skip_easter():
    assert calendar.add_working_days(date(2026, 4, 2), 1) == date(2026, 4, 7)
    assert calendar.add_working_days(date(2026, 4, 7), -1) == date(2026, 4, 2)


def test_a_bank_holiday_is_of_sundays_type():
    assert calendar.previous_day_of_same_type(date(2026, 4, 5)) == date(2026, 4, 3)


def test_periods_are_merged_into_ranges():
    assert calendar.describe_periods([9, 1, 2, 3, 12, 11, 2]) == "1-3 9 11-12"
