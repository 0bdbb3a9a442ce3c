"""Real files from ../shared/data, against the figures that its README gives."""

from decimal import Decimal

import polars as pl
import pytest

from registers.actors import Actor
from registers.domain.faults import Refused
from registers.files import read
from registers.models.tables.standing_data import BmUnit
from registers.operations import submit


def tables(shared, name: str) -> dict[str, pl.DataFrame]:
    return {batch.table.name: batch.frame() for batch in read(shared / "data" / name)}


def test_londons_loss_factors(shared):
    factors = tables(shared, "losses/llflond20260401ptf.zip")["line_loss_factors"]

    assert (len(factors), factors["factor"].sum()) == (2_908_320, Decimal("3001464.476"))
    assert (factors["llf_id"].n_unique(), factors["settlement_date"].n_unique()) == (166, 365)


def test_adjustment_actions(shared):
    actions = tables(shared, "insights/disbsad.json")["adjustment_actions"]

    cost = sum(volume * (price or 0) for volume, price in actions["volume", "price"].rows())
    assert (len(actions), actions["volume"].sum()) == (123, Decimal("4118.3"))
    assert round(cost, 2) == Decimal("1866213.60")


@pytest.mark.parametrize(
    ("name", "table", "rows"),
    [
        ("insights/b1610_stream.json", "metered_volumes", 3),
        ("insights/bmunits_truncated.json", "transmission_loss_factors", 9),
        ("insights/boalf.csv", "acceptances", 2),
        ("insights/pn_stream.json", "physical_notifications", 4),
        ("insights/stack.csv", "price_stack", 1550),
        ("insights/system_prices.json", "price_adjustments", 1),
    ],
)
def test_insights(shared, name, table, rows):
    assert len(tables(shared, name)[table]) == rows


@pytest.mark.parametrize(
    ("name", "what"),
    [
        ("portal-prices.csv", "system prices"),
        ("settlement-report-extract.csv", "Settlement Report"),
    ],
)
def test_results_are_refused_as_what_they_are(shared, name, what):
    with pytest.raises(Refused, match=what):
        read(shared / "data/published" / name)


@pytest.mark.django_db
def test_elexons_lists_load_as_they_are(shared):
    folder = shared / "data/reference"
    names = ("GSP_Group", "Market_Participant", "Market_Participant_Role", "bm-units-2026")
    listed = pl.read_csv(folder / "bm-units-2026.csv", infer_schema=False).drop_nulls(
        "elexonBmUnit"
    )

    receipt = submit([b for name in names for b in read(folder / f"{name}.csv")], Actor.operator())

    assert BmUnit.objects.filter(type="secondary").count() == 118
    assert BmUnit.objects.filter(type="base").count() == len(listed.filter(bmUnitType="G"))
    assert (
        receipt.tables["transmission_loss_factors"].added
        == listed["transmissionLossFactor"].count()
    )
    assert receipt.tables["gsp_groups"].added == 14
    assert {"market_participants", "market_participant_roles"} <= set(receipt.tables)


@pytest.mark.django_db
def test_the_portals_list_loads_as_it_is(shared):
    path = shared / "data/portal/bm-units-2022.csv"
    listed = pl.read_csv(path, skip_lines=2, infer_schema=False, encoding="utf8-lossy")

    added = {name: t.added for name, t in submit(read(path), Actor.operator()).tables.items()}

    assert added == {
        "parties": listed["Party ID"].n_unique(),
        "bm_units": len(listed),
        "transmission_loss_factors": len(listed),
        "trading_units": (listed["Trading Unit Name"] != "").sum(),
    }
