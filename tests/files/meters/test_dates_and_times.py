"""Dates, stamps and the two clocks. The clocks changed on 29 March and 25 October 2026."""

from datetime import date

import pytest

from tests.files.uploads import MSID, counting, half_hours, joined, lines, times


def parameters(*dates: str) -> str:
    return lines("name;value;effective_from", (f"p{n};1;{day}" for n, day in enumerate(dates)))


def stamped(stamps, header: str = "timestamp") -> str:
    return lines(f"MPAN,{header},kWh", (f"{MSID},{stamp},{n}" for n, stamp in enumerate(stamps, 1)))


def on(day: str, clock_times) -> list[str]:
    return [f"{day} {time}" for time in clock_times]


def test_the_day_is_first_and_a_two_digit_year_last(upload):
    frame = upload.frame(parameters("01/02/03", "4-5-2026", "06.07.26"))

    assert list(frame["effective_from"]) == [date(2003, 2, 1), date(2026, 5, 4), date(2026, 7, 6)]
    assert "day first" in upload.notes


def test_a_column_can_prove_that_the_month_is_first(upload):
    frame = upload.frame(parameters("5/8/2026", "6/18/2026"))

    assert list(frame["effective_from"]) == [date(2026, 5, 8), date(2026, 6, 18)]
    assert "month first" in upload.notes


def test_the_proof_may_come_in_a_later_chunk(upload, small_chunks):
    frame = upload.frame(parameters(*["5/8/2026"] * 700, "6/18/2026"))

    assert frame["effective_from"][0] == date(2026, 5, 8)


def test_days_that_follow_on_prove_that_the_year_is_first(upload):
    energy = upload.energy(stamped(f"{t:%y-%m-%d %H:%M}" for t in half_hours("2026-01-13", 144)))

    assert energy == counting("2026-01-13", 144)


def test_a_column_in_both_orders_is_refused(upload):
    assert upload.fault(parameters("18/06/2026", "06/18/2026")).row == 3


def test_days_that_follow_on_only_if_the_month_is_first_need_the_option(upload):
    text = stamped(f"{t:%m/%d/%Y %H:%M}" for t in half_hours("2026-02-01", 144))

    assert "--dates mdy" in upload.fault(text).message
    assert upload.energy(text, dates="mdy") == counting("2026-02-01", 144)


def test_month_names_serials_and_compact_dates(upload):
    written = (
        *("17 Jun 2026", "17-JUN-26", "June 17, 2026", "Wednesday 17th June 2026", "17Jun2026"),
        *("46190", "46190.0", "20260617", "17062026", "2026/06/17", "2026-06-17 00:00:00"),
        *("2026-06-16T23:00:00Z", "2026-06-17T00:00:00+01:00", "Jun 17 2026 12:00AM"),
    )

    assert set(upload.frame(parameters(*written))["effective_from"]) == {date(2026, 6, 17)}


def test_dates_that_never_were_are_refused(upload):
    written = ("31/06/2026", "2026-02-29", "soon", "17/06", "17/06/2026 14:00", "17/06/026", "0")

    assert [fault.row for fault in upload.faults(parameters(*written))] == list(range(2, 9))


def test_an_end_in_the_year_9999_is_open(upload):
    text = "bm_unit_id,type,party_id,effective_from,effective_to\nT_A,base,A,1/1/2026,31/12/9999"

    assert upload.frame(text)["effective_to"][0] is None


def test_stamps_in_every_spelling(upload):
    written = (
        *("2026-06-17T13:30:00Z", "2026-06-17 14:30+01:00", "2026-06-17T08:30:00-0500"),
        *("2026-06-17T19:00:00+05:30", "17/06/2026 14:30 BST", "17 Jun 2026 1:30 PM"),
        *("46190.5625", "1781703000", "1781703000000", "202606171330", "20260617T133000Z"),
        *("13:30:00 Wed 17/06/2026", "2026-06-17 13:29:59.999", "17.06.2026 13.30"),
        *("2026-06-17 09:30:00-04:00", "2026-06-17 13:30:00.000 UTC", "17/06/2026 13:30 - 14:00"),
    )
    rows = (f"M{n},{stamp},1,A" for n, stamp in enumerate(written))

    readings = upload.readings(lines("meter_id,period_start,kwh,quality", rows))

    assert [start for _, start, _, _ in readings] == ["2026-06-17 13:30"] * len(written)


def test_24_00_ends_the_day(upload):
    assert upload.energy(stamped(on("17/01/2026", times(1)))) == counting("2026-01-17", 48)


def test_a_stamp_with_no_zone_is_utc(upload):
    assert upload.energy(stamped(on("2026-06-17", times()))) == counting("2026-06-17", 48)
    assert "as UTC" in upload.notes


def test_a_stamp_is_local_if_the_user_or_the_header_says_so(upload):
    stamps, local = on("2026-06-17", times()), counting("2026-06-16 23:00", 48)

    assert upload.energy(stamped(stamps), clock="local") == local
    assert upload.energy(stamped(stamps, "Local Time")) == local


AUTUMN_STARTS = times(0, 4) + times(2, 46)
SPRING_STARTS = times(0, 2) + times(4, 44)


