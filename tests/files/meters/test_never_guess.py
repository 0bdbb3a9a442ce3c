"""Where a guess could misstate energy, the reader leaves a gap or refuses and says why."""

import io
from decimal import Decimal

import polars as pl
import pytest

from registers.actors import Actor
from registers.domain.faults import Refused
from registers.files import read, write_xlsx
from registers.files.streaming.repeats import Repeats
from registers.operations import submit
from tests.files.uploads import AMSID, MSID, OTHER_MSID, counting, half_hours, joined, lines, times
from tests.support import market

CLEAN = "meter_id,period_start,kwh,quality"
DECLARED = "declaration_id,supplier_id,facility,msid,effective_from"


def clean_rows(count: int, meter: str = MSID) -> list[str]:
    return [f"{meter},{start}Z,{n},A" for n, start in enumerate(half_hours("2026-01-17", count), 1)]


def declaring(*msids: str) -> str:
    return lines(DECLARED, (f"D{n},ALDR,Works,{msid},2026-01-01" for n, msid in enumerate(msids)))


def takes(*volumes: str) -> str:
    rows = (f"_A;2026-01-17;{n};{volume}" for n, volume in enumerate(volumes, 1))
    return lines("gsp_group;settlement_date;settlement_period;mwh", rows)


def test_a_blank_a_dash_or_null_is_a_missing_reading_and_not_zero(upload):
    cells = ["", "-", "Null", " ", "n/a", "NaN", "0"]
    by_row = lines(
        CLEAN, (f"{MSID},2026-01-17 {t}Z,{c},A" for t, c in zip(times(0, 7), cells, strict=True))
    )
    by_day = lines(joined(["MPAN,Date", *times()]), [joined([MSID, "17/01/2026", *cells])])

    assert upload.energy(by_row) == {"2026-01-17 03:00": 0}
    assert "left missing: 6" in upload.notes
    assert upload.energy(by_day) == {"2026-01-17 03:00": 0}


@pytest.mark.parametrize("cell", ["about 1", "#DIV/0!", "inf", "1.2.3", "-0.5", "2000001", "1e999"])
def test_a_reading_that_is_not_one_is_refused(upload, cell):
    fault = upload.fault(lines(CLEAN, [*clean_rows(2), f"{MSID},2026-01-18T00:00Z,{cell},A"]))

    assert (fault.source, fault.row, fault.column) == ("download.csv", 4, "kwh")


@pytest.mark.parametrize(
    "cell", ["1.2E+12", "1.23457E+12", '"1,23457E+12"', "1234570000000", "801100123456789000000"]
)
def test_an_msid_that_a_spreadsheet_shortened_is_refused(upload, cell):
    assert "spreadsheet shortened" in upload.fault(declaring(cell)).message
    assert "spreadsheet shortened" in upload.fault(lines(CLEAN, clean_rows(1, cell))).message


def test_an_msid_in_any_of_its_whole_forms(upload):
    spaced = f"{MSID[:2]} {MSID[2:6]} {MSID[6:10]} {MSID[10:]}"
    forms = [spaced, f"00845100{MSID}", f"S 01 801 A1B {spaced}", f"{MSID}.0", f"'{MSID}"]
    forms += [f'"=""{MSID}"""', f"{MSID[0]}.{MSID[1:]}E+12", f"845100{MSID}".rjust(20, "1")]

    assert set(upload.frame(declaring(*forms))["msid"]) == {MSID}


def test_a_wrong_check_digit_is_a_fault_where_the_column_is_an_msid(upload):
    wrong, wrong_amsid = (f"{id[:12]}{(int(id[12]) + 1) % 10}" for id in (MSID, AMSID))

    faults = upload.faults(declaring(MSID, wrong, AMSID, wrong_amsid, MSID[:12]))

    assert [(f.row, f.kind) for f in faults] == [
        (3, "check digit"),
        (5, "check digit"),
        (6, "MSID"),
    ]
    assert upload.readings(lines(CLEAN, clean_rows(1, wrong)))[0][0] == wrong


def test_identical_repeats_count_once_with_a_warning(upload):
    rows = clean_rows(3)

    energy = upload.energy(lines(CLEAN, [*rows, rows[0].replace(",1,", ",1.000,")]))

    assert energy == counting("2026-01-17", 3)
    assert "counted once: 1, in row 5" in upload.notes


def test_conflicting_repeats_are_refused_naming_both_rows(upload):
    rows = clean_rows(3)

    in_readings = upload.fault(lines(CLEAN, [*rows, rows[1].replace(",2,", ",9,")]))
    in_parties = upload.fault("party_id,name,roles\nA,Alder,vlp\nB,Birch,vlp\nA,Ash,vlp\n")

    assert "Rows 3 and 5" in in_readings.message
    assert "Rows 2 and 4" in in_parties.message


def test_repeats_are_found_across_chunks(upload, small_chunks):
    rows = clean_rows(300) + clean_rows(300, OTHER_MSID)

    assert len(upload.frame(lines(CLEAN, rows + rows[::7]))) == 600
    assert "Rows 2 and 602" in upload.fault(lines(CLEAN, [*rows, rows[0][:-1] + "E"])).message


