"""Delivered volumes, and the meters on which they fall (Annex S-3 3.12, Annex S-2 3.11)."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from tests.reference.baselines import Baselines
from tests.reference.holdings import Entity, Pair
from tests.reference.market import ZERO, Period


class Delivery(NamedTuple):
    party_id: str
    bm_unit_id: str
    msid: str
    mwh: Fraction


def submitted(
    baselines: Baselines, entity: Entity, period: Period
) -> Iterator[tuple[Pair, Fraction]]:
    """What the Party says. An asset's goes through its first pair, unless the row names another."""
    boundaries = baselines.holdings(period.day).boundaries(entity)
    names = [pair.import_id for pair in entity.added]
    for row in baselines.market.on("delivered_volumes", period):
        if row["party_id"] == entity.party_id and row["import_id"] in names:
            msid = row.get("boundary_msid") if entity.use == "asset_metering" else row["import_id"]
            if through := [pair for pair in boundaries if not msid or pair.import_id == msid]:
                yield through[0], Fraction(row["mwh"])


def worked_out(
    baselines: Baselines, entity: Entity, period: Period
) -> Iterator[tuple[Pair, Fraction]]:
    """Baseline less metered, shared among pairs that moved the same way (S-2 3.11.4, 3.11.6)."""
    holdings, unit = baselines.holdings(period.day), entity.bm_unit_id
    if holdings.unit_type(unit) != "secondary":
        return
    if period not in baselines.instructed(unit, period.day):
        return
    delivered, boundaries = baselines.of(entity, period).delivered_mwh, holdings.boundaries(entity)
    moved = {}
    for pair in boundaries:
        if (own := baselines.of(entity.alone(pair), period).delivered_mwh) * delivered > 0:
            moved[pair] = own
    weights = moved or dict.fromkeys(boundaries[:1], Fraction(1))
    for pair, weight in weights.items():
        yield pair, delivered * weight / sum(weights.values())


def pair_volumes(baselines: Baselines, period: Period) -> Iterator[tuple[Entity, Pair, Fraction]]:
    """Each MPDV, with the entity that delivered it and the MSID Pair it came through (3.12.2)."""
    market = baselines.market
    meters = market.meters(period.day)
    for entity in baselines.holdings(period.day).entities:
        for pair, mwh in (worked_out if entity.baselined else submitted)(baselines, entity, period):
            ratio = Fraction(1)
            if entity.use == "asset_metering":
                ratio = market.loss_factor(meters[entity.import_id], period)
                ratio /= market.loss_factor(meters[pair.import_id], period)
            yield entity, pair, mwh * ratio


def allocate(baselines: Baselines, period: Period) -> tuple[list[Delivery], set[str]]:
    """Every QVMD, and the Import MSIDs whose volume could not be allocated (3.12.3 to 3.12.9)."""
    totalled = defaultdict(list)
    for entity, pair, mwh in pair_volumes(baselines, period):
        by_netso = not entity.bm_unit_id
        totalled[pair, by_netso].append((entity, mwh))

    def metered(msid: str) -> Fraction:
        return baselines.metering.received_or_zero(msid, period)[1].kwh / 1000 if msid else ZERO

    allocated, undeliverable = [], set()
    for ((import_msid, export_msid), _), volumes in totalled.items():
        total = sum((mwh for _, mwh in volumes), ZERO)
        if total >= 0:
            on_export = min(total, metered(export_msid))
            on_import = total - on_export
        else:
            on_import = -min(-total, metered(import_msid))
            on_export = total - on_import
        if on_export and not export_msid:
            undeliverable.add(import_msid)
            continue
        allocated += [
            Delivery(entity.party_id, entity.bm_unit_id, msid, part * mwh / total)
            for entity, mwh in volumes
            for msid, part in ((import_msid, on_import), (export_msid, on_export))
            if part
        ]
    return allocated, undeliverable
