"""Agreement on random markets is worth only as much as the markets hold."""

from collections import defaultdict
from itertools import pairwise, product

import pytest

from registers.domain.tables import TABLES
from tests.properties.markets import random_market, settlement_days
from tests.reference import deliveries, expected_volumes, instructions
from tests.reference.baselines import Baselines
from tests.reference.holdings import Holdings
from tests.reference.market import Market, periods
from tests.reference.metering import Metering

SEEDS = range(20)


@pytest.fixture(scope="module")
def registers():
    """Each market without its readings, and its days."""
    return [(Market(random_market(s, readings=False)[0]), settlement_days(s)) for s in SEEDS]


def changes(market, days, table, keys, column):
    """Whether some subject has one value on a Settlement Day and another on the next."""

    def values(day):
        rows = market.rows(table, day)
        found = defaultdict(set)
        for row in rows:
            subject = tuple(row[key] for key in keys)
            if "effective_to" not in row:  # a later row replaces it
                found[subject].clear()
            found[subject].add(row[column])
        return found

    return any(
        before[subject] != after[subject]
        for before, after in pairwise(map(values, days))
        for subject in before.keys() & after.keys()
    )


@pytest.mark.parametrize(
    ("table", "keys", "columns"),
    [
        (
            "metering_systems",
            ["msid"],
            ["supplier_id", "bm_unit_id", "llf_id", "energised", "connection_type", "domestic"],
        ),
        ("bm_units", ["bm_unit_id"], ["party_id"]),
        ("party_roles", ["role"], ["party_id"]),
        ("assets", ["import_amsid"], ["party_id", "llf_id", "connection_type", "boundary_msids"]),
        ("msid_pairs", ["import_msid"], ["party_id", "bm_unit_id", "use", "status"]),
        ("asset_allocations", ["import_amsid"], ["party_id", "bm_unit_id", "use", "status"]),
        ("consumption_component_classes", ["ccc_id"], ["scaling_weight", "qualities"]),
        ("load_shape_categories", ["category_id"], ["de_minimis", "off_peak_start"]),
        ("parameters", ["name"], ["value"]),
    ],
)
def test_each_dated_thing_changes_within_a_quarter_of_the_markets(registers, table, keys, columns):
    for column in columns:
        changing = sum(changes(market, days, table, keys, column) for market, days in registers)

        assert changing >= len(SEEDS) / 4, column


def test_each_use_meets_each_status(registers):
    def met(table):
        rows = (row for market, days in registers for d in days for row in market.rows(table, d))
        return {(row["use"], row["status"]) for row in rows}

    def allowed(table):
        return set(product(TABLES[table]["use"].choices, TABLES[table]["status"].choices))

    assert met("msid_pairs") == allowed("msid_pairs")
    assert met("asset_allocations") == allowed("asset_allocations")


def test_the_days_are_of_every_length_and_type(registers):
    days = [(market, day) for market, days in registers for day in days]
    usual = Market({})

    assert {len(periods(day)) for _, day in days} == {46, 48, 50}
    # A bank holiday that is added or cancelled changes whether a day is a working one.
    assert {(usual.working(day), market.working(day)) for market, day in days} == set(
        product([True, False], repeat=2)
    )


def left_behind(market, day):
    """The rows that a change elsewhere has put out of date."""
    meters, holdings = market.meters(day), Holdings(market, day)
    for row in market.rows("metering_systems", day):
        if row["bm_unit_id"] not in ("", meters[row["msid"]]["bm_unit_id"]):
            yield "meter"
    for row in market.rows("msid_pairs", day):
        if row["status"] != "inactive" and row not in holdings.pairs:
            yield f"{holdings.unit_type(row['bm_unit_id']) or 'netso'} pair"
    for row in market.rows("emr_declarations", day):
        if (
            row["role"] == "boundary"
            and meters[row["meter_id"]]["supplier_id"] != row["supplier_id"]
        ):
            yield f"{row['type']} declaration"


def test_changes_leave_other_rows_out_of_date(registers):
    found = {kind for market, days in registers for d in days for kind in left_behind(market, d)}

    assert found == {
        "meter",
        "secondary pair",
        "additional pair",
        "netso pair",
        "msid declaration",
        "amsid declaration",
    }


def corners(baselines, entity, day):
    """Whether a baselined entity meets each corner of the rules on a day."""
    market, unit = baselines.market, entity.bm_unit_id
    used, instructed = len(baselines.days(entity, day)), baselines.instructed(unit, day)
    adjusted = bool(used) and any(baselines.adjustment(entity, day).values())
    shared = any(len([*deliveries.worked_out(baselines, entity, p)]) > 1 for p in instructed)
    values = [baselines.of(entity, period) for period in periods(day)]
    import_only = len(entity.signs) == 1 and entity.use != "differencing"
    accepted = instructions.accepted(market, unit, day)
    return {
        "too few days": not used,
        "the middle two days": used == 2,
        "five to nine days": 5 <= used <= 9,
        "ten days": used == 10,
        "a short day": used and len(values) == 46,
        "a long day": used and len(values) == 50,
        "an Additional BM Unit": used and market.units(day)[unit]["type"] == "additional",
        "no instruction": used and not instructed,
        "an RR activation alone": used and instructed != accepted,
        "an adjustment": adjusted,
        "a window in the day before": adjusted and accepted[0].number <= 8,
        "a window that lacks data": used and baselines.window_lacks_data(entity, day),
        "the floor": import_only and adjusted and not all(v.baseline_mwh for v in values),
        "an asset shared among pairs": shared and entity.use == "asset_metering",
        "a scheme shared among pairs": shared and entity.use == "differencing",
        "no expected volume": None in expected_volumes.of_unit(baselines, unit, periods(day)[0]),
    }


def test_the_first_three_markets_reach_the_corners_of_baselining():
    reached = defaultdict(bool)
    for seed in SEEDS[:3]:
        baselines = Baselines(Metering(Market(random_market(seed)[0])))
        for day in settlement_days(seed):
            for entity in (e for e in baselines.holdings(day).entities if e.baselined):
                for corner, met in corners(baselines, entity, day).items():
                    reached[corner] |= bool(met)

    assert reached
    assert [corner for corner, met in reached.items() if not met] == []