def test_rows_that_only_share_a_hash_are_all_kept(upload, small_chunks, monkeypatch):
    def alike(self, frame):
        return pl.DataFrame({"hash": [1] * len(frame), "bits": 1}).cast(pl.UInt64)

    monkeypatch.setattr(Repeats, "_marks", alike)

    assert len(upload.frame(lines(CLEAN, clean_rows(200) + clean_rows(5)))) == 200


BOTH_WAYS = [
    f"MPAN,Start,Export (kWh),Import (kWh)\n{MSID},2026-01-17 00:00,2,1\n",
    f"MPAN,Start,Type,kWh\n{MSID},2026-01-17 00:00,AE,2\n{MSID},2026-01-17 00:00,AI,1\n",
    lines(
        joined(
            [
                "MPAN,Date",
                *(way + t.replace(":", "") for t in times() for way in ("export", "import")),
            ]
        ),
        [f"{MSID},17/01/2026,2,1"],
    ),
]


@pytest.mark.parametrize("text", BOTH_WAYS, ids=["columns", "rows", "row per day"])
def test_import_and_export_are_never_mixed_up(upload, text):
    start = "2026-01-17 00:00"

    assert "--direction" in upload.fault(text).message
    assert upload.readings(text, direction="import") == [(MSID, start, 1, "A")]
    assert upload.readings(text, direction="export", meter=OTHER_MSID) == [
        (OTHER_MSID, start, 2, "A")
    ]


def test_import_and_export_each_go_under_their_own_msid(upload):
    header = "Export MPAN,Import MPAN,Start,Import kWh,Export kWh"
    text = f"{header}\n{OTHER_MSID},{MSID},1/1/2026 00:00,1,2"

    assert [reading[::2] for reading in upload.readings(text)] == [(MSID, 1), (OTHER_MSID, 2)]


@pytest.mark.django_db
def test_a_file_that_says_export_is_refused_under_an_import_msid(upload):
    market.load_market()

    def load(msid):
        text = f"MPAN,Start,Export (kWh)\n{msid},2026-06-17 00:00,2\n"
        return submit(read(upload.save(text)), Actor.operator())

    with pytest.raises(Refused, match=r"row 2.*registered for import"):
        load(market.IMPORT_1)
    assert load(market.EXPORT_1).tables["readings"].added == 1


def test_text_in_another_code_page_is_refused(upload):
    text = "party_id,name,roles\nA,Энергия,vlp\n"

    assert upload.fault(text.encode("cp1251")).kind == "encoding"


def test_stamps_that_could_mark_either_end_need_the_option(upload):
    text = lines(
        "MPAN,Time,kWh", (f"{MSID},17/01/2026 {t},{n}" for n, t in enumerate(times(1, 9), 1))
    )

    assert "--stamps start or --stamps end" in upload.fault(text).message
    assert upload.energy(text, stamps="end") == counting("2026-01-17", 9)


def test_two_columns_that_could_be_the_readings_need_the_option(upload):
    text = f"MPAN,Start,Main kWh,Check kWh\n{MSID},2026-01-17 00:00,1,2\n"

    assert "--column" in upload.fault(text).message
    assert upload.energy(text, column="check kwh") == {"2026-01-17 00:00": 2}


def test_a_comma_that_could_be_either_mark_needs_the_option(upload):
    assert "--decimal" in upload.fault(takes("1,234", "5")).message
    assert upload.frame(takes("1,234"), decimal="comma")["mwh"][0] == Decimal("1.234")
    assert upload.frame(takes("1,234", "0,5"))["mwh"][0] == Decimal("1.234")
    assert upload.frame(takes("1,234", "0.5"))["mwh"][0] == 1234
    assert upload.frame(takes("1.234", "1.000,5"))["mwh"][0] == 1234


def test_a_decimal_comma_that_split_its_cell_is_refused(upload):
    assert upload.fault(takes("2,058").replace(";", ",")).kind == "extra cells"


def test_halves_round_away_from_zero(upload):
    rows = [f"{MSID},2026-01-17 00:00Z,0.0005,A", f"{MSID},2026-01-17 00:30Z,1.0025,A"]

    assert list(upload.energy(lines(CLEAN, rows)).values()) == [0.001, 1.003]


def test_a_volume_headed_kwh_is_converted(upload):
    assert upload.frame(takes("1500").replace("mwh", "Volume (kWh)"))["mwh"][0] == Decimal("1.5")


