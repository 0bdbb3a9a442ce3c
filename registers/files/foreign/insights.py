"""The datasets of Elexon's Insights service, as JSON or CSV."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

import polars as pl

from registers.domain.batches import ROW, Batch
from registers.domain.calendar import LONDON
from registers.domain.columns import SETTLEMENT_DATE, SETTLEMENT_PERIOD, Column, Kind
from registers.domain.faults import Refused
from registers.domain.quantities import round_half_away
from registers.domain.tables import trading
from registers.domain.tables.metering import RUN_TYPES
from registers.domain.tables.trading.columns import BM_UNIT, SEGMENT, number
from registers.domain.tables.trading.mechanism import PRICE_STACK
from registers.files.cells.text import fold
from registers.files.foreign.datasets import Dataset, optional
from registers.files.foreign.translate import has_headers, header_with
from registers.files.not_taken import identify
from registers.files.options import ReadOptions
from registers.files.sources import Sheet

_PERIOD = {"settlementDate": SETTLEMENT_DATE, "settlementPeriod": SETTLEMENT_PERIOD}
_BY_PERIOD = ("settlement_date", "settlement_period")
_UNIT = {"bmUnit": optional(BM_UNIT)}
_LINE = dict(zip(("timeFrom", "levelFrom", "timeTo", "levelTo"), SEGMENT, strict=True))
_NAME = Column("dataset", Kind.CODE, required=False)
_ADJUSTERS = ("buy_price_adjustment", "sell_price_adjustment")
_PLACES = trading.PRICE_ADJUSTMENTS["market_price"].places


def recognise(sheet: Sheet, options: ReadOptions) -> list[Batch]:
    if not has_headers(sheet, "settlementDate") and not has_headers(sheet, "timeFrom", "bmUnit"):
        return []
    batches = next(([batch] for read in _READERS if (batch := read(sheet, options))), [])
    # Export and import limits have just the columns of physical notifications.
    if not batches and has_headers(sheet, "dataset", "timeFrom") and (fault := identify(sheet)):
        raise Refused([fault])
    return batches


def _is_elexons(sheet: Sheet, *headers: str) -> bool:
    """As against a user's own table, whose headers differ from these only in their spacing."""
    found = header_with(sheet, *headers)
    cells = {cell.lower() for cell in found[1]} if found else set()
    marks = {"dataset", "nationalgridbmunit", "nationalgridbmunitid"} & set(map(fold, cells))
    return bool(marks) or (sheet.is_json and {header.lower() for header in headers} <= cells)


def _lines(found: Dataset) -> Dataset:
    """A line belongs to the Settlement Day in which it starts."""
    _with_units(found)
    found.pass_over(pl.col("time_from") == pl.col("time_to"), "as lines of no length")
    day = pl.col("time_from").dt.convert_time_zone(LONDON.key).dt.date()
    found.rows = found.rows.with_columns(settlement_date=day)
    return found


def _with_units(found: Dataset) -> None:
    found.pass_over(pl.col("bm_unit_id").is_null(), "as having no Elexon BM Unit id")


def _acceptances(sheet: Sheet, options: ReadOptions) -> Batch | None:
    table = trading.ACCEPTANCES
    flags = {"soFlag": "so_flag", "storFlag": "stor_flag", "rrFlag": "rr_instruction"}
    own = {"acceptanceTime": "accepted_at", **flags}
    columns = _UNIT | _LINE | {header: table[name] for header, name in own.items()}
    columns["acceptanceNumber"] = Column("acceptance_id", Kind.INTEGER)
    if not _is_elexons(sheet, "acceptanceNumber", "acceptanceTime"):
        return None
    found = Dataset.read(sheet, options, "acceptances (BOALF)", columns, ["rrFlag"])
    return _lines(found).batch(table) if found else None


