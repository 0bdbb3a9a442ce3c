"""A column that is none of the table's, but changes what a row means, stops the file."""

import pytest

from tests.files.uploads import AMSID, MSID, OTHER_MSID, lines

FILES = {
    "delivered_volumes": ("Party,Import MPAN,Date,SP,MWh", f"FLXA,{MSID},17/06/2026,35,2"),
    "allocation_schedules": (
        "Schedule,Primary MPAN,Start Date,Method,MPAN,Value,max_kwh",
        f"S1,{MSID},01/04/2027,Percentage,{MSID},70,900",
    ),
    "msid_pairs": (
        "Party,BMU,Import MPAN,Export MPAN,Use,Status,Start Date,End Date",
        f"FLXA,V__CFLXA001,{MSID},{OTHER_MSID},boundary,active,01/04/2027,31/03/2028",
    ),
    "emr_declarations": (
        "Declaration,Supplier,Facility,Type,MPAN,Role,From",
        f"D1,ALDR,Mill,MSID,{MSID},boundary,01/04/2027",
    ),
}


def beside(table: str, header: str, cell: str) -> str:
    headers, row = FILES[table]
    return lines(f"{headers},{header}", [f"{row},{cell}"])


@pytest.mark.parametrize(
    ("table", "header", "cell", "reason"),
    [
        ("delivered_volumes", "End SP", "38", "further periods"),
        ("delivered_volumes", "Duration (periods)", "4", "further periods"),
        ("delivered_volumes", "Date To", "19/06/2026", "last days"),
        ("delivered_volumes", "Sign", "-", "directions"),
        ("delivered_volumes", "Service", "Demand reduction", "directions"),
        ("delivered_volumes", "Corrected MWh", "1.5", "add to MWh"),
        ("delivered_volumes", "Multiplier", "40", "multipliers"),
        ("delivered_volumes", "State", "Cancelled", '"Cancelled"'),
        ("allocation_schedules", "End Date", "30/04/2027", "last days"),
        ("allocation_schedules", "Band", "07:00-19:00", "times of day"),
        ("allocation_schedules", "Applies", "Mon-Fri", "days of the week"),
        ("allocation_schedules", "Peak Value", "50", "add to Value"),
        ("msid_pairs", "Revised End Date", "30/09/2027", "add to End Date"),
        ("msid_pairs", "Export MPAN 2", AMSID, "add to Export MPAN"),
        ("msid_pairs", "Action", "Remove", '"Remove"'),
        ("msid_pairs", "Will share?", "Declined", "import_consent"),
        ("emr_declarations", "Others", f"{OTHER_MSID} / {AMSID}", "further meters"),
        ("emr_declarations", "Off-boarded", "30/06/2027 (TBC)", "effective_to"),
    ],
)
def test_it_stops_the_file_until_it_is_left_out(upload, table, header, cell, reason):
    text = beside(table, header, cell)

    fault = upload.fault(text, table=table)

    assert fault.column == header
    assert reason in fault.message
    assert len(upload.frame(text, table=table, ignore=(header,))) == 1


@pytest.mark.parametrize(
    ("table", "header", "cell"),
    [
        ("delivered_volumes", "End SP", "35"),
        ("delivered_volumes", "Duration", "30"),
        ("delivered_volumes", "End Time", "17/06/2026 17:30"),
        ("delivered_volumes", "Weekday", "Wednesday"),
        ("delivered_volumes", "Baseline MWh", "7"),
        ("delivered_volumes", "Final MWh", "2"),
        ("delivered_volumes", "Peak Capacity MWh", "7"),
        ("delivered_volumes", "Multiplier", "1"),
        ("delivered_volumes", "Remarks", "-"),
        ("msid_pairs", "Action", "Add"),
        ("msid_pairs", "Date Signed", "01/02/2027"),
        ("emr_declarations", "Notes", f"Check {MSID} on site"),
    ],
)
def test_one_that_changes_nothing_is_a_note(upload, table, header, cell):
    assert len(upload.frame(beside(table, header, cell), table=table)) == 1
    assert f"Columns not used: {header}" in upload.notes


def test_a_total_is_not_repeated_in_each_period_of_its_range(upload):
    text = f"Party,Import MPAN,Date,SP,Total MWh\nFLXA,{MSID},17/06/2026,35-38,2\n"
    options = {"table": "delivered_volumes", "map": ("Total MWh=mwh",)}

    assert "is a total" in upload.fault(text, **options).message
    assert upload.frame(text.replace("35-38", "35"), **options)["mwh"].to_list() == [2]


def test_a_range_over_midnight_is_told_how_to_split(upload):
    assert "47-48 and 1-14" in upload.fault(beside("allocation_schedules", "SP", "47-14")).message
