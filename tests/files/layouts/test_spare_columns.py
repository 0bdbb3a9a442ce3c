"""A column that could change what is saved is used, or it stops the file."""

import io
from random import Random

import polars as pl
import pytest

from registers.domain.examples import example_rows
from registers.domain.faults import Refused
from registers.domain.tables import TABLES, Kind
from registers.domain.tables.trading.mechanism import PRICE_STACK
from registers.files import ReadOptions, check_choices, read, write_csv
from tests.files.savings import random_frame
from tests.files.uploads import MSID, OTHER_MSID, lines

PAIRS = "party_id,bm_unit_id,import_msid,use,status,effective_from"
PAIR = f"FLXA,V__CFLXA001,{MSID},boundary,active,2026-06-17"
STRANGE_HEADERS = ["Col K", "Extra", "Misc", "Agreed", "Final", "Site Info", "Notes", "X", ""]


def pair_with(**spare: str) -> str:
    return lines(",".join([PAIRS, *spare]), [",".join([PAIR, *spare.values()])])


def sample_of(table, random: Random) -> pl.DataFrame:
    """Random rows, with BM Unit ids that look like them."""
    frame = random_frame(random, table)
    if "bm_unit_id" in frame:
        unit = pl.col("bm_unit_id")
        frame = frame.with_columns(
            pl.when(unit.is_not_null())
            .then("T_GEN-" + pl.row_index().cast(str))
            .alias("bm_unit_id")
        )
    return frame


def strange_header(column, random: Random) -> str:
    """Any other code looks like a site's reference, so its header keeps a word of its name."""
    if column.kind is Kind.CODE and column.name != "bm_unit_id" and not column.required:
        return f"Our {column.name.split('_')[0]} thing"
    return random.choice(STRANGE_HEADERS)


@pytest.mark.parametrize("name", TABLES)
def test_a_column_renamed_or_added_never_gives_another_result(upload, name):
    table, random = TABLES[name], Random(name)
    sample = sample_of(table, random)

    def result(frame: pl.DataFrame, header: str = "") -> pl.DataFrame | None:
        write_csv(frame, text := io.StringIO())
        try:
            content = text.getvalue().replace("STRANGE", header)
            return upload.frame(content, f"{name}.csv").drop("row")
        except Refused:
            return None

    assert result(sample).equals(sample)
    # Free text that no row needs, such as a name, is the harmless kind.
    for column in (c for c in table.columns if c.required or c.kind is not Kind.TEXT):
        header, own = strange_header(column, random), pl.col(column.name)
        renamed = sample.rename({column.name: "STRANGE"})
        beside_an_empty_one = sample.with_columns(own.alias("STRANGE"), own.filter(False).first())
        added = sample.with_columns(STRANGE=sample[column.name].reverse())
        for changed in (renamed, beside_an_empty_one, added):
            found = result(changed, header)
            assert found is None or found.equals(sample), (column.name, header, changed)


@pytest.mark.parametrize("name", TABLES)
def test_harmless_columns_are_a_note_whatever_the_table_lacks(upload, name):
    rows = pl.DataFrame(example_rows(TABLES[name]))
    rows = rows.select(column for column in rows if any(column))
    harmless = {"Site Name": "Mill Lane", "Comments": "Agreed by phone", "Our Ref": "40417"}
    harmless |= {"Last Updated": "01/06/2026", "Postcode": "AB1 2CD", "Spare": ""}
    plain = upload.frame(rows.write_csv(), f"{name}.csv")

    cluttered = rows.with_columns(pl.lit(cell).alias(header) for header, cell in harmless.items())

    assert upload.frame(cluttered.write_csv(), f"{name}.csv").equals(plain)
    assert "Columns not used: Site Name, Comments" in upload.notes


