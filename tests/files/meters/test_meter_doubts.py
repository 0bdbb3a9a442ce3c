"""Meter files whose other columns, footers or figures put their readings in doubt."""

from itertools import accumulate

import pytest

from registers.files import read
from registers.files.sources import Sheet
from tests.files.uploads import MSID, OTHER_MSID, counting, joined, lines, times

USED = [round(1 + n * 3.7 % 5.3, 1) for n in range(48)]
TOTALS = [round(total, 1) for total in accumulate(USED, initial=1200)][1:]
COUNT = range(1, 49)
WINTER, SUMMER_LOCAL = counting("2026-01-17", 48), counting("2026-06-16 23:00", 48)


def per_reading(header: str, *columns, day: str = "17/01/2026") -> str:
    rows = (
        joined([MSID, f"{day} {time}", *cells])
        for time, *cells in zip(times(), *columns, strict=True)
    )
    return lines(f"MPAN,Start,{header}", rows)


def per_day(headers, cells, day: str = "17/01/2026") -> str:
    return lines(joined(["MPAN,Date", *headers]), [joined([MSID, day, *cells])])


def newest_first(text: str) -> str:
    header, *rows = text.splitlines()
    return lines(header, rows[::-1])


@pytest.mark.parametrize(
    "text",
    [
        per_reading("Value", TOTALS),
        newest_first(per_reading("kWh", TOTALS)),
        per_day(times(), TOTALS),
        per_reading("Register Reading", TOTALS),
    ],
    ids=["oldest first", "newest first", "across", "by its header"],
)
def test_a_running_total_is_refused(upload, text):
    assert "running total" in upload.fault(text).message


def test_readings_that_only_look_like_a_running_total_can_be_named(upload):
    assert len(upload.energy(per_reading("Value", TOTALS), column="Value")) == 48
    assert len(upload.energy(per_day(times(), TOTALS), column="00:00")) == 48


def test_a_days_total_is_not_a_reading_and_is_checked(upload):
    headers = ["Consumption", *(f"H0{int(time.replace(':', '')):03}" for time in times(1))]

    assert upload.energy(per_day(headers, [sum(COUNT), *COUNT])) == WINTER
    assert "do not add up" not in upload.notes
    upload.frame(per_day([*times(), "Total"], [*COUNT, 2000]))
    assert "do not add up to Total in row 2" in upload.notes


def test_one_figure_for_a_day_is_not_its_first_half_hour(upload):
    assert "daily" in upload.fault(f"MPAN,Date,kWh\n{MSID},17/01/2026,170\n").message


@pytest.mark.parametrize("extra", ["DST +0:30", "Extra A", ""])
def test_a_further_half_hour_stops_the_file_unless_it_is_empty(upload, extra):
    headers = [*times(1), extra, "Site"]

    fault = upload.fault(per_day(headers, [*COUNT, 7, "Mill"], "25/10/2026"))

    assert fault.column == (extra or "column 51")
    assert upload.energy(per_day(headers, [*COUNT, "", "Mill"])) == WINTER


def test_a_half_hour_under_a_strange_header_stops_the_file(upload):
    headers = [time.replace("10:00", "ten") for time in times()]

    assert upload.fault(per_day(headers, COUNT)).column == "ten"


def test_flags_headed_by_the_time_of_day(upload):
    headers = [
        f"{what} {t} {'AM' if t < '12' else 'PM'}" for t in times() for what in ("kWh", "Est / Act")
    ]
    cells = [cell for n in COUNT for cell in (n, "E" if n in (2, 40) else "A")]

    assert [kwh for *_, kwh, flag in upload.readings(per_day(headers, cells)) if flag == "E"] == [
        2,
        40,
    ]


def test_flags_under_a_strange_header_stop_the_file_unless_all_are_actual(upload):
    text = per_reading("kWh,Col D", COUNT, ["A"] * 47 + ["E"])

    assert '--map "Col D=quality"' in upload.fault(text).message
    assert upload.readings(text, map=("Col D=quality",))[-1][-1] == "E"
    assert upload.energy(per_reading("kWh,Col D,Tariff", COUNT, ["A"] * 48, ["E"] * 48)) == WINTER


def test_an_empty_column_of_readings_does_not_hide_a_full_one(upload):
    text = per_reading("kWh,Advance", [""] * 48, COUNT)

    assert upload.fault(text).column == "Advance"
    assert upload.energy(text, map=("Advance=kwh",)) == WINTER