@pytest.mark.parametrize(
    "clock_times",
    [AUTUMN_STARTS, times(1, 3) + times(2, 47), times(1, 4) + times(3, 46)],
    ids=["starts", "ends", "starts plus half an hour"],
)
def test_the_repeated_autumn_hour_shows_local_time_and_is_kept_twice(upload, clock_times):
    energy = upload.energy(stamped(on("2026-10-25", clock_times)))

    assert energy == counting("2026-10-24 23:00", 50)
    assert "London clock" in upload.notes


def test_the_repeated_hour_in_a_file_that_runs_backwards(upload):
    header, *rows = stamped(on("2026-10-25", AUTUMN_STARTS)).splitlines()

    assert upload.energy(lines(header, rows[::-1])) == counting("2026-10-24 23:00", 50)


def test_the_clock_change_may_come_in_a_later_chunk(upload, small_chunks):
    before = [f"{t:%Y-%m-%d %H:%M}" for t in half_hours("2026-10-20", 240)]

    energy = upload.energy(stamped(before + on("2026-10-25", AUTUMN_STARTS)))

    assert energy == counting("2026-10-19 23:00", 290)


def test_a_utc_day_sent_twice_is_not_taken_for_local_time(upload):
    header, *rows = stamped(on("2026-10-25", times())).splitlines()

    assert upload.energy(lines(header, rows * 2)) == counting("2026-10-25", 48)


@pytest.mark.parametrize(
    "clock_times",
    [SPRING_STARTS, times(1, 1) + times(4, 45), times(1, 2) + times(5, 44)],
    ids=["starts", "ends", "starts plus half an hour"],
)
def test_the_missing_spring_hour_shows_local_time(upload, clock_times):
    assert upload.energy(stamped(on("2026-03-29", clock_times))) == counting("2026-03-29", 46)


def test_the_missing_spring_hour_is_refused(upload):
    faults = upload.faults(stamped(on("2026-03-29", times())), clock="local")

    assert [(fault.row, fault.kind) for fault in faults] == [(n, "missing hour") for n in (4, 5)]


@pytest.mark.parametrize(
    ("day", "count", "first"),
    [
        ("17/06/2026", 48, "2026-06-16 23:00"),
        ("29/03/2026", 46, "2026-03-29 00:00"),
        ("25/10/2026", 50, "2026-10-24 23:00"),
    ],
)
def test_a_date_and_a_settlement_period_are_on_the_london_clock(upload, day, count, first):
    text = stamped((f"{day},{n}" for n in range(1, count + 1)), "Settlement Date,SP")

    assert upload.energy(text) == counting(first, count)


@pytest.mark.parametrize(("day", "period"), [("2026-03-29", 47), ("2026-06-17", 49)])
def test_a_period_that_its_day_lacks_is_refused(upload, day, period):
    in_readings = upload.fault(stamped([f"{day},{period}"], "Date,Period"))
    in_takes = upload.fault(f"GSP Group,Date,SP,MWh\n_A,{day},{period},1\n")

    assert f"1 to {period - 1}, not {period}" in in_readings.message
    assert f"1 to {period - 1}, not {period}" in in_takes.message


def days_by_number(name: str, columns: int, *days: tuple[str, int], pad: str = "") -> str:
    header = joined(["MPAN", "Date", *(f"{name}{n}" for n in range(1, columns + 1))])
    rows, done = [], 0
    for day, count in days:
        values = [*range(done + 1, done + count + 1), *[pad] * (columns - count)]
        rows.append(joined([MSID, day, *values]))
        done += count
    return lines(header, rows)


@pytest.mark.parametrize("pad", ["", "0"])
def test_a_row_per_day_shows_its_clock_by_its_count_when_the_clocks_change(upload, pad):
    autumn = days_by_number("HH", 50, ("24/10/2026", 48), ("25/10/2026", 50), pad=pad)
    spring = days_by_number("HH", 48, ("29/03/2026", 46), ("30/03/2026", 48), pad=pad)
    utc = days_by_number("Period ", 48, ("24/10/2026", 48), ("25/10/2026", 48))

    assert upload.energy(autumn) == counting("2026-10-23 23:00", 98)
    assert upload.energy(spring) == counting("2026-03-29", 94)
    assert upload.energy(utc) == counting("2026-10-24", 96)


def test_columns_named_as_settlement_periods_are_local_and_others_are_utc(upload):
    day = ("17/06/2026", 48)

    assert upload.energy(days_by_number("SP", 48, day)) == counting("2026-06-16 23:00", 48)
    assert upload.energy(days_by_number("kWh_", 48, day)) == counting("2026-06-17", 48)


def test_a_row_per_day_may_repeat_the_autumn_hour_by_time(upload):
    text = lines(
        joined(["MPAN", "Date", *AUTUMN_STARTS]), [joined([MSID, "25/10/2026", *range(1, 51)])]
    )

    assert upload.energy(text) == counting("2026-10-24 23:00", 50)


def test_a_start_and_an_end_may_straddle_a_clock_change(upload):
    spans = zip(AUTUMN_STARTS, [*AUTUMN_STARTS[1:], "00:00"], strict=True)
    text = stamped((f"25/10/2026,{start},{end}" for start, end in spans), "Date,From,To")

    assert upload.energy(text) == counting("2026-10-24 23:00", 50)
