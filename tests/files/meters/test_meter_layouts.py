"""Meter data in the layouts that suppliers and portals use."""

from datetime import timedelta
from decimal import Decimal

import pytest

from registers.files import read
from tests.files.uploads import MSID, OTHER_MSID, counting, half_hours, joined, lines, times

DAY = counting("2026-01-17", 48)
VALUES = range(1, 49)


def per_reading(header: str, row: str) -> str:
    """A day of readings, with `row` a format of m, start, end, epoch, n (from 1) and wh."""
    rows = (
        row.format(
            m=MSID,
            start=start,
            end=start + timedelta(minutes=30),
            n=n,
            wh=n * 1000,
            epoch=1768606200 + 1800 * n,
        )
        for n, start in enumerate(half_hours("2026-01-17", 48), 1)
    )
    return lines(header, rows)


def per_day(headers, cells=VALUES, before="MPAN,Date", ids=f"{MSID},17/01/2026") -> str:
    return lines(joined([before, *headers]), [joined([ids, *cells])])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("MPAN,Timestamp,kWh", "{m},{start},{n}"),
        ("MPR,ReadDatetime,kWh,ReadType", "{m},{end:%d %b %Y %H:%M:%S},{n},Actual"),
        ("MSID,Period Ending,Usage", "{m},{end},{n}"),
        ("End,Start,Cost (p),Consumption (kWh),mpan", "{end}Z,{start}Z,9.5,{n},{m}"),
        ("Read date,Time,Site Name, Actual (KWH)", "{start:%d/%m/%Y},{start:%H:%M},{m},{n}"),
        ("MPAN,Date,Time,Value", "{m},{start:%Y%m%d},{end:%H%M},{n}"),
        ("MPAN,Date,Time,Value", "{m},{end:%d/%m/%y},{end:%I:%M %p},{n}"),
        ("MPAN,Date,Half hour,kWh", "{m},{start:%d/%m/%Y},{start:%H:%M} - {end:%H:%M},{n}"),
        ("MPANCore,Sett Date,Sett Period,Type,Meter Read", "{m},17/01/2026,{n},A,{n}"),
        ("MPAN,Date,Time,Interval,kWh", "{m},17/01/2026,{start:%H:%M},30,{n}"),
        ("MPAN,Date,HH,kWh", "{m},46039,{n},{n}"),
        ("Meter ID,MPAN,Date Time,kVArh,kWh,kVA", "E10X1,{m},{start},7,{n},9"),
        ("MPAN,From,To,Time,kWh,Updated", "{m},1/1/2026,1/2/2026,{start},{n},1/3/2026 09:12"),
        ("MPAN,Start Date,Start Time,End Date,End Time,kWh", "{m},{start:%F,%R},{end:%F,%R},{n}"),
        ("MPAN,Time,Energy (Wh)", "{m},{start},{wh}"),
        ("MPAN,Time,Energy (MWh)", "{m},{start},0.{n:03}"),
        ("MPAN,Time,Energy(K Wh/Hh)", "{m},{start},{n}"),
        ("MPAN,Time,Watt hours", "{m},{start},{wh}"),
        ("MPAN,Time,Value,Unit", "{m},{start},{wh},Wh"),
        ("MPAN,Time,Energy\n,UTC,Wh", "{m},{start},{wh}"),
        ("MPAN,Time,Energy", "{m},{start},{wh} Wh"),
        ("MPAN,Time,Demand (kW),Energy (kWh),Cumulative kWh", "{m},{start},0.1,{n},9{wh}"),
        ("MPAN,Time,Import kWh,Export kWh", "{m},{start},{n},0"),
        ("MPAN,Usage (kwh),Estimated Cost (p),Start,End", "{m},{n},0,{start}Z,{end}Z"),
        ("Printed 1 June 09:12 BST\nUnits:,Wh\nMPAN,Time,Value", "{m},{start},{wh}"),
        ("MPAN,epochTimestamp,kWh,dateTime", "{m},{epoch},{n},{start}"),
        ("mpxn,ts,x", "{m},{start},{n}"),
        (f"Half-hourly report\nMPAN:,{MSID}\nFrom:,17/01/2026\n\nTime,kWh", "{start},{n}"),
        (f"Timestamp,{MSID}", "{start},{n}"),
        ("", "{m},{start},{n},A"),
    ],
)
def test_a_row_per_reading(upload, header, row):
    assert upload.readings(per_reading(header, row)) == [(MSID, t, n, "A") for t, n in DAY.items()]