@pytest.mark.parametrize(
    "text",
    [
        lines("MPAN,Time,kWh", (f"{MSID},17/01/2026 {time},1" for time in times()[::2])),
        lines("MPAN,Date,kWh", (f"{MSID},{day}/01/2026,1" for day in (17, 18, 19))),
        f"MPAN,Start,kWh\n{MSID},17/01/2026 00:15,1\n",
        f"MPAN,Start,End,kWh\n{MSID},17/01/2026 00:00,17/01/2026 01:00,1\n",
        lines(joined(["MPAN,Date", *times()[::2]]), [joined([MSID, "17/01/2026", *[1] * 24])]),
        lines(joined(["MPAN,Date", *range(1, 97)]), [joined([MSID, "17/01/2026", *[1] * 96])]),
    ],
    ids=["hourly", "daily", "quarter hour", "an hour long", "24 columns", "96 columns"],
)
def test_readings_that_are_not_half_hourly_are_refused(upload, text):
    assert upload.fault(text).kind == "half hour"


def test_a_running_total_is_refused(upload):
    rows = (f"{MSID},17/01/2026 {time},{52000 + n}" for n, time in enumerate(times()))

    assert "running total" in upload.fault(lines("MPAN,Time,Reading", rows)).message


def test_gas_is_refused(upload):
    assert upload.fault("MPRN,Start,Consumption (m3)\n123456,17/01/2026 00:00,1\n")
    assert "gas" in upload.fault("MPRN,Start,Value,Units\n123456,17/01/2026 00:00,1,m3\n").message


def test_a_misspelt_optional_column_is_not_passed_over(upload):
    text = f"{DECLARED},efective_to\nD,ALDR,Works,{MSID},2026-01-01,2026-02-01\n"

    assert "efective_to" in upload.fault(text).message


def test_a_table_that_lacks_a_column_is_not_taken_for_a_smaller_one(upload):
    text = f"party_id,import_id,settlement_date,settlement_period\nA,{MSID},2026-01-17,1\n"

    assert upload.fault(text).column == "mwh"


def test_a_party_called_total_is_not_a_total_row(upload):
    frame = upload.frame("party_id,name,roles\nTOTAL,Total,supplier\nTotal,1,\n")

    assert frame["party_id"].to_list() == ["TOTAL"]
    assert upload.fault("party_id,name,roles\nTOTAL,Total Gas,\n").column == "roles"


def test_a_stray_quotation_mark_swallows_no_rows(upload):
    text = 'party_id,roles,name\nA,vlp,"Alder\nB,vlp,Birch\nC,vlp,"Cedar\n'

    assert (upload.fault(text).kind, upload.fault(text).row) == ("quotes", 2)


@pytest.mark.parametrize("dtype", [pl.Float64, pl.Decimal(18, 3)])
@pytest.mark.parametrize("save", [pl.DataFrame.write_parquet, write_xlsx])
def test_a_number_held_as_one_is_not_changed_by_the_decimal_option(upload, save, dtype):
    rows = pl.read_csv(takes("1.234").encode(), separator=";").cast({"mwh": dtype})
    save(rows, stream := io.BytesIO())

    assert upload.frame(stream.getvalue(), decimal="comma")["mwh"][0] == Decimal("1.234")


@pytest.mark.parametrize("above", [True, False])
@pytest.mark.parametrize(
    ("remark", "start", "kwh"),
    [
        ("All times are UK local time", "08:00", 500),
        ("# Times are local, not UTC", "08:00", 500),
        ("Times are GMT and not adjusted for BST", "09:00", 500),
        ("Printed at 09:12 BST", "09:00", 500),
        ("Call us from 9am UK time", "09:00", 500),
        ("Ask your local office", "09:00", 500),
        ("Values are in Wh", "09:00", 0.5),
        ("June 2026 Wh", "09:00", 0.5),
        ("You used 0.5 MWh", "09:00", 500),
    ],
)
def test_a_title_or_a_footer_may_give_the_clock_or_the_unit(upload, remark, start, kwh, above):
    table = ["MPAN,Start,Value", f"{MSID},2026-06-17 09:00,500"]
    text = "\n".join([remark, *table] if above else [*table, "", remark])

    assert upload.energy(text) == {f"2026-06-17 {start}": kwh}


def test_a_long_files_footer_is_found(upload, small_chunks):
    rows = [f"{MSID},{start},{n}" for n, start in enumerate(half_hours("2026-06-17 01:00", 999), 1)]
    text = lines("MPAN,Start,kWh", [*rows, "Time zone: Europe/London"])

    assert upload.energy(text) == counting("2026-06-17", 999)


def test_a_stamp_with_no_zone_far_below_those_with_one_is_noted(upload):
    upload.frame(lines(CLEAN, clean_rows(400)))
    assert "--clock" not in upload.notes

    upload.frame(lines(CLEAN, [*clean_rows(400), f"{MSID},2026-06-17 09:00,1,A"]))
    assert "--clock local" in upload.notes


def test_a_date_of_infinity_in_parquet_is_an_open_end_and_nothing_else(upload):
    infinity = pl.lit(2**31 - 1).cast(pl.Date)
    rows = pl.read_csv(declaring(MSID).encode()).with_columns(effective_to=infinity)
    rows.write_parquet(open_ended := io.BytesIO())
    rows.with_columns(effective_from=infinity).write_parquet(never := io.BytesIO())

    assert upload.frame(open_ended.getvalue())["effective_to"].to_list() == [None]
    assert "too far ahead" in upload.fault(never.getvalue()).message
