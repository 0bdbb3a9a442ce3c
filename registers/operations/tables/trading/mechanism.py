"""Balancing Mechanism data, for Secondary BM Units as for any other (P344 BR9.2)."""

from collections.abc import Sequence

from registers.domain.batches import Batch
from registers.domain.columns import Kind
from registers.models.tables import trading as models
from registers.operations.base import Work, register
from registers.operations.receipts import Tally
from registers.operations.rules import Effect, Rule
from registers.operations.sql import listed
from registers.operations.staging import Staging
from registers.operations.tables.trading.common import FromNetso, known_bm_unit, on_its_day

DAY_END = "(new.settlement_date + 1)::timestamp AT TIME ZONE 'Europe/London'"


def _period_start(row: str) -> str:
    return f"date_bin('30 minutes', {row}.time_from, 'epoch')"


def _any_line_follows(table: str, series: Sequence[str], condition: str, *previous: str) -> str:
    """SQL: some line near the new ones meets a condition, beside the `last_` line of its series.

    One pass in order shows that there is nothing to find, which spares a search for each row.
    """
    columns = ", ".join(
        f"lag({name}) OVER series AS last_{name}" for name in ("time_to", *previous)
    )
    order = f"PARTITION BY {listed(series)} ORDER BY time_from" if series else "ORDER BY time_from"
    return f"""EXISTS (SELECT FROM (
        SELECT bm_unit_id, min(time_from) - interval '25 hours' AS first, max(time_to) AS last
        FROM new GROUP BY 1
    ) AS unit, LATERAL (
        SELECT {listed(("time_from", *previous))}, {columns} FROM {table} held
        WHERE held.bm_unit_id = unit.bm_unit_id
        AND held.time_from BETWEEN unit.first AND unit.last + interval '30 minutes'
        WINDOW series AS ({order})
    ) AS line WHERE {condition})"""


def straight_lines(table: str, *series: str, may_cross_midnight: bool = False) -> tuple[Rule, ...]:
    """Each row runs forwards in time, and no two rows of a series overlap."""
    same = " AND ".join(f"other.{name} = new.{name}" for name in ("bm_unit_id", *series))
    latest_end = "new.time_from + interval '1 day'" if may_cross_midnight else DAY_END
    return (
        # Published files cover every BM Unit, and indicative prices need them all.
        known_bm_unit(effect=Effect.WARN),
        on_its_day("time_from"),
        Rule(
            "times_out_of_order",
            "time_to",
            "time_to is not after time_from. For a step in level, end one row and start the next"
            " at the same time.",
            "WHERE new.time_to <= new.time_from",
        ),
        Rule(
            "line_too_long",
            "time_to",
            "The line runs past its Settlement Day. Split it at midnight on the London clock.",
            f"WHERE new.time_to > {latest_end}",
        ),
        Rule(
            "overlapping_lines",
            "time_from",
            "It overlaps the line of {bm_unit_id} that starts at {other_from:%Y-%m-%d %H:%M} UTC."
            " Shorten or withdraw one of them.",
            f"""JOIN {table} other ON {same} AND other.time_from <> new.time_from
            AND other.time_from > new.time_from - interval '25 hours'
            AND other.time_from < new.time_to AND new.time_from < other.time_to
            WHERE {_any_line_follows(table, series, "time_from < last_time_to")}""",
            values="other.time_from AT TIME ZONE 'UTC' AS other_from",
        ),
    )


@register
class PhysicalNotifications(FromNetso):
    model = models.PhysicalNotification
    rules = straight_lines("physical_notifications")


_PRICES_CHANGE_WITHIN_A_PERIOD = _any_line_follows(
    "bid_offer_pairs",
    ["pair"],
    f"""last_time_to > {_period_start("line")}
    AND (last_bid_price, last_offer_price) <> (bid_price, offer_price)""",
    "bid_price",
    "offer_price",
)