@pytest.mark.parametrize(
    "headers",
    [
        times(),
        times(1),
        [*times(1, 47), "00:00"],
        [*times(1, 47), "23:59"],
        [f"[{time}:00]" for time in times(1)],
        [f"H{time.replace(':', '')}" for time in times()],
        [str(int(time.replace(":", ""))) for time in times(1)],
        [f"{start} - {end}" for start, end in zip(times(), times(1), strict=True)],
        [f"{start:%I:%M %p}" for start in half_hours("2026-01-17", 48)],
        list(VALUES),
        [f"hh{n:02}" for n in VALUES],
        [f"hh_{n - 1}" for n in VALUES],
        [f"Consumption(KWh) HH{n}" for n in VALUES],
    ],
    ids=lambda headers: f"{headers[0]}..{headers[-1]}",
)
def test_a_row_per_day(upload, headers):
    assert upload.energy(per_day(headers)) == DAY


def test_a_row_per_day_with_its_columns_backwards(upload):
    assert upload.energy(per_day(["00:00", *times(1, 47)[::-1]], VALUES[::-1])) == DAY


def test_numbers_in_exponent_form_are_not_taken_for_msids(upload):
    assert upload.energy(per_reading("MPAN,Time,Value", "{m},{start},{n:.3E}")) == DAY


@pytest.mark.parametrize("total", [[], [1176]])
def test_a_row_per_day_with_no_header(upload, total):
    assert upload.energy(joined([MSID, "K01", "17/01/26", *total, *VALUES])) == DAY


@pytest.mark.parametrize("flag_first", [False, True])
def test_a_flag_beside_each_half_hour(upload, flag_first):
    step = -1 if flag_first else 1
    headers = [cell for time in times() for cell in (time, "Type")[::step]]
    cells = [cell for n in VALUES for cell in (n, "E" if n == 2 else "A")[::step]]

    assert [r[2:] for r in upload.readings(per_day(headers, cells))[:3]] == [
        (1, "A"),
        (2, "E"),
        (3, "A"),
    ]


def test_numbered_flags_after_the_readings(upload):
    headers = [f"interval_{n}{suffix}" for suffix in ("", "_indicator") for n in VALUES]

    readings = upload.readings(per_day(headers, [*VALUES, *["A"] * 47, "Estimated"]))

    assert [quality for *_, quality in readings] == ["A"] * 47 + ["E"]


def test_reactive_columns_are_left_out(upload):
    named = per_day(
        [f"{unit}_{n}" for unit in ("kVArh", "kWh") for n in VALUES], [9] * 48 + [*VALUES]
    )
    above = joined(["", "", "Reactive", *[""] * 47, "Active (kWh)"])
    grouped = above + "\n" + per_day(times() * 2, [9] * 48 + [*VALUES])

    assert upload.energy(named) == DAY
    assert upload.energy(grouped) == DAY


def test_reactive_and_gas_rows_are_left_out(upload):
    kinds = {"Electricity,RI": [-9] * 48, "Electricity,AI": VALUES, "Gas,": [5] * 48}
    rows = (joined([MSID, "17/01/2026", kind, *cells]) for kind, cells in kinds.items())

    assert upload.energy(lines(joined(["MPAN,Date,Commodity,MQ", *times()]), rows)) == DAY


