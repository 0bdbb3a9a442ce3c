"""Registers as people type them."""

import io
from datetime import date
from decimal import Decimal

import openpyxl
import polars as pl
import pytest
import xlsxwriter

from registers.domain.examples import example_rows
from registers.domain.tables import TABLES, Kind
from registers.files import read
from tests.files.uploads import AMSID, MSID, OTHER_MSID, joined, lines, times

SCHEDULE = "Schedule,Primary MSID,From,Method,MSID"
PERIODS = [f"SP{n}" for n in range(1, 49)]
END = date(2026, 12, 31)


def schedule(headers: str, own: str, other: str, method: str = "Percentage Method") -> str:
    start = f"S1,{MSID},17/06/2026,{method}"
    return lines(
        f"{SCHEDULE},{headers}", [f"{start},{MSID},{own}", f"{start},{OTHER_MSID},{other}"]
    )


def shares(frame: pl.DataFrame) -> dict:
    """By period, the Primary's value and the other's."""
    by_period = frame.sort("msid").group_by("settlement_period").agg("value")
    return {period: tuple(values) for period, values in by_period.rows()}


BY_PERIOD = [
    name
    for name, table in TABLES.items()
    if "settlement_period" in table.schema and any(c.kind is Kind.DECIMAL for c in table.columns)
]


@pytest.mark.parametrize("name", BY_PERIOD)
def test_periods_across_in_each_table_that_has_a_figure_for_a_period(upload, name):
    table = TABLES[name]
    value = next(column.name for column in table.columns if column.kind is Kind.DECIMAL)
    row = {
        k: v
        for k, v in example_rows(table)[0].items()
        if v and k not in (value, "settlement_period")
    }
    text = lines(
        joined([*row, *(f"{value} {sp}" for sp in PERIODS)]),
        [joined([*row.values(), *range(51, 99)])],
    )

    frame = upload.frame(text, f"{name}.csv")

    assert frame["settlement_period", value].rows() == [(n, 50 + n) for n in range(1, 49)]


@pytest.mark.parametrize(
    ("before", "cells", "name"),
    [
        ("MPAN,Date", f"{MSID},17/06/2026", "readings"),
        ("GSP Group,MPAN,Date", f"_A,{MSID},17/06/2026", "readings"),
        ("GSP Group,Date", "_A,17/06/2026", "gsp_group_takes"),
        ("BM Unit,Date", "T_A-1,17/06/2026", "metered_volumes"),
        ("Party,Import MSID,Date", f"A,{MSID},17/06/2026", "delivered_volumes"),
        ("Non-BM STOR volumes\nMPAN,Date", f"{MSID},17/06/2026", "non_bm_stor_volumes"),
        ("DNO,LLFC,Date", "12,1,17/06/2026", "line_loss_factors"),
    ],
)
def test_48_columns_do_not_make_a_file_readings(upload, before, cells, name):
    (batch,) = read(upload.save(lines(joined([before, *PERIODS]), [joined([cells, *[1] * 48])])))

    assert (batch.table.name, len(batch.frame())) == (name, 48)


def test_a_party_beside_a_plain_meter_could_be_either_table(upload):
    text = lines(
        joined(["Party,MPAN,Date", *PERIODS]), [joined(["A", MSID, "1/6/2026", *[1] * 48])]
    )

    assert "delivered_volumes and readings" in upload.fault(text).message


def test_across_a_fault_names_its_own_column_and_only_zeros_may_pad_a_day(upload):
    header = joined(["GSP Group,Date", *range(1, 51)])

    def takes(*cells: object) -> str:
        return lines(header, [joined(["_A,17/06/2026", *cells])])

    assert len(upload.frame(takes(*[5] * 48, 0, 0))) == 48
    faults = upload.faults(takes("x", *[5] * 48, 0))
    assert [(fault.row, fault.column) for fault in faults] == [(2, "1"), (2, "49")]


