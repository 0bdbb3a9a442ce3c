"""What Secondary BM Units meter, and where delivered volumes fall (Annex S-3 3.12, 5.1)."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from tests.reference.market import ZERO, Market, Period, Row, sign
from tests.reference.metering import Metering


class Delivery(NamedTuple):
    party_id: str
    bm_unit_id: str
    msid: str
    mwh: Fraction


def live(market: Market, table: str, day: date) -> list[Row]:
    return [r for r in market.rows(table, day) if r["status"] != "inactive"]


def pair_meters(pair: Row) -> list[str]:
    return [msid for msid in (pair["import_msid"], pair["export_msid"]) if msid]


def asset_meters(asset: Row) -> list[str]:
    return [amsid for amsid in (asset["import_amsid"], asset["export_amsid"]) if amsid]


def differencing_schemes(pairs: list[Row], assets: list[Row]) -> list[dict[str, int]]:
    """The meters related for differencing: boundary meters add and assets subtract (5.1.1CA)."""
    schemes = [dict.fromkeys(pair_meters(pair), 1) for pair in pairs]
    for asset in assets:
        behind = [s for s in schemes if s.keys() & set(asset["boundary_msids"].split())]
        joined = {meter: adds for scheme in behind for meter, adds in scheme.items()}
        schemes = [s for s in schemes if s not in behind]
        schemes.append(joined | dict.fromkeys(asset_meters(asset), -1))
    return schemes


def secondary_demand(
    metering: Metering, unit: str, period: Period
) -> Iterator[tuple[Row, str, Fraction]]:
    """Each meter of a Secondary BM Unit as it is classed, its quality and its signed MWh."""
    market, day = metering.market, period.day
    pairs, assets = defaultdict(list), defaultdict(list)
    for row in live(market, "msid_pairs", day):
        pairs[row["bm_unit_id"], row["use"]].append(row)
    for row in live(market, "asset_allocations", day):
        assets[row["bm_unit_id"], row["use"]].append(market.meters(day)[row["import_amsid"]])

    whole = [m for pair in pairs[unit, "boundary"] for m in pair_meters(pair)]
    whole += [m for asset in assets[unit, "asset_metering"] for m in asset_meters(asset)]
    for meter_id in whole:
        meter, volume = metering.received_or_zero(meter_id, period)
        yield meter, volume.quality, sign(meter) * volume.kwh / 1000

    for scheme in differencing_schemes(pairs[unit, "differencing"], assets[unit, "differencing"]):
        parts = []
        for meter_id, adds in scheme.items():
            meter, volume = metering.received_or_zero(meter_id, period)
            parts.append((meter, volume.quality, adds * sign(meter) * volume.kwh / 1000))
        direction = "import" if sum(mwh for _, _, mwh in parts) >= 0 else "export"
        for meter, quality, mwh in parts:
            yield meter | {"direction": direction}, quality, mwh


def pair_volumes(market: Market, period: Period) -> Iterator[tuple[Row, str, Fraction]]:
    """Each submitted volume as its MSID Pair, its BM Unit and its MPDV (3.12.2)."""
    meters = market.meters(period.day)
    pairs = {(r["party_id"], r["import_msid"]): r for r in live(market, "msid_pairs", period.day)}
    allocations = {
        (r["party_id"], r["import_amsid"]): r for r in live(market, "asset_allocations", period.day)
    }
    for row in market.on("delivered_volumes", period):
        claim, mwh = (row["party_id"], row["import_id"]), Fraction(row["mwh"])
        if claim in pairs:
            yield pairs[claim], pairs[claim]["bm_unit_id"], mwh
        elif claim in allocations:
            asset = meters[row["import_id"]]
            msid = row.get("boundary_msid") or asset["boundary_msids"].split()[0]
            ratio = market.loss_factor(asset, period) / market.loss_factor(meters[msid], period)
            yield pairs[row["party_id"], msid], allocations[claim]["bm_unit_id"], mwh * ratio


def deliveries(metering: Metering, period: Period) -> tuple[list[Delivery], set[str]]:
    """Every QVMD, and the Import MSIDs whose volume could not be allocated (3.12.3 to 3.12.9)."""
    totalled = defaultdict(list)
    for pair, unit, mwh in pair_volumes(metering.market, period):
        by_netso = not unit
        totalled[pair["import_msid"], pair["export_msid"], by_netso].append(
            (pair["party_id"], unit, mwh)
        )

    def metered(msid: str) -> Fraction:
        return metering.received_or_zero(msid, period)[1].kwh / 1000 if msid else ZERO

    allocated, undeliverable = [], set()
    for (import_msid, export_msid, _), volumes in totalled.items():
        total = sum((mwh for _, _, mwh in volumes), ZERO)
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
            Delivery(party_id, unit, msid, part * mwh / total)
            for party_id, unit, mwh in volumes
            for msid, part in ((import_msid, on_import), (export_msid, on_export))
            if part
        ]
    return allocated, undeliverable
