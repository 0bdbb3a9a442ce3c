"""The causes of a difference, on a market small enough to settle on paper."""

from decimal import Decimal

import polars as pl
import pytest

from calculations.engine import local
from calculations.engine.allocation.suppliers import Suppliers
from calculations.engine.alternatives import comparison
from calculations.engine.alternatives.variants import Supposed
from calculations.scheduling import affected_days
from calculations.store.files import Store
from registers.domain.tables import TABLES
from tests.support import market as m
from tests.support import trading_day
from tests.support.runs import DAY, day_of_readings

ALDER, BIRCH = "2__CALDR000", "2__CBRCH000"
CLASS = {"segment": "advanced", "direction": "import", "connection_type": "H", "qualities": "A"}


def market(*, alder_kwh=100, llf="1", take="0.4", supplier="BRCH"):
    """In period 1 Alder's meter reads 100 kWh and Birch's 300, against a Take of 0.4 MWh."""
    tables = {
        "parties": m.MARKET["parties"],
        "bm_units": m.MARKET["bm_units"],
        "metering_systems": [
            m.row("metering_systems", msid=m.IMPORT_1),
            m.row("metering_systems", msid=m.IMPORT_2, supplier_id=supplier, llf_id="30B"),
        ],
        "consumption_component_classes": [
            m.row("consumption_component_classes", ccc_id=name, component=name, **CLASS)
            | {"scaling_weight": 1}
            for name in ("consumption", "losses")
        ],
        "line_loss_factors": [m.row("line_loss_factors", factor=llf)],
        "gsp_group_takes": [m.row("gsp_group_takes", gsp_group="_C", mwh=take)],
        "readings": day_of_readings(m.IMPORT_1, alder_kwh, periods=[1])
        + day_of_readings(m.IMPORT_2, 300, periods=[1]),
    }
    return {name: m.batch(name, rows).frame() for name, rows in tables.items()}


@pytest.fixture
def causes(tmp_path):
    def of(after, *, published_offset=0):
        store = Store(str(tmp_path), durable=False)
        pins = [local.pin(store, tables, DAY) for tables in (market(), after)]
        first, second = (comparison.figures_of(Suppliers(Supposed(store, each))) for each in pins)
        in_period_1 = (pl.col("settlement_period") == 1) & (pl.col("measure") == "allocated_demand")
        second = second.with_columns(
            pl.col("value") + pl.when(in_period_1).then(published_offset).otherwise(0)
        )
        files = sorted(tmp_path.rglob("*"))
        rows = comparison.waterfall(store, *pins, (first, second))
        assert sorted(tmp_path.rglob("*")) == files

        moved = comparison.difference(first, second).filter(pl.col("change") != 0)
        sums = rows.group_by(comparison.KEYS).agg(pl.sum("change")).sort(comparison.KEYS)
        assert sums.filter(pl.col("change") != 0).equals(moved.select(sums.columns))
        found = rows.filter(in_period_1).select("bm_unit_id", "cause", "change")
        return {(unit, cause): mwh for unit, cause, mwh in found.iter_rows()}

    return of


def test_each_cause_is_credited_with_its_own_step(causes):
    # Alder's reading doubles, and then gains 50% losses: 0.3 MWh beside Birch's 0.3. The old Take
    # of 0.4 would give each 0.2, and the new Take of 0.9 gives each 0.45.
    assert causes(market(alder_kwh=200, llf="1.5", take="0.9")) == {
        (ALDER, "Readings"): Decimal("0.1"),
        (ALDER, "Loss factors"): Decimal("0.1"),
        (ALDER, "GSP Group Correction"): Decimal("-0.1"),
        (BIRCH, "GSP Group Correction"): Decimal("-0.1"),
        (ALDER, "The Take"): Decimal("0.25"),
        (BIRCH, "The Take"): Decimal("0.25"),
    }


def test_a_change_of_supplier_moves_the_volume_with_no_knock_on(causes):
    assert causes(market(supplier="ALDR")) == {
        (ALDER, "Registrations"): Decimal("0.3"),
        (BIRCH, "Registrations"): Decimal("-0.3"),
    }


def test_what_the_inputs_do_not_explain_is_put_down_to_the_method(causes):
    assert causes(market(), published_offset=1) == {(ALDER, "Method"): 1, (BIRCH, "Method"): 1}


def test_prices_and_charges_move_with_their_own_causes(tmp_path):
    before = trading_day.market()
    when = {"settlement_date": trading_day.DAY, "settlement_period": 1}
    contract = before["energy_contracts"].row(0, named=True) | {"contract_id": "C2", "mwh": 2}
    after = trading_day.market(
        adjustment_actions=[{"action_id": "9", "volume": 5, "price": 80, **when}],
        energy_contracts=[contract],
    )
    metered = after["metered_volumes"]
    after["metered_volumes"] = metered.with_columns(
        pl.col("mwh") + (pl.col("settlement_period") == 1).cast(pl.Int32)
    )
    store = Store(str(tmp_path), durable=False)
    pins = [local.pin(store, tables, trading_day.DAY) for tables in (before, after)]
    figures = tuple(comparison.figures_of(Suppliers(Supposed(store, each))) for each in pins)

    rows = comparison.waterfall(store, *pins, figures)

    def causes(**keys):
        return dict(rows.filter(**keys).select("cause", "change").iter_rows())

    assert causes(measure="system_price") == {"Balancing actions": 80 - 50}
    # 1 MWh more is lost, so the Supplier is 0.55 short at 50, and then at 80. It then buys 2 more.
    assert causes(measure="imbalance_cashflow", party_id="SUPP") == {
        "Metered volumes": Decimal("0.55") * 50,
        "Balancing actions": Decimal("0.55") * (80 - 50),
        "Contracts": -2 * 80,
    }


def test_every_table_that_moves_a_figure_has_a_cause():
    causes = comparison.VOLUME_CAUSES | comparison.TRADING_CAUSES
    attributed = {"gsp_group_takes", *(table for tables in causes.values() for table in tables)}
    assert set(TABLES) - attributed - affected_days.UNREAD == {"exchange_rates"}
