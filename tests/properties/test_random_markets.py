"""What must hold of any market. Set SEEDS=20 to try more than the usual few."""

import os
import random
from collections import defaultdict
from fractions import Fraction
from itertools import product

import pytest

from tests.properties.markets import random_market, settlement_days
from tests.reference import deliveries
from tests.reference.baselines import Baselines
from tests.reference.compare import differences, load_shape_totals
from tests.reference.market import Market, periods
from tests.reference.metering import Metering
from tests.reference.settle import settle_day
from tests.support import engine

SEEDS = range(int(os.environ.get("SEEDS", 2)))
#: The long reports are slow, so they are compared only when more seeds are asked for.
REPORTS = "SEEDS" in os.environ
#: The most that rounding to six places can move one figure.
ROUNDING = Fraction(1, 2_000_000)


@pytest.fixture(scope="module", params=SEEDS)
def market(request):
    """A market's tables, its days, and the reference, which keeps what it has worked out."""
    tables, _ = random_market(request.param)
    return tables, settlement_days(request.param), Baselines(Metering(Market(tables)))


@pytest.fixture(scope="module")
def runs(market):
    tables, days, _ = market
    return {day: engine.settle(tables, day, reports=REPORTS) for day in days}


@pytest.fixture(params=range(4), ids="day{}".format)
def settled(request, market, runs):
    tables, days, _ = market
    return tables, days[request.param], runs[days[request.param]]


@pytest.fixture
def reference(market):
    return market[2]


def figures(results, table, column, *keys):
    """A column's figures, listed by period and keys."""
    listed = defaultdict(list)
    for row in results[table]:
        listed[int(row["settlement_period"]), *map(row.get, keys)].append(Fraction(row[column]))
    return listed


def test_every_figure_is_the_exact_one_rounded(settled, reference):
    _, day, results = settled

    assert differences(settle_day(reference, day), results) == []


@pytest.mark.parametrize("market", SEEDS[::4], indirect=True, scope="module")
def test_load_shape_totals_are_the_exact_ones_rounded(market):
    tables, days, reference = market
    written = engine.work_out(["load_shape_totals"], tables, days[-1])

    made = list(load_shape_totals(reference.metering.load_shapes, days[-1], written))

    assert made
    assert [str(check) for check in made if not check.agrees] == []


@pytest.mark.paragraph("Annex S-3 6.2.1")
def test_allocated_demand_sums_to_the_take(settled):
    tables, day, results = settled
    groups = {unit["bm_unit_id"]: unit["gsp_group"] for unit in tables["bm_units"]}
    demand = figures(results, "bm_unit_volumes", "allocated_demand_mwh", "bm_unit_id")
    corrected = {
        (row["settlement_period"], row["gsp_group"])
        for row in results["gsp_group_corrections"]
        if {Fraction(row["import_factor"]), Fraction(row["export_factor"])} != {1}
    }
    weightless = not any(
        Fraction(c["scaling_weight"]) for c in tables["consumption_component_classes"]
    )
    assert corrected or weightless

    compared = 0
    for take in tables["gsp_group_takes"]:
        place = (take["settlement_period"], take["gsp_group"])
        if take["settlement_date"] == str(day) and place in corrected:
            period = int(take["settlement_period"])
            units = [unit for unit, group in groups.items() if group == take["gsp_group"]]
            parts = [mwh for unit in units for mwh in demand[period, unit]]
            assert abs(sum(parts) - Fraction(take["mwh"])) <= len(parts) * ROUNDING
            compared += 1
    assert bool(compared) != weightless


@pytest.mark.paragraph("BSCP550 4.2.5.3")
def test_shares_less_any_shortfall_equal_the_reading(settled, reference):
    tables, day, results = settled
    readings = reference.market.readings
    shares = figures(results, "shared_meter_allocations", "kwh", "msid")
    parents = {
        r["msid"]: r["primary_msid"]
        for r in tables["shared_meters"]
        if r["msid"] != r["primary_msid"]
    }
    signs = defaultdict(dict)
    for row in tables["shared_meters"]:
        whole = parents.get(row["primary_msid"], row["primary_msid"])
        signs[whole] |= {row["msid"]: 1, row["opposite_msid"]: -1}

    compared = 0
    for period in periods(day):
        for whole, members in signs.items():
            if reading := readings.get((whole, period.start)):
                net = sum(sign * sum(shares[period.number, msid]) for msid, sign in members.items())
                assert net == reading.kwh
                compared += 1
    assert compared


@pytest.mark.paragraph("Annex S-3 3.12.3", "Annex S-3 3.12.7")
def test_a_pairs_volume_is_allocated_in_full_or_reported_undeliverable(settled, reference):
    _, day, results = settled
    allocated = figures(results, "meter_delivered_volumes", "delivered_mwh", "party_id", "msid")
    undeliverable = defaultdict(set)
    for row in results["exceptions"]:
        if row["kind"] == "undeliverable_volume":
            for first, _, last in (span.partition("-") for span in row["periods"].split()):
                undeliverable[row["subject"]].update(range(int(first), int(last or first) + 1))

    compared = 0
    for period in periods(day):
        totals, holders = defaultdict(Fraction), defaultdict(set)
        for entity, pair, mwh in deliveries.pair_volumes(reference, period):
            totalled_together = (*pair, bool(entity.bm_unit_id))
            totals[totalled_together] += mwh
            holders[totalled_together].add(entity.party_id)
        for key, total in totals.items():
            import_msid, export_msid, _ = key
            places = product([period.number], holders[key], (import_msid, export_msid))
            parts = [mwh for place in places for mwh in allocated[place]]
            if any(parts) or period.number not in undeliverable[import_msid]:
                assert abs(sum(parts) - total) <= len(parts) * ROUNDING
                compared += 1
    assert compared


@pytest.mark.paragraph("Annex S-3 3.13.2")
def test_the_non_chargeable_proportion_lies_between_0_and_1(runs):
    rows = [row for results in runs.values() for row in results["on_site_allocations"]]

    proportions = [row["non_chargeable_proportion"] for row in rows]

    assert proportions
    assert all(0 <= Fraction(proportion) <= 1 for proportion in proportions)


@pytest.mark.parametrize("market", SEEDS[::4], indirect=True, scope="module")
def test_row_order_and_partitions_change_no_byte(market, runs):
    tables, (_, day, *_), _ = market
    dice = random.Random(str(day))
    shuffled = {name: dice.sample(rows, len(rows)) for name, rows in tables.items()}

    again = engine.settle(shuffled, day, partitions=dice.choice([2, 4, 8]), reports=REPORTS)

    assert again == runs[day]
