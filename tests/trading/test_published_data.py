"""Elexon's published prices, and a real period of the Balancing Mechanism."""

import io
from datetime import date

import polars as pl
import pytest
from django.core.management import call_command

from calculations.engine.trading import rows
from calculations.engine.trading.day import TradingDay
from registers.actors import Actor
from registers.domain.faults import Refused
from registers.files import read
from registers.operations import submit

PERIOD = ["settlement_date", "settlement_period"]
PHYSICAL = """HDR,PHYSICAL BM DATA,20260617,1
PN,T_A-1,1,20260616230000,10.000,20260616233000,20.000
BOALF,T_A-1,5,20260616224000,F,T,F,20260616225500,10.000,20260616230500,30.000
BOALF,T_A-1,6,20260616224500,F,F,F,T,F,20260616230500,30.000,20260616231500,30.000
BOALF,T_A-1,0,20260616220000,F,F,F,F,T,20260616230500,30.000,20260616231500,30.000
FTR,4
"""


def price(capsys, *arguments):
    call_command("price", *map(str, arguments))
    return pl.read_csv(io.StringIO(capsys.readouterr().out), infer_schema_length=None)


def balancing_batches(shared):
    return [
        batch for path in (shared / "data/balancing").glob("*-sp27.csv") for batch in read(path)
    ]


@pytest.mark.paragraph("P344 BR22.4", "P344 BR22.5")
def test_the_price_command_gives_elexon_s_prices(shared, capsys):
    folder = shared / "data/prices"
    ours = price(capsys, folder / "stack.csv", "--adjustments", folder / "adjustments.csv")
    theirs = pl.read_csv(folder / "published-prices.csv", infer_schema_length=None)
    assert ours.columns == theirs.columns
    assert ours[PERIOD].equals(theirs[PERIOD])
    assert len(ours) == 24
    for column in ("system_price", "niv"):
        assert (ours[column] - theirs[column]).abs().max() <= 0.01


@pytest.mark.paragraph("P344 BR22.6", "Annex T-1 13", "Annex T-1 14", "Annex T-1 16")
def test_every_step_leaves_the_volume_that_elexon_published(shared, capsys):
    folder = shared / "data/prices"
    ours = price(capsys, folder / "stack.csv", "--steps")
    theirs = pl.read_csv(folder / "published-steps.csv", infer_schema_length=None)
    assert ours["id"].equals(theirs["id"])
    for step, name in [("de_minimis", "dmat"), *((n, n) for n in ("arbitrage", "niv", "par"))]:
        assert (ours[f"after_{step}_mwh"] - theirs[f"{name}_adjusted_volume"]).abs().max() <= 0.001
    left = ours["after_niv_mwh"] != 0
    assert (ours["final_price"] - theirs["final_price"]).filter(left).abs().max() <= 0.01


def test_actions_that_are_alike_both_count_and_a_bad_one_is_named(tmp_path, capsys):
    stack = tmp_path / "stack.csv"
    header = "settlement_date,settlement_period,id,price,volume\n"
    stack.write_text(header + "2026-06-17,1,1,50,5\n" * 2)
    assert price(capsys, stack).row(0) == ("2026-06-17", 1, 50, 10)
    stack.write_text(header + "2026-06-17,1,1,dear,5\n")
    with pytest.raises(SystemExit, match="1"):
        price(capsys, stack)
    assert "2, price" in capsys.readouterr().err


@pytest.mark.paragraph("Section T 3.6", "P344 BR9.2")
def test_a_real_period_s_accepted_volumes(shared):
    day = date(2022, 3, 19)
    tables = {batch.table.name: batch.frame() for batch in balancing_batches(shared)}
    period = TradingDay(day, tables, {}).span(27)
    found = {unit: d.during(period) for unit, d in rows.dispatches(tables, day).items()}
    expected = pl.read_csv(shared / "data/balancing/accepted-totals.csv")
    assert {unit for unit in found if found[unit].accepted} == set(expected["bm_unit_id"])
    for unit, offers, bids in expected.iter_rows():
        assert [found[unit].offers, found[unit].bids] == pytest.approx([offers, bids], abs=0.002)


def test_a_real_period_keeps_the_registers_rules(shared, db):
    tallies = submit(balancing_batches(shared), Actor.operator()).tables
    assert {name: tally.added for name, tally in tallies.items()} == {
        "physical_notifications": 1540,
        "acceptances": 121,
        "bid_offer_pairs": 2562,
    }


@pytest.mark.paragraph("P344 BR9.5")
def test_bmrs_flags_and_summer_midnights(tmp_path):
    (tmp_path / "physical.csv").write_text(PHYSICAL)
    _, acceptances = read(tmp_path / "physical.csv")
    assert acceptances.frame().select("settlement_date", "so_flag", "rr_instruction").rows() == [
        (date(2026, 6, 16), True, None),
        (date(2026, 6, 17), False, True),
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("FTR,4\n", "", "cut short"),
        ("FTR,4", "FTR,5", "6: The footer"),
        (",20.000", "", "2: This is not a whole PN"),
        ("20260616233000", "2.02606E+13", "2: This is not a whole PN"),
    ],
)
def test_a_damaged_bmrs_file_is_refused(tmp_path, old, new, message):
    (tmp_path / "physical.csv").write_text(PHYSICAL.replace(old, new))
    with pytest.raises(Refused, match=message):
        [batch.frame() for batch in read(tmp_path / "physical.csv")]
