"""Rules that several of the trading registers share."""

from registers.operations.model_register import ModelRegister
from registers.operations.rules import Effect, Rule


class FromNetso(ModelRegister):
    """Data that the NETSO sends about any BM Unit."""

    roles = ("netso",)
    authority = "true"


def unit_on(day: str = "settlement_date") -> str:
    """SQL: `unit` is the row's BM Unit as registered on its day."""
    return f"unit.bm_unit_id = new.bm_unit_id AND days(unit) @> new.{day}"


def known_bm_unit(day: str = "settlement_date", effect: Effect = Effect.REFUSE) -> Rule:
    return Rule(
        "unknown_bm_unit",
        "bm_unit_id",
        f"{{bm_unit_id}} is not a registered BM Unit on {{{day}}}, so it cannot be settled."
        " Check the id and the date, or add it to bm_units.",
        f"WHERE NOT EXISTS (SELECT FROM bm_units unit WHERE {unit_on(day)})",
        effect=effect,
    )


def on_its_day(instant: str) -> Rule:
    """The Settlement Day stated is the one in which an instant falls."""
    day = f"(new.{instant} AT TIME ZONE 'Europe/London')::date"
    return Rule(
        "wrong_settlement_date",
        "settlement_date",
        f"{instant} falls in Settlement Day {{day}}, not {{settlement_date}}."
        " Give that day, and check that the time is in UTC.",
        f"WHERE new.settlement_date <> {day}",
        values=f"{day} AS day",
    )
