"""Metered volumes, losses, contracts and credit.

BSCCo loads these from the agents that collect them. A contract binds two Parties, so neither may
enter one alone.
"""

from registers.models.tables import trading as models
from registers.operations.base import register
from registers.operations.model_register import ModelRegister
from registers.operations.rules import Rule, known_party, usual_base_unit
from registers.operations.tables.energy_accounts import has_energy_accounts
from registers.operations.tables.trading.common import FromNetso, known_bm_unit, unit_on
from registers.operations.tables.trading.listed import ListedRegister


def not_secondary(message: str, day: str = "settlement_date") -> Rule:
    return Rule(
        "secondary_bm_unit",
        "bm_unit_id",
        f"{{bm_unit_id}} is a Secondary BM Unit, {message}",
        f"JOIN bm_units unit ON {unit_on(day)} WHERE unit.type = 'secondary'",
    )


def with_energy_accounts(column: str) -> tuple[Rule, Rule]:
    """A contract or reallocation needs Energy Accounts on its own day (P344 BR1.4)."""
    return known_party(column), Rule(
        "no_energy_accounts",
        column,
        f"{{{column}}} has a Virtual Balancing Account or no role on {{settlement_date}}, so it"
        " cannot trade. Check its dates in party_roles, or set its account to energy if it has"
        " applied for Energy Accounts.",
        f"""WHERE (new.{column}, new.settlement_date) IN (
            SELECT party_id, settlement_date FROM (
                SELECT DISTINCT {column} AS party_id, settlement_date FROM new OFFSET 0
            ) AS bound JOIN parties USING (party_id) WHERE NOT {has_energy_accounts("bound")})""",
    )


_USUAL_BASE_UNIT = usual_base_unit("held.supplier_id", "held.gsp_group", "held.span")
#: The days on which each BM Unit has meters, pairs or assets. An MSID may leave its unit unnamed.
_METERED_DAYS = f"""
    SELECT bm_unit_id, days(held) AS days FROM msid_pairs held
    UNION SELECT bm_unit_id, days(held) FROM asset_allocations held
    UNION SELECT coalesce(bm_unit_id, {_USUAL_BASE_UNIT}), span FROM (
        SELECT bm_unit_id, supplier_id, gsp_group, unnest(range_agg(days(meter))) AS span
        FROM metering_systems meter WHERE EXISTS (
            SELECT FROM new_metered_volumes JOIN bm_units USING (bm_unit_id)
            WHERE type IN ('base', 'additional'))
        GROUP BY 1, 2, 3
    ) AS held"""


@register
class MeteredVolumes(ModelRegister):
    """A unit whose meters the market does not hold can be settled on its published volume."""

    model = models.MeteredVolume
    rules = (
        known_bm_unit(),
        Rule(
            "volume_is_allocated",
            "bm_unit_id",
            "A run works out the metered volume of {bm_unit_id} from its meters."
            " Load their readings instead.",
            f"""JOIN ({_METERED_DAYS}) AS metered
            ON metered.bm_unit_id = new.bm_unit_id AND metered.days @> new.settlement_date""",
        ),
    )


@register
class BalancingServicesVolumes(FromNetso):
    model = models.BalancingServicesVolume
    rules = (known_bm_unit(),)


@register
class TradingUnits(ListedRegister):
    """A Secondary BM Unit is in no Trading Unit (P344 BR2.7)."""

    model = models.TradingUnit
    value = "trading_unit_id"
    rules = (
        known_bm_unit("effective_from"),
        not_secondary("which cannot be in a Trading Unit. Leave the row out.", "effective_from"),
    )


@register
class TransmissionLossFactors(ListedRegister):
    model = models.TransmissionLossFactor
    value = "factor"
    rules = (known_bm_unit("effective_from"),)


@register
class EnergyContracts(ModelRegister):
    model = models.EnergyContract
    rules = (*with_energy_accounts("seller_id"), *with_energy_accounts("buyer_id"))


@register
class Reallocations(ModelRegister):
    """None may be made from a Secondary BM Unit (P344 BR2.6)."""

    model = models.Reallocation
    rules = (
        known_bm_unit(),
        not_secondary("whose volume cannot be reallocated. Leave the row out."),
        *with_energy_accounts("party_id"),
        Rule(
            "over_100_percent",
            "percent",
            "The reallocations of {bm_unit_id} in this period total over 100%. Lower one of them.",
            """WHERE 100 < (SELECT sum(other.percent) FROM reallocations other
                WHERE (other.bm_unit_id, other.settlement_date, other.settlement_period)
                = (new.bm_unit_id, new.settlement_date, new.settlement_period))""",
        ),
    )


@register
class CreditCover(ModelRegister):
    model = models.CreditCover
    rules = (known_party(),)


@register
class CreditAssessments(ModelRegister):
    """A Secondary BM Unit has no capacity or load factor (P344 BR2.2, P344 BR30.2)."""

    model = models.CreditAssessment
    succession = ("bm_unit_id",)
    rules = (
        known_bm_unit("effective_from"),
        not_secondary("which is never assessed. Leave the row out.", "effective_from"),
    )
