"""The registers of the trading inputs.

What the Balancing Mechanism Reporting Agent publishes is public (P344 BR27). Metered volumes,
contracts and credit are for the Parties concerned.
"""

from __future__ import annotations

from django.db import models
from django.db.models import Exists, OuterRef, Q

from registers.actors import Actor
from registers.domain.tables import trading as tables
from registers.models.constraints import one_at_a_time
from registers.models.records import Record, days, holds
from registers.models.tables.standing_data import BmUnit


def by_day(name: str) -> list[models.Index]:
    """For a register that grows every day, and is read a day at a time."""
    return [models.Index(fields=["settlement_date"], name=f"{name}_on_day")]


def of_own_bm_unit(actor: Actor, day: str = "settlement_date") -> Q:
    """Rows about a BM Unit whose Lead Party, on the row's day, is one that the actor acts for."""
    units = BmUnit.objects.filter(party_id__in=actor.party_ids).alias(days=days())
    return Q(Exists(units.filter(bm_unit_id=OuterRef("bm_unit_id"), days__contains=OuterRef(day))))


def while_its_lead_party(actor: Actor) -> Q:
    """Dated rows about a BM Unit that the actor leads on any of their days."""
    units = BmUnit.objects.filter(party_id__in=actor.party_ids, bm_unit_id=OuterRef("bm_unit_id"))
    return Q(Exists(units.overlapping_outer()))


@holds(tables.PHYSICAL_NOTIFICATIONS, public=True)
class PhysicalNotification(Record):
    class Meta:
        indexes = by_day("notifications")


@holds(tables.BID_OFFER_PAIRS, public=True)
class BidOfferPair(Record):
    class Meta:
        indexes = by_day("bid_offer_pairs")


@holds(tables.ACCEPTANCES, public=True)
class Acceptance(Record):
    class Meta:
        indexes = by_day("acceptances")


@holds(tables.DYNAMIC_DATA, public=True)
class DynamicDataItem(Record):
    pass


@holds(tables.ADJUSTMENT_ACTIONS, public=True)
class AdjustmentAction(Record):
    pass


@holds(tables.PRICE_ADJUSTMENTS, public=True)
class PriceAdjustment(Record):
    pass


@holds(tables.RR_BIDS, public=True)
class RrBid(Record):
    class Meta:
        indexes = by_day("rr_bids")
        verbose_name = "RR bid"


@holds(tables.RR_ACTIVATIONS, public=True)
class RrActivation(Record):
    class Meta:
        indexes = by_day("rr_activations")
        verbose_name = "RR activation"


@holds(tables.RR_NEED_MET, public=True)
class RrNeedMet(Record):
    class Meta:
        verbose_name = "RR need met"


@holds(tables.RR_INTERCONNECTOR_SCHEDULES, public=True)
class RrInterconnectorSchedule(Record):
    class Meta:
        verbose_name = "RR interconnector schedule"


@holds(tables.RR_SUSPENSIONS, owner="party_id")
class RrSuspension(Record):
    class Meta:
        verbose_name = "RR suspension"


@holds(tables.EXCHANGE_RATES, public=True)
class ExchangeRate(Record):
    pass


@holds(tables.METERED_VOLUMES)
class MeteredVolume(Record):
    class Meta:
        indexes = by_day("metered_volumes")

    @classmethod
    def visibility(cls, actor: Actor) -> Q:
        return of_own_bm_unit(actor)


@holds(tables.BALANCING_SERVICES_VOLUMES)
class BalancingServicesVolume(Record):
    class Meta:
        indexes = by_day("services")

    @classmethod
    def visibility(cls, actor: Actor) -> Q:
        return Q() if "netso" in actor.roles else of_own_bm_unit(actor)


@holds(tables.WHOLESALE_NOTIFICATIONS)
class WholesaleNotification(Record):
    class Meta:
        indexes = by_day("wholesale")

    @classmethod
    def visibility(cls, actor: Actor) -> Q:
        return of_own_bm_unit(actor)


@holds(tables.EXEMPT_SUPPLY)
class ExemptSupply(Record):
    class Meta:
        indexes = by_day("exempt_supply")

    @classmethod
    def visibility(cls, actor: Actor) -> Q:
        return of_own_bm_unit(actor)


@holds(tables.REPORTED_ASSET_VOLUMES)
class ReportedAssetVolume(Record):
    class Meta:
        indexes = by_day("reported_volumes")

    @classmethod
    def visibility(cls, actor: Actor) -> Q:
        return of_own_bm_unit(actor)


@holds(tables.TRADING_UNITS)
class TradingUnit(Record):
    class Meta:
        verbose_name = "Trading Unit"
        constraints = [one_at_a_time("one_trading_unit_of_a_unit", "bm_unit_id")]

    @classmethod
    def visibility(cls, actor: Actor) -> Q:
        return while_its_lead_party(actor)


@holds(tables.TRANSMISSION_LOSS_FACTORS, public=True)
class TransmissionLossFactor(Record):
    class Meta:
        verbose_name = "Transmission Loss Factor"
        constraints = [one_at_a_time("one_loss_factor_of_a_unit", "bm_unit_id")]


@holds(tables.ENERGY_CONTRACTS)
class EnergyContract(Record):
    class Meta:
        indexes = by_day("contracts")

    @classmethod
    def visibility(cls, actor: Actor) -> Q:
        return Q(seller_id__in=actor.party_ids) | Q(buyer_id__in=actor.party_ids)


@holds(tables.REALLOCATIONS, owner="party_id")
class Reallocation(Record):
    class Meta:
        indexes = by_day("reallocations")

    @classmethod
    def visibility(cls, actor: Actor) -> Q:
        """The Subsidiary Party and the Lead Party."""
        return super().visibility(actor) | of_own_bm_unit(actor)


@holds(tables.CREDIT_COVER, owner="party_id")
class CreditCover(Record):
    series = ("party_id",)

    class Meta:
        verbose_name = "Credit Cover"


@holds(tables.CREDIT_ASSESSMENTS)
class CreditAssessment(Record):
    class Meta:
        constraints = [one_at_a_time("one_assessment_of_a_unit", "bm_unit_id")]

    @classmethod
    def visibility(cls, actor: Actor) -> Q:
        return while_its_lead_party(actor)


class ListedValue(models.Model):
    """A value that one of Elexon's lists has given a BM Unit, and that a later list may replace."""

    register = models.TextField()
    bm_unit_id = models.CharField(db_collation="C")
    value = models.TextField()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["register", "bm_unit_id", "value"], name="listed_once")
        ]

    def __str__(self) -> str:
        return f"{self.register} {self.bm_unit_id} {self.value}"
