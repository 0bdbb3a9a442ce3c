"""The invented market is valid, repeatable and as realistic as it claims."""

from dataclasses import replace
from datetime import UTC, date, datetime

import polars as pl
import pytest

from registers.domain import identifiers
from registers.domain.tables import TABLES
from registers.domain.tables.shared_meters import METHODS
from settlement_portal.demo.market import tables
from settlement_portal.demo.market.plan import Market
from settlement_portal.demo.market.tables import whole

WINTER_DAY = date(2026, 1, 14)
MARKET = replace(Market.national(10_000, WINTER_DAY), shared_meters=7, declared_sites=3)
SMALL = Market.national(300, WINTER_DAY)


@pytest.fixture(scope="module")
def market():
    return whole(MARKET)


@pytest.fixture(scope="module")
def metered(market):
    """The day's readings of registered meters."""
    today = market["readings"].filter(pl.col("period_start").dt.date() == WINTER_DAY)
    return today.join(market["metering_systems"], left_on="meter_id", right_on="msid")


def test_a_seed_fixes_the_market():
    first, again, other = whole(SMALL), whole(SMALL), whole(replace(SMALL, seed=2))
    assert first.keys() == again.keys()
    assert all(first[name].equals(again[name]) for name in first)
    assert not first["readings"].equals(other["readings"])


def test_every_table_has_distinct_keys_and_its_required_cells(market):
    for name, rows in market.items():
        table = TABLES[name]
        assert not rows.select(table.key).is_duplicated().any(), name
        assert not [c.name for c in table.columns if c.required and rows[c.name].has_nulls()]


def test_meters_are_as_many_as_asked_with_valid_check_digits(market):
    msids = market["metering_systems"]["msid"]
    assert msids.n_unique() == 10_000
    assert all(map(identifiers.is_msid, [*msids, *market["assets"]["import_amsid"]]))


def test_blocks_join_up_without_repeating_a_meter(monkeypatch):
    monkeypatch.setattr(tables, "BLOCK_SIZE", 70)
    msids = whole(SMALL)["metering_systems"]["msid"]
    assert msids.len() == msids.n_unique() == 300


def test_too_few_meters_for_the_special_sites_are_refused():
    with pytest.raises(ValueError, match="too few"):
        whole(replace(SMALL, pairs=300))


def test_the_market_is_varied(market):
    meters = market["metering_systems"]
    sizes = meters["supplier_id"].value_counts(sort=True)["count"]
    assert meters["gsp_group"].n_unique() == 14
    assert sizes[0] > 100 * sizes[-1]
    assert set(market["allocation_schedules"]["method"]) == set(METHODS)
    assert market["msid_pairs"]["import_msid"].n_unique() == 30
    assert market["msid_pairs"]["use"].n_unique() == 3


def test_two_in_a_hundred_miss_the_day_and_three_are_patchy(market, metered):
    days = metered.group_by("meter_id").agg(pl.len(), pl.col("quality").n_unique())
    energised = market["metering_systems"]["energised"].sum()
    patchy = days.filter((pl.col("len") < 48) | (pl.col("quality") > 1))
    assert 1 - days.height / energised == pytest.approx(0.02, abs=0.005)
    assert patchy.height / energised == pytest.approx(0.03, abs=0.005)


def test_homes_peak_in_the_evening(metered):
    homes = metered.filter("domestic", direction="import")
    totals = homes.group_by("period_start").agg(pl.sum("kwh")).sort("kwh")
    assert 17 <= totals["period_start"][-1].hour <= 19
    assert totals["period_start"][0].hour < 6


def test_the_take_is_the_metered_total_and_its_losses(market, metered):
    kwh = pl.col("kwh").cast(float)
    net = metered.select(pl.when(direction="import").then(kwh).otherwise(-kwh).sum()).item()
    take = float(market["gsp_group_takes"]["mwh"].sum()) * 1000
    assert 1.05 < take / net < 1.15


@pytest.mark.parametrize(
    ("day", "periods", "first_reading"),
    [
        (date(2026, 3, 29), 46, datetime(2026, 3, 29, tzinfo=UTC)),
        (date(2026, 10, 25), 50, datetime(2026, 10, 24, tzinfo=UTC)),
    ],
)
def test_clock_change_days_are_covered(day, periods, first_reading):
    market = whole(replace(Market.national(300, day), declared_sites=0))
    assert market["gsp_group_takes"].height == 14 * periods
    assert market["readings"]["period_start"].min() == first_reading