def test_times_across_are_periods_except_on_a_day_when_the_clocks_change(upload):
    def takes(day: str) -> str:
        return lines(joined(["GSP Group,Date", *times(1)]), [joined(["_A", day, *range(1, 49)])])

    frame = upload.frame(takes("17/06/2026"))

    assert frame["settlement_period"].to_list() == frame["mwh"].to_list()
    assert "The clocks change" in upload.fault(takes("25/10/2026")).message


def test_which_figure_the_periods_hold_is_asked_if_several_could_be(upload):
    text = "bm_unit_id,party_id,Date,SP1,SP2\nT_A-1,A,17/06/2026,40,60\n"

    assert '--map "SP1 to SP2=percent"' in upload.fault(text, table="reallocations").message
    frame = upload.frame(text, table="reallocations", map=("SP1 to SP2=fixed_mwh",))
    assert frame["percent", "fixed_mwh"].rows() == [(None, 40), (None, 60)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (schedule("Percentage", "70", "30"), {None: (70, 30)}),
        (schedule("SP,Share %", "All,70%", "All,Remainder"), {None: (70, None)}),
        (schedule("Periods,Value", "33-34,70", "SP33 to SP34,"), {33: (70, None), 34: (70, None)}),
        (schedule("SP,Value", '"1, 9",70', "1 & 9,30"), {1: (70, 30), 9: (70, 30)}),
        (schedule("From SP,To SP,Value", "1,2,70", "1,2,30"), {1: (70, 30), 2: (70, 30)}),
        (schedule("1-2,3", "70,20", ","), {1: (70, None), 2: (70, None), 3: (20, None)}),
        (schedule("Value,SP1,SP2", "70,,20", "30,,80"), {None: (70, 30), 2: (20, 80)}),
        (schedule("Value,SP1", "70,Remainder", ",5"), {None: (70, None), 1: (None, 5)}),
        (schedule("Value", "250 kWh", "", "Capped Block"), {None: (250, None)}),
        (schedule("Value (MWh)", "0.12", "", "capped_block"), {None: (120, None)}),
        (schedule("Block (kW)", "500", "", "Fixed Blocks"), {None: (250, None)}),
        (schedule("Value,Unit", "2,MWh", ",", "capped_block"), {None: (2000, None)}),
    ],
)
def test_a_schedule(upload, text, expected):
    assert shares(upload.frame(text)) == expected


def test_a_schedules_blank_periods_are_remainders_across_chunks(upload, small_chunks):
    def rows(msid: str, cell: str) -> list[str]:
        return [f"S{n},{MSID},17/06/2026,percentage,{msid},{cell}" for n in range(200)]

    frame = upload.frame(lines(f"{SCHEDULE},SP7", [*rows(MSID, ""), *rows(OTHER_MSID, "30")]))

    assert frame["settlement_period"].to_list() == [7] * 400


@pytest.mark.parametrize(
    "text",
    [
        schedule("Value", "250 kWh", ""),
        schedule("Value (MWh)", "1", ""),
        schedule("Value", "60%", "", "capped_block"),
        schedule("Percentage", "60", "", "capped_block"),
    ],
)
def test_a_unit_that_does_not_suit_the_method_is_refused(upload, text):
    assert (upload.fault(text).row, upload.fault(text).kind) == (2, "unit")


@pytest.mark.parametrize(("day", "count"), [("29/03/2026", 46), ("25/10/2026", 50)])
def test_all_is_each_period_that_the_day_has(upload, day, count):
    frame = upload.frame(f"GSP Group,Date,SP,Take\n_A,{day},All,5\n")

    assert frame["settlement_period"].to_list() == list(range(1, count + 1))


def test_a_disconnections_periods_in_one_cell(upload):
    text = f"event_id,MPAN,Date,Periods,reference_date\nE,{MSID},17/06/2026,33-36,10/06/2026\n"

    assert upload.frame(text)["first_period", "last_period"].row(0) == (33, 36)