def test_every_column_of_a_meter_file_can_be_named(upload):
    rows = (f"M7,17/01/2026 {time},{n}" for n, time in enumerate(times(1), 1))
    choices = ("Pwy=meter_id", "Pryd=period_end", "Faint=kwh")

    assert upload.energy(lines("Pwy,Pryd,Faint", rows), map=choices) == WINTER


@pytest.mark.parametrize("header", ["Description", "Read Type"])
def test_rows_that_say_they_are_reactive_are_left_out(upload, header):
    active = per_reading(f"Value,{header}", COUNT, ["Active Import Interval (kWh)"] * 48)
    reactive = per_reading("", COUNT, ["Reactive Energy Import"] * 48, day="18/01/2026")

    assert upload.energy(active + reactive.partition("\n")[2]) == WINTER


def test_a_reactive_row_among_rows_that_say_something_else_stops_the_file(upload):
    text = per_reading("Value,What", COUNT, ["Main"] * 47 + ["Reactive Import"])

    assert upload.fault(text).column == "What"


@pytest.mark.parametrize(
    "text",
    [
        per_reading("kWh,Zone", COUNT, ["BST"] * 48, day="17/06/2026"),
        per_reading("kWh,UTC Offset", COUNT, ["+01:00"] * 48, day="17/06/2026"),
        per_reading("kWh,TZ", COUNT, ["Europe/London"] * 48, day="17/06/2026"),
        per_day(["Clock", *times()], ["Local", *COUNT], "17/06/2026"),
        per_day(times(), COUNT, "17/06/2026") + "\nTime zone:,Europe/London\n",
        per_day(times(), COUNT, "17/06/2026") + '\n"Zone: (UTC+00:00) Dublin, London"\n',
        per_day(times(), COUNT, "17/06/2026") + "\nTimes are GMT with daylight saving\n",
    ],
)
def test_a_column_or_a_footer_gives_the_zone(upload, text):
    assert upload.energy(text) == SUMMER_LOCAL


def test_each_row_is_read_in_its_own_zone(upload):
    rows = [f"{MSID},25/10/2026 01:30,{zone},{n}" for n, zone in ((2, "GMT"), (1, "BST"))]

    assert upload.energy(lines("MPAN,Start,Zone,kWh", rows)) == {
        "2026-10-25 00:30": 1,
        "2026-10-25 01:30": 2,
    }


def test_a_zone_without_daylight_saving_is_utc(upload):
    footer = '\n"Time zone: (UTC+00:00) Dublin, London (Without Daylight Saving)"\n'

    assert upload.energy(per_day(times(), COUNT, "17/06/2026") + footer) == counting(
        "2026-06-17", 48
    )


@pytest.mark.parametrize(
    "text",
    [
        per_reading("kWh,DST", COUNT, ["Y"] * 48, day="17/06/2026"),
        per_day(times(), COUNT, "17/06/2026") + "\nTime zone: CET\n",
    ],
)
def test_a_zone_that_we_cannot_read_needs_the_users_word(upload, text):
    assert "--clock" in upload.fault(text).message
    assert upload.energy(text, clock="local") == SUMMER_LOCAL


def block(title: str, day: int) -> str:
    rows = (f"{day}/01/2026 {time},{n}" for n, time in enumerate(times(), 1))
    return f"{title}\nSite: Mill Lane\n{lines('Time,kWh', rows)}\n"


@pytest.mark.parametrize(
    "text",
    [
        block(f"MPAN: {MSID}", 17) + block(f"MPAN: {OTHER_MSID}", 18),
        block(f"# Meter {MSID}", 17) + block(f"# Meter {OTHER_MSID}", 18),
        lines(
            "MPAN,Date,Time,kWh",
            (
                f"{f'{meter},{day}/01/2026' if n == 1 else ','},{time},{n}"
                for meter, day in ((MSID, 17), (OTHER_MSID, 18))
                for n, time in enumerate(times(), 1)
            ),
        ),
    ],
    ids=["titles", "remarks", "first row alone"],
)
def test_a_block_for_each_meter(upload, text):
    days = {(meter, start[:10]) for meter, start, *_ in upload.readings(text)}

    assert days == {(MSID, "2026-01-17"), (OTHER_MSID, "2026-01-18")}


def test_a_block_of_another_quantity_is_refused(upload):
    text = block(f"MPAN: {MSID}", 17) + block(f"MPAN: {OTHER_MSID} reactive", 18)

    assert (upload.fault(text).row, upload.fault(text).kind) == (53, "unit")


