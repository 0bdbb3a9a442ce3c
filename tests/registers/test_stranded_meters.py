"""A change to bm_units says which meters it leaves without the unit that they settled in."""

import pytest

from registers.actors import Actor
from tests.support.market import load, send
from tests.support.small_market import A, B, C, SmallMarket

EXTRA, BASE = "2__CALDR001", "2__CALDR000"
LATER = {"effective_from": "2026-01-16"}


@pytest.fixture
def small(db):
    """Alder has a meter in an Additional BM Unit and one that names none. Birch has one."""
    market = SmallMarket()
    market.unit(EXTRA, "additional", "ALDR")
    market.meter(A, bm_unit_id=EXTRA)
    market.meter(B)
    market.meter(C, supplier_id="BRCH")
    assert load(**market.tables).notes == []
    return market.tables


def unit(bm_unit_id, type, party_id, **dates):
    cells = {"bm_unit_id": bm_unit_id, "type": type, "party_id": party_id, "gsp_group": "_C"}
    return cells | dates


def about_meters(receipt):
    return [note.split(". They")[0] for note in receipt.notes if "They will settle" in note]


@pytest.mark.parametrize(
    "change",
    [
        unit(EXTRA, "additional", "BRCH", **LATER),
        unit(EXTRA, "additional", "ALDR", effective_from="2025-01-01", effective_to="2026-01-15"),
    ],
)
def test_a_unit_that_is_passed_on_or_ended_strands_the_meters_that_name_it(small, change):
    preview = send(Actor.operator(), dry_run=True, bm_units=[change])

    note = f"{EXTRA} is not ALDR's from 2026-01-16, but 1 of its meters still name it, "
    note += f"starting with {A}"
    assert about_meters(preview) == about_meters(load(bm_units=[change])) == [note]


def test_a_meter_that_moves_with_its_unit_is_not_stranded(small):
    moved = small["metering_systems"][0] | LATER | {"supplier_id": "BRCH"}

    receipt = load(bm_units=[unit(EXTRA, "additional", "BRCH", **LATER)], metering_systems=[moved])

    assert about_meters(receipt) == []


def test_a_base_unit_that_is_passed_on_leaves_one_supplier_none_and_the_other_two(small):
    receipt = load(bm_units=[unit(BASE, "base", "BRCH", **LATER)])

    assert about_meters(receipt) == [
        "ALDR has no Base BM Unit in _C from 2026-01-16, but 1 of its meters there name no other, "
        f"starting with {B}",
        "BRCH has several Base BM Units in _C from 2026-01-16, and 1 of its meters there name "
        f"none, starting with {C}",
    ]
    amended = [row | {"effective_from": "2026-02-01"} for row in small["metering_systems"][1:]]
    notes = " ".join(load(metering_systems=amended).notes)
    assert "ALDR has no Base BM Unit in _C" in notes
    assert "BRCH has several Base BM Units in _C, and this meter names none" in notes
