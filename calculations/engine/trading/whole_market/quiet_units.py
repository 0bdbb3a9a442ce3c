"""The BM Units of which a day knows only the metered volume and the notification, as columns."""

from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property

import polars as pl

from calculations.engine.trading.day import OTHER_SERVICES, SUPPLIER_TYPES, TradingDay
from calculations.engine.trading.output_rows import Sheet
from calculations.engine.trading.result_tables import BY_NAME
from calculations.rules.exact import MILLION, divide_rounded
from calculations.rules.grids import PERIOD, every_period
from calculations.rules.trading.exact import ZERO, quick
from calculations.rules.trading.losses import Losses
from calculations.rules.trading.market import Account, Pool, Unit
from registers.domain import calendar

UNIT = "bm_unit_id"
ON = [UNIT, PERIOD]
#: A TLF has nine places, so in billionths it is a whole number.
BILLION = 1_000_000_000
PERIOD_SECONDS = calendar.HALF_HOUR.seconds
#: A BM Unit with a row in one of these is settled by itself.
WITH_MORE_TO_THEM = ("acceptances", "rr_activations", "reallocations", "expected_volumes")


def in_wh(mwh: pl.Expr) -> pl.Expr:
    return (mwh * MILLION).cast(pl.Int64)


def as_mwh(wh: int) -> Fraction:
    return quick(wh, MILLION) if wh else ZERO


