"""Replacement Reserve bids and auction results, and the exchange rate (P344 BR8, BR9)."""

from registers.models.tables import trading as models
from registers.operations.base import register
from registers.operations.model_register import ModelRegister
from registers.operations.rules import Effect, Rule, known_party, own_bm_unit
from registers.operations.tables.trading.common import FromNetso, known_bm_unit, on_its_day


def _minutes(row: str) -> str:
    return f"substr({row}.resolution, 3, 2)::int"


def _block(row: str) -> str:
    return f"int8range(({row}.position - 1) * {_minutes(row)}, {row}.position * {_minutes(row)})"


IN_AN_AUCTION = (
    on_its_day("auction_start"),
    Rule(
        "auction_start",
        "auction_start",
        "An auction period starts on the hour. Give the hour, and the block's position in it.",
        "WHERE new.auction_start <> date_trunc('hour', new.auction_start, 'UTC')",
    ),
    Rule(
        "position",
        "position",
        "An hour has no block {position} of length {resolution}. Check the two against each other.",
        f"WHERE new.position * {_minutes('new')} > 60",
    ),
)


def one_block_at_a_time(table: str, *series: str) -> Rule:
    """No quarter hour is given twice, at different resolutions."""
    same = ", ".join(("auction_start", "direction", *series))
    return Rule(
        "overlapping_blocks",
        "resolution",
        "A block of another length covers some of the same quarter hours. Give each only once.",
        f"""JOIN {table} other USING ({same})
        WHERE other.resolution <> new.resolution AND {_block("other")} && {_block("new")}""",
    )


def not_suspended(effect: Effect) -> Rule:
    """The Panel has not suspended the Lead Party's right to bid (P344 BR9.7)."""
    return Rule(
        "rr_suspended",
        "bm_unit_id",
        "The Lead Party of {bm_unit_id} is suspended from Replacement Reserve on"
        " {settlement_date}. Leave its rows out, or ask BSCCo when the suspension ends.",
        """JOIN bm_units unit ON unit.bm_unit_id = new.bm_unit_id
            AND days(unit) @> new.settlement_date
        JOIN rr_suspensions barred ON barred.party_id = unit.party_id
            AND days(barred) @> new.settlement_date""",
        effect=effect,
    )


@register
class RrBids(FromNetso):
    """The bids of each auction (P344 BR9.1)."""

    model = models.RrBid
    rules = (
        *IN_AN_AUCTION,
        own_bm_unit(),
        not_suspended(Effect.REFUSE),
        Rule(
            "minimum_above_maximum",
            "minimum_mw",
            "The minimum of {minimum_mw} is above the maximum of {maximum_mw}. Lower it.",
            "WHERE new.minimum_mw > new.maximum_mw",
        ),
    )


@register
class RrActivations(FromNetso):
    """What was activated is settled, even for a Party that should not have bid (P344 BR9.3)."""

    model = models.RrActivation
    rules = (
        *IN_AN_AUCTION,
        known_bm_unit(),
        not_suspended(Effect.WARN),
        one_block_at_a_time("rr_activations", "bm_unit_id"),
    )


@register
class RrNeedMet(FromNetso):
    model = models.RrNeedMet
    rules = (*IN_AN_AUCTION, one_block_at_a_time("rr_need_met"))


@register
class RrInterconnectorSchedules(FromNetso):
    model = models.RrInterconnectorSchedule
    rules = (
        *IN_AN_AUCTION,
        one_block_at_a_time("rr_interconnector_schedules", "interconnector_id"),
    )


@register
class RrSuspensions(ModelRegister):
    model = models.RrSuspension
    succession = ("party_id",)
    rules = (known_party(),)


@register
class ExchangeRates(ModelRegister):
    """Quotes from the providers that the Panel has agreed (P344 BR8.1)."""

    model = models.ExchangeRate
    rules = (
        Rule(
            "rate_not_positive",
            "eur_per_gbp",
            "A rate cannot be zero. Leave the day out, and the previous day's rate will stand.",
            "WHERE new.eur_per_gbp = 0",
        ),
    )
