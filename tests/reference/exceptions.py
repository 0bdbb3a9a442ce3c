"""The subjects of the exceptions that a day's run must raise."""

from collections.abc import Iterator
from datetime import date

from tests.reference import declarations, on_site
from tests.reference.baselines import Baselines
from tests.reference.holdings import Entity
from tests.reference.market import Period, Row, periods
from tests.reference.metering import Metering


def of_day(baselines: Baselines, day: date) -> dict[str, set[str]]:
    """Undeliverable volumes are added as each period is allocated."""
    market = baselines.market
    baselined = list(with_baselines(baselines, day))
    return {
        "undeliverable_volume": set(),
        "baseline_too_few_days": {
            entity.import_id for entity in baselined if not baselines.days(entity, day)
        },
        "no_in_day_adjustment": {
            entity.import_id
            for entity in baselined
            if baselines.days(entity, day) and baselines.window_lacks_data(entity, day)
        },
        "wrong_bm_unit": {
            row["bm_unit_id"]
            for row in market.rows("metering_systems", day)
            if row["bm_unit_id"] not in ("", market.meters(day)[row["msid"]]["bm_unit_id"])
        },
        "declared_meter_lost": {
            declarations.meter_of(row)
            for table in declarations.TABLES
            for row in market.rows(table, day)
            if declarations.lost(market, row, day) and row.get("type") != "amsid"
        },
        "missing_line_loss_factor": {
            f"{meter['distributor']} {meter['llf_id']}"
            for meter, period in loss_adjusted(baselines.metering, day)
            if (meter["distributor"], meter["llf_id"], period.day, period.number)
            not in market.loss_factors
        },
    }


def with_baselines(baselines: Baselines, day: date) -> Iterator[Entity]:
    """Baselined entities, and the pairs whose own baselines share out what one delivered."""
    holdings = baselines.holdings(day)
    for entity in (entity for entity in holdings.entities if entity.baselined):
        yield entity
        pairs = holdings.boundaries(entity)
        if len(pairs) > 1 and baselines.instructed(entity.bm_unit_id, day):
            yield from map(entity.alone, pairs)


def loss_adjusted(metering: Metering, day: date) -> Iterator[tuple[Row, Period]]:
    """The settled MSIDs of the day, and declared sites' meters in their valid reference periods."""
    market = metering.market
    for row in market.rows("metering_systems", day):
        for period in periods(day):
            if metering.settled(row["msid"], period):
                yield market.meters(day)[row["msid"]], period
    for name in on_site.sites(market, day):
        for period in on_site.reference_periods(market, day):
            if on_site.flows(metering, name, period):
                for row in declarations.declared(market, "emr_declarations", period.day):
                    if row["declaration_id"] == name:
                        yield market.meters(period.day)[row["meter_id"]], period