def _bid_offer_pairs(sheet: Sheet, options: ReadOptions) -> Batch | None:
    table = trading.BID_OFFER_PAIRS
    own = {"pairId": table["pair"], "bid": table["bid_price"], "offer": table["offer_price"]}
    found = Dataset.read(sheet, options, "bid-offer data (BOD)", _UNIT | _LINE | own)
    return _lines(found).batch(table) if found else None


def _physical_notifications(sheet: Sheet, options: ReadOptions) -> Batch | None:
    """Limits and quiescent notifications have the same columns, and may be in the same file."""
    others = ("acceptanceNumber", "pairId", "notificationTime")
    is_another = any(has_headers(sheet, "timeFrom", header) for header in others)
    if is_another or not _is_elexons(sheet, "timeFrom", "bmUnit"):
        return None
    columns = _UNIT | _LINE | {"dataset": _NAME}
    found = Dataset.read(sheet, options, "physical notifications (PN)", columns, ["dataset"])
    is_other = pl.col("dataset").str.to_uppercase() != "PN"
    if not found or 0 < len(found.rows) == len(found.rows.filter(is_other)):
        return None
    found.pass_over(is_other, "as rows of other datasets, which settlement does not use")
    return _lines(found).batch(trading.PHYSICAL_NOTIFICATIONS)


def _metered_volumes(sheet: Sheet, options: ReadOptions) -> Batch | None:
    table = trading.METERED_VOLUMES
    run = Column("run_type", Kind.CHOICE, required=False, choices=RUN_TYPES)
    columns = _UNIT | _PERIOD | {"quantity": table["mwh"], "settlementRunType": run}
    if not _is_elexons(sheet, "bmUnit", "quantity"):
        return None
    found = Dataset.read(sheet, options, "metered volumes (B1610)", columns, ["settlementRunType"])
    if found is None:
        return None
    found.notes.append("Each quantity was taken to be the MWh of its period.")
    _with_units(found)
    order = pl.col("run_type").cast(pl.Enum(RUN_TYPES)).to_physical()
    found.pass_over(order < order.max().over(table.key), "as a later settlement run replaces them")
    return found.batch(table)


def _adjustment_actions(sheet: Sheet, options: ReadOptions) -> Batch | None:
    """The file gives each action's whole cost, and the stack needs its price."""
    table = trading.ADJUSTMENT_ACTIONS
    own = {"id": "action_id", "volume": "volume", "soFlag": "so_flag", "storFlag": "stor_flag"}
    cost = Column("cost", Kind.DECIMAL, "£", required=False, places=6)
    columns = _PERIOD | {header: table[name] for header, name in own.items()} | {"cost": cost}
    found = Dataset.read(sheet, options, "adjustment actions (DISBSAD)", columns)
    if found is None:
        return None
    prices = [
        f"{round_half_away(Fraction(cost) / Fraction(volume), _PLACES):f}"
        if volume and cost is not None
        else None
        for cost, volume in found.rows["cost", "volume"].rows()
    ]
    found.rows = found.rows.with_columns(price=pl.Series(prices, dtype=pl.String))
    found.notes.append(
        "Each price is the action's cost over its volume. One with no volume has none."
    )
    return found.batch(table)


def _adjusters(sheet: Sheet, options: ReadOptions) -> Batch | None:
    table = trading.PRICE_ADJUSTMENTS
    headers = ("buyPricePriceAdjustment", "sellPricePriceAdjustment")
    columns = _PERIOD | {h: table[name] for h, name in zip(headers, _ADJUSTERS, strict=True)}
    found = Dataset.read(sheet, options, "price adjusters (NETBSAD)", columns)
    return replace(found.batch(table), supplements=True) if found else None