class QuietUnits:
    def __init__(self, inputs: TradingDay) -> None:
        self.inputs, self.day = inputs, inputs.day

    @cached_property
    def _units(self) -> pl.DataFrame:
        """The primary BM Units."""
        rows = [
            (
                *(name, *unit.account, unit.trading_unit, int(unit.loss_factor * BILLION)),
                *(unit.is_interconnector, name in self.inputs.allocated_units),
            )
            for name, unit in self.inputs.units.items()
            if not unit.is_secondary
        ]
        schema = {
            **dict.fromkeys((UNIT, "party_id", "account", "trading_unit"), pl.String()),
            "factor": pl.Int64(),
            **dict.fromkeys(("is_interconnector", "is_allocated"), pl.Boolean()),
        }
        return pl.DataFrame(rows, schema, orient="row")

    def _wh(self, table: str, column: str, name: str) -> pl.DataFrame:
        schema = pl.Schema({UNIT: pl.String(), PERIOD: pl.Int32(), name: pl.Int64()})
        rows = self.inputs.frame(table)
        if rows.is_empty():
            return pl.DataFrame(schema=schema)
        return rows.select(*ON, in_wh(pl.col(column)).alias(name)).cast(schema)

    @cached_property
    def _metered(self) -> pl.DataFrame:
        """Each one's QM in each period (Section T 4.2), and its side of the market."""
        wh = pl.when("is_allocated").then(-pl.col("demand")).otherwise("loaded")
        net = pl.col("wh").sum().over("trading_unit", PERIOD)
        return (
            self._units.join(every_period(self.day).cast(pl.Int32), how="cross")
            .join(self._wh("bm_unit_volumes", "allocated_demand_mwh", "demand"), ON, "left")
            .join(self._wh("metered_volumes", "mwh", "loaded"), ON, "left")
            .with_columns(is_missing=wh.is_null(), wh=wh.fill_null(0))
            .with_columns(is_delivering=net > 0)
        )

    @cached_property
    def _notified(self) -> pl.DataFrame:
        """The FPN of each period (Section T 4.3.1), if its lines run plainly from end to end."""
        start, end = (
            (pl.col(name) - calendar.day_start(self.day)).dt.total_seconds()
            for name in ("time_from", "time_to")
        )
        kw = ((pl.col("level_from") + pl.col("level_to")) * 1000).cast(pl.Int64)
        lines = self.inputs.frame("physical_notifications").filter(settlement_date=self.day)
        lines = lines.select(UNIT, start=start, end=end, area=kw * (end - start)).sort(
            UNIT, "start"
        )
        number = (pl.col("start") // PERIOD_SECONDS + 1).cast(pl.Int32)
        lines = lines.with_columns(number.alias(PERIOD))
        is_first, is_last = pl.struct(ON).is_first_distinct(), pl.struct(ON).is_last_distinct()
        opens, closes = ((pl.col(PERIOD) - back) * PERIOD_SECONDS for back in (1, 0))
        is_plain = (
            (pl.col("start") == pl.when(is_first).then(opens).otherwise(pl.col("end").shift()))
            & ((pl.col("end") == closes) | ~is_last)
            & (pl.col("start") < pl.col("end"))
        )
        # Twice the kW times the seconds, over 7.2, is Wh.
        wh = divide_rounded(pl.col("area").sum() * 10, 72)
        return lines.with_columns(is_plain=is_plain).group_by(ON).agg(pl.all("is_plain"), fpn=wh)

    @cached_property
    def names(self) -> set[str]:
        """All but those that have other volumes, or that a run may raise an exception about."""
        inputs = self.inputs
        if inputs.parameters.information_imbalance_price:  # whose charge is on each one's size
            return set()
        others = set(self._notified.filter(~pl.col("is_plain"))[UNIT])
        missing = self._metered.filter("is_missing")
        others.update(missing.filter(~pl.col("is_allocated"))[UNIT].unique())
        others.update(missing.join(self._notified, on=UNIT, how="semi")[UNIT].unique())
        others |= inputs.named_in("supplier_delivered_volumes", "supplier_bm_unit_id")
        for rows in filter(len, map(inputs.frame, WITH_MORE_TO_THEM)):
            others.update(rows[UNIT].unique())
        for table, column, _ in OTHER_SERVICES:
            if len(rows := inputs.frame(table)):
                others.update(rows.filter(pl.col(column) != 0)[UNIT].unique())
        if inputs.rows("transmission_loss_factors"):
            others.update(inputs.loss_factors.choices)
        if inputs.trading_units:  # Final Demand is then taken from their rows
            others.update(n for n in inputs.loaded_units if inputs.types.get(n) in SUPPLIER_TYPES)
        return set(self._units[UNIT]) - others

    @cached_property
    def _rows(self) -> pl.DataFrame:
        return self._metered.filter(pl.col(UNIT).is_in(sorted(self.names)))

    @cached_property
    def delivering_units(self) -> dict[int, frozenset[str]]:
        """By period, over all the primary BM Units."""
        rows = self._metered.filter("is_delivering").group_by(PERIOD).agg(pl.col("trading_unit"))
        return {number: frozenset(names) for number, names in rows.iter_rows()}

    @cached_property
    def _sums(self) -> dict[tuple, pl.DataFrame]:
        keys = ("party_id", "account", "is_delivering", "is_interconnector")
        located = pl.col("wh").cast(pl.Int128) * pl.col("factor")
        sums = self._rows.group_by(PERIOD, *keys).agg(pl.sum("wh"), located=located.sum())
        return sums.partition_by(PERIOD, as_dict=True, include_key=False)

    def pools(self, number: int) -> list[Pool]:
        rows = self._sums[number,].iter_rows() if self._sums else ()
        return [
            Pool(
                Account(party_id, kind),
                is_delivering,
                is_interconnector,
                as_mwh(wh),
                quick(located, MILLION * BILLION) if located else ZERO,
            )
            for party_id, kind, is_delivering, is_interconnector, wh, located in rows
        ]

    def charges(self, losses: Mapping[int, Losses]) -> pl.DataFrame:
        """Their rows of `bm_unit_charges` in those periods. QME is the FPN, and the rest zero."""
        in_periods = self._rows.filter(pl.col(PERIOD).is_in(list(losses)))
        table, kind = (
            BY_NAME["bm_unit_charges"],
            [PERIOD, "factor", "is_delivering", "is_interconnector"],
        )
        examples = in_periods.unique(kind).select(*kind, UNIT)
        units: Mapping[str, Unit] = self.inputs.units
        tlms = Sheet(table.name, ["tlm"]).add(
            {"tlm": losses[number].multiplier(units[name])}
            for number, name in examples.select(PERIOD, UNIT).iter_rows()
        )
        mwh = {"metered_mwh": "wh", "fpn_mwh": "fpn", "expected_mwh": "fpn"}
        rows = (
            in_periods.join(examples.select(kind).hstack(tlms.frame()), on=kind)
            .join(self._notified, on=ON, how="left")
            .with_columns(
                (pl.col(wh).fill_null(0).cast(pl.Decimal(38, 6)) / MILLION).alias(name)
                for name, wh in mwh.items()
            )
            .with_columns(settlement_date=self.day, baseline_mwh=None)
        )
        return rows.with_columns(
            pl.lit(0).alias(name) for name in table.columns if name not in rows
        )
