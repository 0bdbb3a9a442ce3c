"""Wholesale notifications (P415), exempt supply (P442) and reported asset volumes (P483)."""

from registers.domain import modifications
from registers.domain.tables.standing_data import SECONDARY_ROLES
from registers.models.tables import trading as models
from registers.operations.base import register
from registers.operations.model_register import ModelRegister
from registers.operations.rules import Effect, Rule
from registers.operations.tables.standing_data import stated_start_date
from registers.operations.tables.trading.common import known_bm_unit, unit_on


def _in_force(table: str) -> Rule:
    """An earlier day's row is kept, in case the start date is moved."""
    name = modifications.OF_TABLES[table]
    start = stated_start_date(name)
    return Rule(
        "not_in_force",
        "settlement_date",
        f"{name} applies from {{start}}, so this counts for nothing on {{settlement_date}}."
        " Check the date.",
        f"WHERE new.settlement_date::text < {start}",
        values=f"{start} AS start",
        effect=Effect.WARN,
    )


def _of_unit(kind: str, message: str, condition: str) -> Rule:
    sql = f"JOIN bm_units unit ON {unit_on()} WHERE ({condition}) IS NOT TRUE"
    return Rule(kind, "bm_unit_id", f"{{bm_unit_id}} {message}", sql)


class FromLeadParty(ModelRegister):
    """Data that a Party sends about the BM Units that it leads on the day."""

    authority = f"""EXISTS (
        SELECT FROM bm_units unit WHERE {unit_on()} AND unit.party_id = ANY(%(party_ids)s))"""
    authority_column = "bm_unit_id"
    authority_message = (
        "{bm_unit_id} is not one of your BM Units on {settlement_date}. Check the id and the date,"
        " or register the BM Unit first."
    )


@register
class WholesaleNotifications(FromLeadParty):
    """Only a Trading Secondary BM Unit has a deviation volume (Section T 4.3AA)."""

    model = models.WholesaleNotification
    roles = ("vtp",)
    rules = (
        known_bm_unit(),
        _of_unit(
            "not_a_trading_unit",
            "does not trade on {settlement_date}. Name a Virtual Trading Party's Secondary BM Unit,"
            " with its trading_flag set in bm_units.",
            "unit.trading_flag OR new.active IS FALSE",
        ),
        _in_force(model.table.name),
    )


@register
class ExemptSupply(ModelRegister):
    """It lowers a Supplier's levies, so BSCCo loads it from the notification agents."""

    model = models.ExemptSupply
    rules = (
        known_bm_unit(),
        _of_unit(
            "not_a_supplier_unit",
            "is not a Supplier's BM Unit. Name the Base or Additional one that took the energy.",
            "unit.type IN ('base', 'additional')",
        ),
        _in_force(model.table.name),
    )


@register
class ReportedAssetVolumes(FromLeadParty):
    """The totals of a Secondary BM Unit (Section T 1.3.10, BSCP607 2.3)."""

    model = models.ReportedAssetVolume
    roles = SECONDARY_ROLES
    rules = (
        known_bm_unit(),
        _of_unit(
            "not_secondary",
            "is not a Secondary BM Unit. Name the one that the assets serve.",
            "unit.type = 'secondary'",
        ),
        _in_force(model.table.name),
    )
