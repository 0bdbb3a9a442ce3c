"""Shadow settlement on one Party's slice of the summer case, against its expected results."""

import csv
import io
import shutil
from datetime import date
from decimal import Decimal

import polars as pl
import pytest
from django.core.management import call_command

from calculations.engine import local
from registers.files import read, write_csv

DAY = date(2026, 6, 17)
PUBLIC = [
    "parties",
    "parameters",
    "consumption_component_classes",
    "load_shape_categories",
    "line_loss_factors",
    "load_shapes",
]


@pytest.fixture(scope="module")
def case(shared):
    return shared / "cases" / "summer"


@pytest.fixture(scope="module")
def market(case):
    batches = [batch for file in case.glob("*.csv") for batch in read(file)]
    tables = {batch.table.name: batch.frame().drop("row") for batch in batches}
    # The case's own files lack most load shapes, and the qualities of shares. Downloads have both.
    run = local.settle(tables, DAY, reports=False)
    return tables | {"shares": run["shared_meter_allocations"], "load_shapes": run["load_shapes"]}


def slice_of(party_id, market, case, folder):
    """What the Party could have: its own rows, the public ones, and its downloads from the run."""
    pairs = market["msid_pairs"].filter(party_id=party_id)
    paired = [*pairs["import_msid"], *pairs["export_msid"].drop_nulls()]
    meters = market["metering_systems"].filter(
        (pl.col("supplier_id") == party_id) | pl.col("msid").is_in(paired)
    )
    assets = market["assets"].filter(party_id=party_id)
    ids = [*meters["msid"], *assets["import_amsid"], *assets["export_amsid"]]
    tables = {
        **{name: market[name] for name in PUBLIC},
        **{
            name: market[name].filter(party_id=party_id)
            for name in (
                "bm_units",
                "msid_pairs",
                "assets",
                "asset_allocations",
                "delivered_volumes",
            )
        },
        **{
            name: market[name].filter(supplier_id=party_id)
            for name in ("emr_declarations", "non_final_demand_declarations")
        },
        "metering_systems": meters,
        "shared_meters": market["shared_meters"].filter(pl.col("msid").is_in(ids)),
        "readings": market["readings"].filter(pl.col("meter_id").is_in(ids)),
        "shared_meter_allocations-2026-06-17-SF": market["shares"].filter(
            pl.col("msid").is_in(ids)
        ),
    }
    folder.mkdir()
    for name, rows in tables.items():
        if len(rows):
            with (folder / f"{name}.csv").open("wb") as stream:
                write_csv(rows, stream)
    shutil.copy(case / "expected" / "gsp_group_corrections.csv", folder)
    return folder


def own_lines(case, table, party_id):
    header, *lines = (case / "expected" / f"{table}.csv").read_text().splitlines(keepends=True)
    return header + "".join(line for line in lines if party_id in line)


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


@pytest.fixture
def shadow(tmp_path, capsys):
    def run(folder, party_id):
        call_command(
            "shadow", folder, f"--party={party_id}", f"--date={DAY}", f"--out={tmp_path / 'out'}"
        )
        return rows_of(capsys.readouterr().out)

    return run


@pytest.mark.parametrize("party_id", ["ALDR", "BRCH"])
def test_a_supplier_gets_its_own_figures_from_its_own_meters(
    party_id, market, case, tmp_path, shadow
):
    folder = slice_of(party_id, market, case, tmp_path / "own")
    official = own_lines(case, "bm_unit_volumes", party_id)
    first = rows_of(official)[0]
    overcharged = Decimal(first["allocated_demand_mwh"]) + Decimal("0.000005")
    (folder / "bm_unit_volumes.csv").write_text(
        official.replace(first["allocated_demand_mwh"], str(overcharged), 1)
    )
    (folder / "supplier_takes.csv").write_text(own_lines(case, "supplier_takes", party_id))

    (difference,) = shadow(folder, party_id)

    assert (difference["subject"], difference["settlement_period"]) == (first["bm_unit_id"], "1")
    assert (difference["figure"], difference["difference"]) == ("allocated_demand_mwh", "0.000005")
    ours = rows_of((tmp_path / "out" / "bm_unit_volumes.csv").read_text())
    expected = {(row["bm_unit_id"], row["settlement_period"]): row for row in rows_of(official)}
    assert len(ours) >= 2 * 48
    for row in ours:
        assert row["absvd_mwh"] == "unavailable"
        for figure in ("allocated_demand_mwh", "non_chargeable_mwh"):
            right = expected[row["bm_unit_id"], row["settlement_period"]][figure]
            assert abs(Decimal(row[figure]) - Decimal(right)) <= Decimal("0.000001")


def test_a_lead_party_gets_its_demand_but_not_its_part_of_a_shared_boundary(
    market, case, tmp_path, shadow
):
    folder = slice_of("FLXB", market, case, tmp_path / "own")
    for table in ("secondary_bm_unit_volumes", "meter_delivered_volumes"):
        (folder / f"{table}.csv").write_text(own_lines(case, table, "FLXB"))

    assert shadow(folder, "FLXB") == []

    delivered = rows_of((tmp_path / "out" / "meter_delivered_volumes.csv").read_text())
    unavailable = {row["msid"] for row in delivered if row["delivered_mwh"] == "unavailable"}
    pairs = market["msid_pairs"].filter(party_id="FLXB", use="asset_metering")
    assert unavailable == {*pairs["import_msid"], *pairs["export_msid"]}


def test_what_is_missing_is_named_rather_than_taken_as_one(market, case, tmp_path, shadow, capsys):
    folder = slice_of("ALDR", market, case, tmp_path / "own")
    for pattern in ("gsp_group_corrections*", "load_shapes*", "shared_meter_allocations*"):
        next(folder.glob(pattern)).unlink()
    with pytest.raises(SystemExit, match="1"):
        shadow(folder, "ALDR")
    said = capsys.readouterr().err
    assert "gsp_group_corrections: _C has nothing for periods 1-48" in said
    assert "load_shapes: SWI_C has nothing for periods" in said
    assert "1253187705340 is shared, but has no share" in said
    assert not (tmp_path / "out").exists()