@pytest.mark.parametrize(
    ("cell", "column"),
    [
        ("31/12/2026", "effective_to"),
        ("46387", "effective_to"),
        (OTHER_MSID, "export_msid"),
        ("Yes", "import_consent"),
    ],
)
def test_the_refusal_names_both_columns_and_the_cures_work(upload, cell, column):
    text = pair_with(Closing=cell)

    fault = upload.fault(text)

    assert (fault.row, fault.column) == (1, "Closing")
    assert f'--map "Closing={column}"' in fault.message
    assert '--ignore "Closing"' in fault.message
    assert upload.frame(text, map=(f"closing={column}",))[column].count() == 1
    assert upload.frame(text, ignore=("Closing",))[column].count() == 0
    assert "Closing was left out" in upload.notes


def test_a_lone_date_far_down_a_spare_column_is_found(upload, small_chunks):
    rows = [f"P{n},V__CFLXA001,{MSID},boundary,active,2026-06-17," for n in range(900)]

    fault = upload.fault(lines(f"{PAIRS},Closing", [*rows, f"{PAIR},31/12/2026"]))

    assert fault.column == "Closing"


@pytest.mark.parametrize("header", ["", "$(date)"])
def test_a_header_that_is_blank_or_unsafe_in_a_shell_goes_by_its_place(upload, header):
    text = pair_with(**{header: "31/12/2026"})

    assert '--map "column 7=effective_to"' in upload.fault(text).message
    assert (
        str(upload.frame(text, map=("column 7=effective_to",))["effective_to"][0]) == "2026-12-31"
    )


def test_a_choice_does_not_displace_a_column_that_has_values(upload):
    text = pair_with(effective_to="30/11/2026", Closing="31/12/2026")

    assert "Both" in upload.fault(text, map=("Closing=effective_to",)).message


@pytest.mark.parametrize("choice", [{"map": ("Site=name",)}, {"ignore": ("Sight",)}])
def test_a_choice_that_nothing_uses_is_refused(upload, choice):
    options = ReadOptions(**choice)
    batches = read(upload.save(pair_with(Site="Mill")), options=options)

    with pytest.raises(Refused, match=r"No column headed.*import_msid"):
        check_choices(batches, options)


@pytest.mark.parametrize(
    ("text", "word"),
    [
        (f"party_id,import_id,Date,SP,mwh,Way\nA,{MSID},17/06/2026,1,5,Down\n", "directions"),
        (
            "bm_unit_id,notified_at,item,value,Zone\nT_A,17/06/2026 09:00,run_up_rate,5,BST\n",
            "zones",
        ),
        (
            f"declaration_id,supplier_id,facility,msid,Twin,From\nD,A,W,{MSID},{OTHER_MSID},1/1/2026\n",
            "further meters",
        ),
        ("gsp_group,Date,SP,mwh,SP49,SP50\n_A,25/10/2026,1,5,6,7\n", "further periods"),
    ],
)
def test_a_column_that_is_none_of_the_tables_may_still_bear_on_it(upload, text, word):
    assert word in upload.fault(text).message


def test_the_export_msid_beside_a_delivered_volume_is_harmless(upload):
    text = f"Party,Import MSID,Export MSID,Date,SP,kWh\nA,{MSID},{OTHER_MSID},17/06/2026,1,5\n"

    assert upload.frame(text).select(pl.col("mwh").cast(float), "boundary_msid").row(0) == (
        0.005,
        None,
    )


@pytest.mark.parametrize(
    ("text", "table"),
    [
        ("settlement_date,settlement_period\n2026-06-17,1\n", "price_adjustments"),
        ("settlement_date,settlement_period,market_price\n2026-06-17,1,\n", "price_adjustments"),
        ("settlement_date,settlement_period,volume\n2026-06-17,1,5\n", PRICE_STACK),
        (f"MPAN,Start,kWh\n{MSID},17/06/2026 00:00,\n", "readings"),
        ("gsp_group,Date,SP1,SP2\n_A,17/06/2026,,\n", "gsp_group_takes"),
    ],
)
def test_a_table_with_no_values_is_refused(upload, text, table):
    assert upload.fault(text, table=table).kind == "header"