@register
class BidOfferPairs(FromNetso):
    model = models.BidOfferPair
    rules = (
        *straight_lines("bid_offer_pairs", "pair"),
        Rule(
            "pair_sign",
            "pair",
            "Pair {pair} cannot have levels of {level_from} and {level_to}. Number the pairs from 1"
            " with positive levels, and from -1 with negative ones.",
            """WHERE new.pair = 0
            OR new.pair * new.level_from < 0 OR new.pair * new.level_to < 0""",
        ),
        Rule(
            "two_prices",
            "offer_price",
            "Pair {pair} of {bm_unit_id} has other prices earlier or later in the same period."
            " Give it one bid price and one offer price for the period.",
            f"""JOIN bid_offer_pairs other USING (bm_unit_id, pair, settlement_date)
            WHERE other.time_to > {_period_start("new")} AND new.time_to > {_period_start("other")}
            AND (other.bid_price, other.offer_price) <> (new.bid_price, new.offer_price)
            AND {_PRICES_CHANGE_WITHIN_A_PERIOD}""",
        ),
    )


@register
class Acceptances(FromNetso):
    """Bid-offer acceptances and, flagged as such, RR Instructions (P344 BR9.5)."""

    model = models.Acceptance
    rules = (
        *straight_lines("acceptances", "acceptance_id", may_cross_midnight=True),
        Rule(
            "two_acceptances",
            "accepted_at",
            "Another row of acceptance {acceptance_id} has a different accepted_at or"
            " rr_instruction. Make them the same, or give this one an id of its own.",
            """JOIN acceptances other USING (bm_unit_id, acceptance_id)
            WHERE abs(other.settlement_date - new.settlement_date) <= 1
            AND (other.accepted_at, other.rr_instruction IS TRUE)
                <> (new.accepted_at, new.rr_instruction IS TRUE)""",
        ),
    )


@register
class DynamicData(FromNetso):
    model = models.DynamicDataItem
    rules = (
        Rule(
            "rate_not_positive",
            "value",
            "A rate of {value} would never get there. Give MW a minute, above zero.",
            "WHERE new.item IN ('run_up_rate', 'run_down_rate') AND new.value <= 0",
        ),
    )


@register
class AdjustmentActions(FromNetso):
    model = models.AdjustmentAction
    rules = (
        Rule(
            "demand_control_sign",
            "volume",
            "Demand control is a buy. Give its volume as a positive number.",
            "WHERE new.demand_control AND new.volume < 0",
        ),
    )


@register
class PriceAdjustments(FromNetso):
    """Elexon publishes a period's adjusters and its market price apart, so each adds to the row."""

    model = models.PriceAdjustment

    def write(self, batches: Sequence[Batch], work: Work) -> Tally:
        rows = self.staging(work)
        if partial := rows.sources_of(batch for batch in batches if batch.supplements):
            key, sent = listed(self.table.key), rows.name
            least = ", ".join(f"{self._least(name)} AS {name}" for name in self._values())
            periods = f"FROM {sent} GROUP BY {key} HAVING"
            is_partial = f"(source IN ({', '.join(map(str, partial))}))"
            self._fill(rows, f"SELECT {key}, {least} {periods} bool_or{is_partial}")
            # A file that has the whole row replaces the stored one, as usual.
            only_parts = f"SELECT {key} {periods} bool_and{is_partial}"
            self._fill(rows, f"SELECT * FROM {rows.stored} WHERE ({key}) IN ({only_parts})")
        return super().write(batches, work)

    def _values(self) -> list[str]:
        return [name for name in self.table.schema if name not in self.table.key]

    def _least(self, name: str) -> str:
        return f"bool_and({name})" if self.table[name].kind is Kind.BOOLEAN else f"min({name})"

    def _fill(self, rows: Staging, others: str) -> None:
        """Give the new rows' empty cells the values that a query finds for their periods."""
        filled = ", ".join(f"coalesce(new.{name}, old.{name})" for name in self._values())
        rows.execute(
            f"""UPDATE {rows.name} new SET ({listed(self._values())}) = ({filled})
            FROM ({others}) AS old WHERE {rows.same_key()}"""
        )