def test_a_column_for_each_day(upload):
    rows = (f"{time},{n},{n + 48}" for n, time in enumerate(times(), 1))

    energy = upload.energy(lines("Time,17/01/2026,18/01/2026", rows), meter=MSID)

    assert energy == counting("2026-01-17", 96)


def test_a_column_for_each_meter(upload):
    text = per_reading(f"Time,{MSID},Annex {OTHER_MSID} (Wh),Total", "{start},{n},500,0")

    assert [r[::2] for r in upload.readings(text)[:3]] == [(MSID, 1), (OTHER_MSID, 0.5), (MSID, 2)]


def test_kilowatts_are_the_mean_over_the_half_hour(upload):
    assert upload.energy(per_reading("MPAN,Time,kW", "{m},{start},3")) == dict.fromkeys(DAY, 1.5)


def test_words_for_quality(upload):
    words = ["Actual", "estimated", "EA1", "e2", "Missing", "Substituted"]
    rows = (f"{MSID},17/01/2026 {t},1,{word}" for t, word in zip(times(), words, strict=False))

    readings = upload.readings(lines("MPAN,Start,kWh,Status", rows))

    assert [quality for *_, quality in readings] == ["A", "E", "EA1", "E2", "E"]


def test_one_meter_with_no_id_column(upload):
    text = per_reading("timestamp (UTC),energyConsumption (kWh)", "{start},{n}")

    assert "--meter" in upload.fault(text).message
    assert upload.readings(text, meter=MSID)[0] == (MSID, "2026-01-17 00:00", 1, "A")


def test_the_user_can_name_a_meter_known_by_its_serial_but_not_rename_an_msid(upload):
    by_serial = per_reading("Serial,Time,kWh", "E10X1,{start},{n}")
    by_msid = per_reading("MPAN,Time,kWh", "{m},{start},{n}")

    assert upload.readings(by_serial, meter=OTHER_MSID)[0][0] == OTHER_MSID
    assert "Leave out --meter" in upload.fault(by_msid, meter=OTHER_MSID).message


def test_what_was_assumed_is_said_and_can_be_overruled(upload):
    text = per_reading("MPAN,Time,Value", "{m},{start},{wh}")

    upload.frame(text)
    assert all(f"--{name}" in upload.notes for name in ("stamps", "clock", "unit", "quality"))
    first = upload.readings(text, stamps="end", unit="Wh", quality="E2")[0]
    assert first == (MSID, "2026-01-16 23:30", 1, "E2")


@pytest.mark.parametrize(
    ("name", "count", "total", "first"),
    [
        ("council-48-columns.csv", 240, "1114.429", "2200012767323 2019-11-13T00:00 0.969"),
        ("council-48-columns.xlsx", 240, "1114.429", "2200012767323 2019-11-13T00:00 0.969"),
        ("portal-period-ending.csv", 480, "4468.500", "1710035168313 2019-08-26T00:00 14.400"),
        ("supplier-88-days.csv", 4224, "8284.252", "2380001727391 2019-08-05T00:00 0.743"),
        ("london-homes.csv", 34982, "6887.854", "MAC000002 2013-10-01T00:00 0.354"),
    ],
)
def test_real_downloads(shared, name, count, total, first):
    (batch,) = read(shared / "data" / "meters" / name)
    frame = batch.frame()

    assert (len(frame), frame["kwh"].sum()) == (count, Decimal(total))
    assert "{} {:%Y-%m-%dT%H:%M} {}".format(*frame.row(0)) == first


def test_a_company_is_not_an_mpan_and_est_is_a_quality(tmp_path):
    path = tmp_path / "report.csv"
    before, ids = "Company Name,MPAN,Est,Date", "Works Ltd,METER-1,E,17/01/2026"
    path.write_text(per_day(VALUES, before=before, ids=ids))

    (batch,) = read(path)

    assert batch.frame().select("meter_id", "quality").unique().rows() == [("METER-1", "E")]