def test_stamps_stay_in_doubt_when_another_meter_has_one_reading_at_midnight(upload):
    rows = [*(f"{MSID},17/01/2026 {t},1" for t in times(1, 5)), f"{OTHER_MSID},19/01/2026 00:00,1"]

    assert "--stamps" in upload.fault(lines("MPAN,Time,kWh", rows)).message


def test_a_part_day_that_closes_at_midnight_is_in_doubt(upload):
    rows = (f"{MSID},17/01/2026 {time},1" for time in times(20, 29))

    assert "close at 00:00" in upload.fault(lines("MPAN,Time,kWh", rows)).message


def test_a_date_column_is_known_by_its_cells(upload):
    assert upload.energy(per_day(times(), COUNT).replace("Date", "at")) == WINTER


@pytest.mark.parametrize("code", [16777.215, 65535, 999.999, 81234.5])
def test_an_error_code_is_kept_with_a_warning(upload, code):
    energy = upload.energy(per_reading("kWh", [*USED[:7], code, *USED[8:]]))

    assert energy["2026-01-17 03:30"] == code
    assert f"Warning: row 9 gives {MSID}" in upload.notes


def test_a_large_meters_ordinary_readings_get_no_warning(upload):
    upload.frame(per_reading("kWh", [16777.215, *(15000 + 500 * kwh for kwh in USED[1:])]))

    assert "Warning" not in upload.notes


def test_whole_numbers_with_no_unit_may_be_watt_hours(upload):
    upload.frame(per_reading("Value", [round(100 * kwh) for kwh in USED]))
    assert "may be Wh" in upload.notes

    upload.frame(per_reading("Value", USED))
    assert "may be Wh" not in upload.notes


@pytest.mark.parametrize(
    "totals",
    [[*TOTALS[:20], 0, *TOTALS[21:]], [round(total % 1300, 1) for total in TOTALS]],
    ids=["drops out", "rolls over"],
)
def test_one_fall_does_not_hide_a_running_total(upload, totals):
    text = per_reading("kWh", totals)

    assert "running total" in upload.fault(text).message
    upload.energy(text, column="kWh")
    assert "Warning" in upload.notes


@pytest.mark.parametrize(
    ("header", "cell", "harmless"),
    [
        ("Multiplier", "40", "1"),
        ("Scale", "x1000", "x1"),
        ("Valid", "FALSE", "TRUE"),
        ("Comment", "Estimated - comms fault", "Site visit"),
        ("Check", "Rejected", "Passed"),
    ],
)
def test_a_word_that_scales_or_doubts_a_reading_stops_the_file(upload, header, cell, harmless):
    def with_last(last: str) -> str:
        return per_reading(f"kWh,{header}", USED, [harmless] * 47 + [last])

    assert upload.fault(with_last(cell)).column == header
    assert len(upload.energy(with_last(harmless))) == 48


def test_naming_one_column_does_not_drop_the_rows_that_another_fills(upload):
    text = per_reading("Night kWh,Day kWh", [*USED[:14], *[""] * 34], [*[""] * 14, *USED[14:]])

    assert upload.fault(text, column="Day kWh").column == "Night kWh"


@pytest.mark.parametrize(
    ("title", "first"),
    [
        ("Timestamps mark the end of each interval", "07:30"),
        ("Readings for the period ending 30 June", "08:00"),
    ],
)
def test_a_title_may_say_which_end_a_time_marks(upload, title, first):
    rows = [f"{MSID},17/01/2026 {time},1.5" for time in ("08:00", "08:30")]

    frame = upload.frame(f"{title}\n" + lines("MPAN,Timestamp,kWh", rows))

    assert f"{frame['period_start'].min():%H:%M}" == first


def test_a_clean_file_is_not_searched_before_it_is_read(upload, small_chunks, monkeypatch):
    rows = [f"M{n},2026-06-17T00:00:00Z,1.5,A" for n in range(5000)]
    path = upload.save(lines("meter_id,period_start,kwh,quality", rows))
    chunks, last_rows = Sheet.chunks, []

    def watched(sheet, *arguments):
        for chunk in chunks(sheet, *arguments):
            last_rows.append(chunk["row"].max())
            yield chunk

    monkeypatch.setattr(Sheet, "chunks", watched)
    [batch] = read(path)

    assert max(last_rows, default=0) < 5001
    assert len(batch.frame()) == 5000
    assert max(last_rows) == 5001
