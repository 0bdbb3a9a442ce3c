"""Rows of the trading tables, as the values that the rules take."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction
from operator import itemgetter
from typing import Any

import polars as pl

from calculations.rules.roles import roles_on
from calculations.rules.trading.bm_units.acceptances import Acceptance, Kind, Pair
from calculations.rules.trading.bm_units.balancing import Dispatch, final_physical_notification
from calculations.rules.trading.bm_units.levels import (
    PERIOD,
    Profile,
    Segment,
    Span,
    Time,
    spot_time,
)
from calculations.rules.trading.bm_units.reserve import (
    Activation,
    quarter_hours,
    settlement_exchange_rate,
)
from calculations.rules.trading.bm_units.rr_schedules import Rate
from calculations.rules.trading.exact import ZERO, quick
from calculations.rules.trading.parameters import Parameters
from calculations.rules.trading.price import Action, Adjustments
from registers.domain.calendar import DAY
from registers.domain.tables import TABLES
from registers.domain.tables.trading.columns import MOST
from registers.domain.tables.trading.reserve import RESOLUTION_MINUTES

Row = dict[str, Any]
Tables = Mapping[str, pl.DataFrame]
#: `exact` or `quickly_exact`.
Exact = Callable[[Any], Fraction]

#: Ramps and chains of acceptances cross midnight, so these are read for the days on either side.
NEIGHBOURING = ("physical_notifications", "acceptances", "rr_activations")
_NUMBERS = ("level_from", "level_to", "offer_price", "bid_price")


def exact(value: Decimal | float | None) -> Fraction:
    """A cell as a Fraction. An empty one is zero."""
    return Fraction(*value.as_integer_ratio()) if value else ZERO


def quickly_exact(value: Decimal | float | None) -> Fraction:
    """The same in GMP's fractions."""
    return quick(*value.as_integer_ratio()) if value else ZERO


def optional(value: Decimal | float | None) -> Fraction | None:
    return None if value is None else Fraction(value)


def frame_on(tables: Tables, name: str, day: date) -> pl.DataFrame:
    """The rows of a table that bear on a day."""
    table = TABLES[name]
    frame = tables[name] if name in tables else table.empty()
    if "settlement_date" in table.schema:
        margin = DAY * (name in NEIGHBOURING)
        frame = frame.filter(pl.col("settlement_date").is_between(day - margin, day + margin))
    if "effective_from" in table.schema:
        frame = frame.filter(pl.col("effective_from") <= day)
    if "effective_to" in table.schema:
        frame = frame.filter(pl.col("effective_to").fill_null(day) >= day)
    return frame


def rows_on(tables: Tables, name: str, day: date, wanted: pl.Expr | bool = True) -> list[Row]:
    """The same, in order of their key."""
    return frame_on(tables, name, day).filter(wanted).sort(TABLES[name].key).to_dicts()


def _exact_rows(frame: pl.DataFrame, number: Exact) -> list[Row]:
    """Rows with fractions for their levels and prices, and spot times for their instants."""

    one = number(1)

    def level(cell: Decimal | None) -> Fraction:
        return one * number(cell)  # so that a zero is the same kind of fraction as the others

    def cells(column: pl.Series) -> Iterable[Any]:
        if column.name not in _NUMBERS and column.dtype != pl.Datetime:
            return column.to_list()
        convert: Callable[[Any], Any] = level if column.name in _NUMBERS else spot_time
        distinct = column.unique()
        known = dict(zip(distinct.to_physical(), map(convert, distinct), strict=True))
        return map(known.__getitem__, column.to_physical().to_list())

    columns = frame.drop("settlement_date", "submission_id", strict=False)
    names = columns.columns
    return [dict(zip(names, row, strict=False)) for row in zip(*map(cells, columns), strict=True)]


def grouped(rows: Iterable[Row], *columns: str) -> dict[Any, list[Row]]:
    """Rows by the value of one column, or by the tuple of several. Any other key gives no rows."""
    groups: dict[Any, list[Row]] = defaultdict(list)
    key_of = itemgetter(*columns)
    for row in rows:
        groups[key_of(row)].append(row)
    return groups


def parameters_on(tables: Tables, day: date) -> Parameters:
    return Parameters.on(day, {r["name"]: r["value"] for r in rows_on(tables, "parameters", day)})


def parties_on(tables: Tables, day: date) -> dict[str, Row]:
    """Each Party, with the roles and the choice of account that it has on the day."""
    parties, spells = (
        TABLES[name].conform(tables[name]) if name in tables else TABLES[name].empty()
        for name in ("parties", "party_roles")
    )
    return {row["party_id"]: row for row in roles_on(parties, spells, day).to_dicts()}


def exchange_rate(tables: Tables, day: date) -> tuple[Fraction, date] | None:
    """The Settlement Exchange Rate, and the day that it was acquired for."""
    quotes = grouped(rows_on(tables, "exchange_rates", day), "effective_from")
    return settlement_exchange_rate(
        {since: [exact(row["eur_per_gbp"]) for row in rows] for since, rows in quotes.items()}
    )


