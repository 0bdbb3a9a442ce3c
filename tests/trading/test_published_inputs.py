"""Published data alone settles a trading day, and gives way to the user's own."""

import json
from decimal import Decimal

import polars as pl
import pytest

from calculations.engine import local
from calculations.rules.supplier_volumes.classes import assign_bm_units
from registers import frames
from registers.actors import Actor
from registers.domain.faults import Refused
from registers.files import read
from registers.operations import submit
from tests.support import market as m
from tests.support import trading_day
from tests.support.trading_day import BASE, DAY, GENERATOR, SECONDARY

pytestmark = pytest.mark.django_db

PERIOD = {"settlementDate": "2026-06-17", "settlementPeriod": 1}
OWN_FACTOR = "bm_unit_id,factor,effective_from,effective_to\nT_MILL-1,0.05,{},{}\n"


@pytest.fixture
def load(tmp_path):
    def load_together(*texts: str):
        paths = [tmp_path / f"file{n}" for n in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text)
        return submit([batch for path in paths for batch in read(path)], Actor.operator())

    return load_together


def listing(factor: str, since: str = "01/06/22", *more: str) -> str:
    header = (
        "BM Unit ID,Party Name,Party ID,BMU Type,GSP Group Id,Prod/Cons Status,TLF,Effective From"
    )
    return "\n".join([header, f"T_MILL-1,Mill,MILL,T,,P,{factor},{since}", *more])


def factors() -> list[tuple[str, float]]:
    rows = frames.read("transmission_loss_factors").sort("effective_from")
    return rows.select(pl.col("effective_from").cast(str), pl.col("factor").cast(float)).rows()


def test_a_later_list_follows_an_earlier_one_and_loading_it_again_changes_nothing(load):
    load(listing(".01"))
    load(listing(".02", "01/09/22"))

    assert factors() == [("2022-06-01", 0.01), ("2022-09-01", 0.02)]
    assert load(listing(".02", "01/09/22")).submission is None


@pytest.mark.parametrize("order", ["together", "list first", "own first"])
def test_the_users_own_factor_stands_whichever_comes_first(load, order):
    own, listed = OWN_FACTOR.format("2023-01-01", "2023-12-31"), listing(".01")
    load(listing(""))

    for texts in {
        "together": [[own, listed]],
        "list first": [[listed], [own]],
        "own first": [[own], [listed]],
    }[order]:
        load(*texts)

    assert factors() == [("2022-06-01", 0.01), ("2023-01-01", 0.05), ("2024-01-01", 0.01)]
    assert load(listed).submission is None


def test_the_users_open_row_runs_on_through_a_later_list(load):
    load(listing(".01"))
    load(listing(".02", "01/09/22"))

    load(OWN_FACTOR.format("2022-07-01", ""))

    assert factors() == [("2022-06-01", 0.01), ("2022-07-01", 0.05)]


def test_a_party_has_a_base_unit_for_each_of_its_participant_ids(load):
    ids = ("2__CAAAA000", "2__CALDR000")
    load(listing(".01", "01/06/22", *(f"{id},Alder,ALDRCO,G,_C,C,0,01/06/22" for id in ids)))
    units = frames.read("bm_units")
    meter = m.row("metering_systems", msid=m.IMPORT_1, supplier_id="ALDRCO")

    receipt = m.load(metering_systems=[meter])

    assert units.filter(type="base").height == 2
    assert "It will settle in 2__CALDR000" in receipt.notes[0]
    assert (
        assign_bm_units(frames.read("metering_systems"), units, DAY)["bm_unit_id"].item() == ids[1]
    )


def test_only_bscco_registers_a_further_base_unit():
    m.load_market()
    further = [m.row("bm_units", bm_unit_id="2__CAAAA000", type="base", party_id="ALDR")]

    with pytest.raises(Refused, match="also has the Base"):
        m.send(m.actor("ALDR"), bm_units=further)
    m.load(bm_units=further)

    assert m.send(m.actor("ALDR"), bm_units=[further[0] | {"name": "Second"}]).submission


@pytest.mark.parametrize("together", [True, False])
def test_adjusters_and_the_market_price_make_one_row(load, together):
    adjusters = json.dumps([PERIOD | {"buyPricePriceAdjustment": 2, "sellPricePriceAdjustment": 3}])
    index = json.dumps([PERIOD | {"dataProvider": "A", "price": 80, "volume": 5}])

    for texts in [[adjusters, index]] if together else [[adjusters], [index]]:
        load(*texts)

    assert frames.read("price_adjustments").row(0)[2:5] == (2, 3, 80)
    with pytest.raises(Refused, match="with other values"):
        load(index, index.replace("80", "81"))


def test_a_price_stack_is_refused_as_what_it_is(load):
    with pytest.raises(Refused, match="price command"):
        load(
            "settlement_date,settlement_period,id,acceptance_id,price,volume\n2026-06-17,1,T_A,7,50,5\n"
        )


def test_a_suppliers_volume_is_taken_only_for_a_unit_with_no_meters():
    m.load_market()
    units = [m.row("bm_units", bm_unit_id="2__CALDR001", type="additional", party_id="ALDR")]

    def volume(unit: str) -> list[dict]:
        return [m.row("metered_volumes", bm_unit_id=unit, mwh=-5)]

    assert m.load(bm_units=units, metered_volumes=volume("2__CALDR001")).submission
    for unit in ("2__CALDR000", "V__CFLXA001"):
        with pytest.raises(Refused, match="from its meters"):
            m.load(metered_volumes=volume(unit))


def with_published_volumes() -> dict[str, pl.DataFrame]:
    """The paper market, and its Supplier's volume as Elexon would publish it."""
    tables = trading_day.market()
    generated = tables["metered_volumes"]
    supplied = generated.with_columns(bm_unit_id=pl.lit(BASE), mwh=-pl.col("mwh"))
    return tables | {"metered_volumes": pl.concat([generated, supplied])}


def test_a_day_settles_on_published_volumes_alone():
    tables = with_published_volumes()
    for name in (
        "metering_systems",
        "readings",
        "msid_pairs",
        "delivered_volumes",
        "gsp_group_takes",
    ):
        del tables[name]

    results = local.settle(tables, DAY, reports=False)

    first = results["bm_unit_charges"].filter(settlement_period=1)
    assert dict(first["bm_unit_id", "metered_mwh"].rows()) == {
        BASE: -10,
        GENERATOR: 10,
        SECONDARY: 0,
    }
    assert set(results["account_imbalances"].filter(settlement_period=1)["imbalance_mwh"]) == {0}
    assert "losses_not_shared" not in results["exceptions"]["kind"]


def test_meters_come_before_a_published_volume_and_the_run_says_so():
    tables = with_published_volumes()
    is_base = pl.col("bm_unit_id") == BASE
    wrong = (
        pl.when(is_base)
        .then(Decimal(-99))
        .otherwise("mwh")
        .cast(tables["metered_volumes"]["mwh"].dtype)
    )
    tables["metered_volumes"] = tables["metered_volumes"].with_columns(mwh=wrong)

    results = local.settle(tables, DAY, reports=False)

    assert (
        results["bm_unit_charges"].filter(is_base, settlement_period=1)["metered_mwh"].item() == -10
    )
    assert results["exceptions"]["kind", "subject"].rows() == [("unused_metered_volume", BASE)]