@pytest.mark.parametrize(
    ("header", "cell", "column", "value"),
    [
        ("GSP Group,Take (GWh)", "_A,1.5", "mwh", 1500),
        ("All figures in kWh\nGSP Group,Take", "_A,1500", "mwh", Decimal("1.5")),
        ("action_id,Volume (kWh)", "1,1500", "volume", Decimal("1.5")),
        ("Market price (p/kWh)", "8.5", "market_price", 85),
    ],
)
def test_a_unit_in_a_header_or_a_title_is_converted(upload, header, cell, column, value):
    assert upload.frame(f"{header},Date,SP\n{cell},17/06/2026,1\n")[column].item() == value


@pytest.mark.parametrize("header", ["market_price (€/MWh)", "loss_of_load_probability (%)"])
def test_a_unit_that_cannot_be_converted_is_refused(upload, header):
    assert upload.fault(f"Date,SP,{header}\n17/06/2026,1,0.5\n").column == header


def test_a_header_may_give_the_clock_of_a_registers_times(upload):
    text = "bm_unit_id,notified_at (UK local),item,value\nT_A,17/06/2026 09:00,run_up_rate,5\n"

    assert upload.frame(text)["notified_at"].item().hour == 8


def test_a_row_per_site_with_a_column_per_meter(upload):
    header = "Declaration,Supplier,Site,Type,Import MPAN,Export MPAN,Battery AMSID,From,To"
    rows = [
        f"D1,A,Mill,AMSID Declaration,{MSID},,{AMSID},17/06/2026,Ongoing",
        f"D2,A,Dock,msid,,{OTHER_MSID},,17/06/2026,31/12/2026",
    ]

    assert upload.frame(lines(header, rows))["meter_id", "role", "effective_to", "row"].rows() == [
        (MSID, "boundary", None, 2),
        (AMSID, "storage", None, 2),
        (OTHER_MSID, "boundary", END, 3),
    ]
    faults = upload.faults(
        lines(header, ["D1,A,Mill,msid,,,,1/1/2026,", "D2,A,Dock,msid,,1,,1/1/2026,"])
    )
    assert [(fault.row, fault.column) for fault in faults] == [
        (2, "Import MPAN"),
        (3, "Export MPAN"),
    ]


def test_a_primary_and_its_secondary_on_one_row(upload):
    frame = upload.frame(f"Primary MSID,Secondary MSID,From\n{MSID},{OTHER_MSID},17/06/2026\n")

    assert frame["msid"].to_list() == [MSID, OTHER_MSID]


def test_a_list_in_several_columns(upload):
    header = "import_amsid,party,gsp,connection_type,llf,From,Boundary MSID 1,Boundary MSID 2"

    frame = upload.frame(f"{header}\n{AMSID},A,_C,L,1,17/06/2026,{MSID},{OTHER_MSID}\n")

    assert frame["boundary_msids"].to_list() == [[MSID, OTHER_MSID]]


PAIRS = "Party,BM Unit,Import MSID,Export MSID,Use,Status,MSID Pair Effective From Date,Expiry Date"
FIRST = f"FLXA,V__CFLXA001,{MSID},{AMSID},boundary,active,17/06/2026,31/12/2026"


@pytest.mark.parametrize(
    "row", [f",,{OTHER_MSID},,,,,", f"ditto,ditto,{OTHER_MSID},,as above,ditto,ditto,ditto"]
)
def test_blank_cells_mean_as_above_but_a_meter_is_never_inherited(upload, row):
    first, second = upload.frame(lines(PAIRS, [FIRST, row])).drop("row").to_dicts()

    assert second == first | {"import_msid": OTHER_MSID, "export_msid": None}
    assert second["effective_to"] == END
    assert "the same as above" in upload.notes


def test_as_above_reaches_across_chunks(upload, small_chunks):
    rows = [f"{'_A,17/06/2026' if n == 1 else ','},{n},{n}" for n in range(1, 49)]
    days = [row.replace("17/", f"{day}/") for day in range(10, 30) for row in rows]

    frame = upload.frame(lines("GSP Group,Date,SP,Take", days))

    assert frame.group_by("settlement_date").len()["len"].to_list() == [48] * 20


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("GSP Group,Date,SP,Take\n_A,17/06/2026,1,5\n,,2,\n", "Take"),
        (lines(PAIRS, [FIRST, f"FLXA,V__CFLXA001,{OTHER_MSID},,boundary,,17/06/2026,"]), "Status"),
        ("party_id,name,roles\nA,Alder,vlp\n,Birch,vlp\n", "party_id"),
    ],
)
def test_a_figure_or_a_lone_gap_is_not_filled_from_above(upload, text, column):
    assert (upload.fault(text).row, upload.fault(text).column) == (3, column)