def _system_prices(sheet: Sheet, options: ReadOptions) -> Batch | None:
    """The prices are results, but the adjusters beside them are inputs."""
    table = trading.PRICE_ADJUSTMENTS
    if not has_headers(sheet, "systemSellPrice", "netImbalanceVolume"):
        return None
    columns = _PERIOD | {name: table[name] for name in _ADJUSTERS}
    found = Dataset.read(sheet, options, "system prices", columns)
    if found is None:
        return None
    found.notes.append(
        "Only the price adjusters were taken. The prices and NIV are results: to compare them "
        "with ours, give the file to the price command with --against."
    )
    return replace(found.batch(table), supplements=True)


def _market_prices(sheet: Sheet, options: ReadOptions) -> Batch | None:
    """The market price is the mean of the providers' prices, weighted by volume."""
    own = {
        "dataProvider": Column("provider", Kind.CODE),
        "price": number("price", "£/MWh", required=False),
        "volume": replace(number("volume", "", required=False), minimum=0),
    }
    key = (*_BY_PERIOD, "provider")
    found = Dataset.read(sheet, options, "market index data (MID)", _PERIOD | own, key=key)
    if found is None:
        return None
    traded = pl.when(pl.col("price").is_not_null()).then("volume").fill_null(0)
    found.pass_over(traded.sum().over(_BY_PERIOD) == 0, "as nothing was traded in their periods")
    periods = found.rows.group_by(_BY_PERIOD, maintain_order=True).agg(
        pl.col(ROW).min(), pl.col("price").fill_null(0), traded.alias("volume")
    )
    means = [
        sum(Fraction(p) * Fraction(v) for p, v in zip(prices, volumes, strict=True))
        / Fraction(sum(volumes))
        for prices, volumes in periods["price", "volume"].rows()
    ]
    written = [f"{round_half_away(mean, _PLACES):f}" for mean in means]
    found.rows = periods.with_columns(market_price=pl.Series(written, dtype=pl.String))
    found.notes.append("Each market price is the mean of its providers', weighted by volume.")
    return replace(found.batch(trading.PRICE_ADJUSTMENTS), supplements=True)


def _stack(sheet: Sheet, options: ReadOptions) -> Batch | None:
    """Elexon's own results, such as finalPrice, are not read."""
    own = {
        "id": "id",
        "acceptanceId": "acceptance_id",
        "bidOfferPairId": "pair",
        "originalPrice": "price",
        "cadlFlag": "cadl_flag",
        "soFlag": "so_flag",
        "storProviderFlag": "stor_flag",
        "transmissionLossMultiplier": "tlm",
    }
    columns = _PERIOD | {header: PRICE_STACK[name] for header, name in own.items()}
    columns |= {
        "volume": optional(PRICE_STACK["volume"]),
        "reserveScarcityPrice": optional(PRICE_STACK["price"], "scarcity_price"),
    }
    found = Dataset.read(sheet, options, "settlement stack", columns, ["reserveScarcityPrice"])
    if found is None:
        return None
    found.pass_over(pl.col("volume").is_null(), "as having no volume")
    price, least = pl.col("price"), pl.col("scarcity_price")
    is_raised = pl.col("stor_flag") & (pl.col("volume") > 0) & (price < least)
    if count := len(found.rows.filter(is_raised)):
        found.notes.append(f"STOR actions raised to the reserve scarcity price: {count:,}.")
    # A number for an id marks an adjustment action, whatever stands for its acceptance.
    is_accepted = ~pl.col("id").str.contains(r"^\d+(\.0)?$").fill_null(False)
    found.rows = found.rows.with_columns(
        pl.when(is_accepted).then(pl.col("acceptance_id", "pair")).name.keep(),
        price=pl.when(is_raised).then(least).otherwise(price),
    )
    return found.batch(PRICE_STACK)


_READERS: tuple[Callable[[Sheet, ReadOptions], Batch | None], ...] = (
    _acceptances,
    _bid_offer_pairs,
    _physical_notifications,
    _metered_volumes,
    _stack,
    _adjustment_actions,
    _adjusters,
    _system_prices,
    _market_prices,
)