def stack_action(row: Row) -> Action:
    """A row of a price stack."""
    flags = ("so_flag", "cadl_flag", "stor_flag", "emergency_flag")
    return Action(
        id=row["id"] or "",
        volume=exact(row["volume"]),
        price=optional(row["price"]),
        acceptance_id=row["acceptance_id"],
        pair=row["pair"],
        tlm=exact(1 if row["tlm"] is None else row["tlm"]),
        **{flag: bool(row[flag]) for flag in flags},
    )


def adjustment_action(row: Row, parameters: Parameters) -> Action:
    """A row of `adjustment_actions`. Demand control is priced at VoLL (Annex T-1 1.2)."""
    return Action(
        id=row["action_id"],
        volume=exact(row["volume"]),
        price=parameters.voll if row["demand_control"] else optional(row["price"]),
        so_flag=bool(row["so_flag"]),
        cadl_flag=bool(row["cadl_flag"]),
        stor_flag=bool(row["stor_flag"]),
    )


def adjustments(rows: Iterable[Row]) -> Adjustments:
    """A period's row of `price_adjustments`, if it has one."""
    for row in rows:
        return Adjustments(
            exact(row["buy_price_adjustment"]),
            exact(row["sell_price_adjustment"]),
            optional(row["market_price"]),
            exact(row["loss_of_load_probability"]),
            row.get("stor_window") is not False,
        )
    return Adjustments()


def activations(rows: Iterable[Row], quantity: str = "mw") -> Iterator[Activation]:
    """Auction data as signed quarter hours (P344 BR9.3, P344 BR9.4)."""
    for row in rows:
        mw = exact(row[quantity]) * (1 if row["direction"] == "up" else -1)
        minutes = RESOLUTION_MINUTES[row["resolution"]]
        for start in quarter_hours(spot_time(row["auction_start"]), minutes, row["position"]):
            yield Activation(start, mw, exact(row.get("price")), row["direction"] == "up")


def _segments(rows: Iterable[Row]) -> list[Segment]:
    return [Segment(r["time_from"], r["level_from"], r["time_to"], r["level_to"]) for r in rows]


def _acceptances(rows: Iterable[Row]) -> Iterator[Acceptance]:
    for (name, accepted_at), lines in grouped(rows, "acceptance_id", "accepted_at").items():
        profile = Profile.joining(_segments(lines))
        if profile.segments:
            flags = ("so_flag", "stor_flag", "emergency_flag")
            yield Acceptance(
                name,
                accepted_at,
                profile,
                Kind.RR_INSTRUCTION if lines[0]["rr_instruction"] else Kind.BID_OFFER,
                **{flag: any(line[flag] for line in lines) for flag in flags},
            )


def _pairs(rows: Iterable[Row]) -> dict[Time, list[Pair]]:
    lines: dict[tuple[int, int], list[Row]] = defaultdict(list)
    for row in rows:
        first, last = row["time_from"], row["time_to"]
        for index in range(first // PERIOD, -(-last // PERIOD)):
            lines[index, row["pair"]].append(row)
    pairs: dict[Time, list[Pair]] = defaultdict(list)
    for (index, number), found in lines.items():
        prices = found[0]["offer_price"], found[0]["bid_price"]
        pair = Pair(number, Profile.joining(_segments(found)), *prices)
        pairs[index * PERIOD].append(pair)
    return pairs


def _rates(rows: Iterable[Row]) -> list[Rate]:
    return [
        Rate(
            spot_time(row["notified_at"]),
            row["item"] == "run_up_rate",
            exact(-MOST if row["from_mw"] is None else row["from_mw"]),
            exact(row["value"]),
        )
        for row in rows
        if row["item"] in ("run_up_rate", "run_down_rate")
    ]


def dispatches(tables: Tables, day: date, number: Exact = exact) -> dict[str, Dispatch]:
    """What the NETSO passed on about each BM Unit, Secondary ones included (P344 BR9.2)."""

    def by_unit(name: str, wanted: pl.Expr | bool = True) -> dict[str, list[Row]]:
        return grouped(rows_on(tables, name, day, wanted), "bm_unit_id")

    def lines_by_unit(name: str, wanted: pl.Expr | bool = True) -> dict[str, list[Row]]:
        found = frame_on(tables, name, day).filter(wanted).sort(TABLES[name].key)
        return grouped(_exact_rows(found, number), "bm_unit_id")

    accepted, activated = lines_by_unit("acceptances"), by_unit("rr_activations")
    # Most BM Units are never instructed, and of those only the day's own notifications matter.
    instructed = pl.col("bm_unit_id").is_in([*accepted, *activated])
    on_the_day = pl.col("settlement_date") == day
    notified = lines_by_unit("physical_notifications", instructed | on_the_day)
    offered = lines_by_unit("bid_offer_pairs", instructed)
    declared = by_unit("dynamic_data", instructed)
    lines = {unit: _segments(notified[unit]) for unit in sorted({*notified, *accepted, *activated})}
    told = {*accepted, *activated}
    return {
        unit: Dispatch(
            fpn=final_physical_notification(segments),
            pairs=_pairs(offered[unit]),
            acceptances=list(_acceptances(accepted[unit])),
            activations=list(activations(activated[unit])),
            rates=_rates(declared[unit]),
            notified=[Span(s.start, s.end) for s in segments] if unit in told else (),
        )
        for unit, segments in lines.items()
    }