def test_a_whole_row_keeps_its_blank_first_cell_and_a_total_takes_nothing(upload):
    takes = "run_type,gsp_group,Date,SP,Take\nSF,_A,17/06/2026,1,5\n,_A,17/06/2026,2,6\n"

    assert upload.frame(takes)["run_type"].to_list() == ["SF", None]
    assert (
        len(
            upload.frame(
                "BM Unit,Date,SP1,SP2\nT_A-1,17/06/2026,1,2\nTotal,,1,2\n", "metered_volumes.csv"
            )
        )
        == 2
    )


def saved(change) -> bytes:
    """A schedule of 70 and 30 as a workbook, after a change to its sheet."""
    workbook = openpyxl.Workbook()
    for row in schedule("SP1,SP2", "70,70", "30,30").splitlines():
        workbook.active.append(row.split(","))
    change(workbook.active)
    workbook.save(stream := io.BytesIO())
    return stream.getvalue()


def test_a_merged_cell_is_the_value_of_each_cell_that_it_covers(upload):
    def merge(sheet):
        for cells in ("A2:A3", "D2:D3", "F2:G2", "F3:G3"):
            sheet.merge_cells(cells)

    assert shares(upload.frame(saved(merge))) == {1: (70, 30), 2: (70, 30)}
    assert "merged cell" in upload.notes


@pytest.mark.parametrize("cells", [["F2"], ["G2", "G3"]])
def test_a_formula_with_no_saved_value_is_refused(upload, cells):
    def add_formulas(sheet):
        for cell in cells:
            sheet[cell] = "=100-30"

    faults = upload.faults(saved(add_formulas))

    assert [(fault.row, fault.kind) for fault in faults] == [(int(c[1]), "formula") for c in cells]


def test_the_zero_that_a_program_leaves_for_a_formula_is_not_its_value(upload):
    def takes(result: int) -> bytes:
        with xlsxwriter.Workbook(stream := io.BytesIO()) as workbook:
            sheet = workbook.add_worksheet()
            sheet.write_row("A1", ["gsp_group", "Date", "SP", "mwh"])
            sheet.write_row("A2", ["_A", "17/06/2026", 1])
            sheet.write_formula("D2", "=2+3", None, result)
        return stream.getvalue()

    assert upload.fault(takes(0)).kind == "formula"
    assert upload.frame(takes(5))["mwh"].item() == 5


def test_hidden_rows_and_columns_are_read_and_noted(upload):
    def hide(sheet):
        sheet.row_dimensions[3].hidden = sheet.column_dimensions["G"].hidden = True

    assert shares(upload.frame(saved(hide))) == {1: (70, 30), 2: (70, 30)}
    assert "Hidden rows were read like any others: row 3." in upload.notes
    assert "Hidden columns were read like any others: column 7." in upload.notes


def test_a_unit_or_leading_zeros_that_only_a_cells_format_shows(upload):
    def workbook(headers: str, row: list, cell: str, shown_as: str) -> bytes:
        book = openpyxl.Workbook()
        book.active.append(headers.split(","))
        book.active.append(row)
        book.active[cell].number_format = shown_as
        book.save(stream := io.BytesIO())
        return stream.getvalue()

    take = workbook("GSP Group,Date,SP,Take", ["_A", "17/06/2026", 1, 250], "D2", '0 "kWh"')
    factor = workbook("DNO,LLFC,Date,SP,LLF", [12, 7, "17/06/2026", 1, 1.05], "B2", "000")

    assert upload.frame(take)["mwh"].to_list() == [Decimal("0.25")]
    assert upload.frame(factor)["llf_id"].to_list() == ["007"]
