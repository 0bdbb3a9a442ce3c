"""Ids that look wrong are taken from files and programs, with a remark."""

import pytest

from registers import files
from registers.actors import Actor
from registers.domain.examples import example_rows
from registers.domain.id_shapes import BM_UNIT_IDS, SHAPES, misshapen
from registers.domain.tables import TABLES
from registers.models.tables.standing_data import BmUnit
from registers.operations import submit
from tests.support import market as m
from tests.support.market import row

REMARKS = ("is not like", "is an id for GSP Group", "another Party's code", "no Line Loss Factors")


def unit(id: str, **cells: str) -> m.Row:
    return row("bm_units", bm_unit_id=id, **cells)


@pytest.mark.parametrize(
    ("id", "type", "is_sound"),
    [
        ("2__CMRCY000", "base", True),
        ("2__CMRCY001", "base", False),
        ("2__CMRCY000", "additional", False),
        ("C__CSMAR001", "additional", True),
        ("V__CFLXA002", "secondary", True),
        ("V__PFLXA002", "secondary", False),
        ("v__cflxa002", "secondary", False),
        ("V_CFLXA002", "secondary", False),
        ("2__CFLXA002", "secondary", False),
        ("T_ABRBO-1", "transmission", True),
        ("E_ABERDARE", "embedded", True),
        ("E_ABERDARE-12", "embedded", False),
        ("ABRBO-1", "transmission", False),
        ("T_ABRBO-1", "", True),
        ("Kite London 3", "", False),
    ],
)
def test_a_units_id_goes_with_its_type_and_group(id, type, is_sound):
    assert (not list(misshapen("bm_units", unit(id, type=type)))) == is_sound


def test_the_examples_that_we_give_have_the_right_shape():
    rows = [(name, each) for name, table in TABLES.items() for each in example_rows(table)]
    rows += [("bm_units", unit(shape.example, type=type)) for type, shape in BM_UNIT_IDS.items()]
    rows += [
        (name, {c: shape.example for c, shape in each.items()}) for name, each in SHAPES.items()
    ]

    assert [fault for name, each in rows for fault in misshapen(name, each)] == []


def test_a_misshapen_id_is_saved_with_a_remark_that_has_its_place(market):
    receipt = m.send(m.actor("FLXA"), bm_units=[unit("V__CFLXA002"), unit("Kite London 3")])

    assert BmUnit.objects.filter(bm_unit_id="Kite London 3")
    [note] = receipt.notes
    assert note.startswith("bm_units.csv, row 2, bm_unit_id: Kite London 3 is not like")


def test_an_id_has_one_remark_however_many_rows_it_is_in_and_few_ids_are_named(market):
    factors = [
        row("line_loss_factors", llf_id=f"LOW-{n}", settlement_period=period)
        for n in range(7)
        for period in (1, 2, 3)
    ]

    *named, rest = m.load(line_loss_factors=factors).notes

    assert [note.endswith("It is in 3 rows.") for note in named] == [True] * 5
    assert "2 more ids" in rest


def test_a_code_is_the_partys_whose_id_it_is_or_that_used_it_first(market):
    def notes(party: str, id: str) -> str:
        return " ".join(m.send(m.actor(party), bm_units=[unit(id, party_id=party)]).notes)

    assert notes("FLXB", "V__CBEEB001") == ""
    assert notes("FLXA", "V__CBEEB002").endswith(
        "V__CBEEB002 has another Party's code, BEEB. Use FLXA's own participant id there, unless it"
        " has taken this one over."
    )
    assert notes("FLXB", "V__CBEEB003") == ""
    assert "another Party's code, ALDR" in notes("FLXA", "V__CALDR001")
    assert notes("FLXA", "V__CFLXA002") == ""


def test_an_llf_id_needs_factors_from_its_own_distributor(market):
    def notes(number: int, llf_id: str, **more: list[m.Row]) -> str:
        asset = row("assets", import_amsid=m.amsid(number), llf_id=llf_id)
        return " ".join(m.load(assets=[asset], **more).notes)

    elsewhere = [row("line_loss_factors", distributor="17", llf_id="70")]
    assert "12 has no Line Loss Factors for the LLF id 70" in notes(
        3, "70", line_loss_factors=elsewhere
    )
    assert notes(4, "70", line_loss_factors=[row("line_loss_factors", llf_id="70")]) == ""
    assert notes(5, "070").endswith("Did you mean 70?")


def test_meters_are_remarked_on_only_once_their_distributor_has_factors(market):
    def notes(number: int) -> list[str]:
        meter = row("metering_systems", msid=m.msid(number), llf_id="999")
        return m.load(metering_systems=[meter]).notes

    assert notes(100) == []
    m.load(line_loss_factors=[row("line_loss_factors")])
    assert "no Line Loss Factors for the LLF id 999" in notes(101)[0]


@pytest.mark.parametrize(
    "pattern",
    ["data/reference/bm-units-2026.csv", "data/portal/*.csv", "data/reference/Market_*.csv"]
    + [f"cases/{case}/[abmlp]*.csv" for case in ("london", "summer")],
)
def test_published_lists_and_sound_markets_draw_no_remark(db, shared, pattern):
    paths = [path for path in sorted(shared.glob(pattern)) if "alloc" not in path.name]
    paths = [path for path in paths if path.name != "msid_pairs.csv"]
    receipt = submit([batch for path in paths for batch in files.read(path)], Actor.operator())

    assert receipt.submission
    assert [note for note in receipt.notes if any(words in note for words in REMARKS)] == []
