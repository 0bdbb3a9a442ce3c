"""Which Secondary BM Units were called on, and so owe delivered volumes."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

import polars as pl

from calculations.reports.statements import public
from calculations.rules.dated import modifications_on
from calculations.rules.flexibility.wholesale import IS_ACTIVE
from registers import frames
from registers.actors import Actor
from registers.domain import calendar
from registers.models.tables.balancing_services import AssetAllocation, DeliveredVolume, MsidPair
from registers.models.tables.standing_data import BmUnit
from registers.models.tables.trading import ReportedAssetVolume, WholesaleNotification
from registers.operations.tables.standing_data import holidays


@dataclass(frozen=True)
class Called:
    """One Secondary BM Unit's calls on one day."""

    party_id: str
    bm_unit_id: str
    #: The periods in which it was activated, instructed or traded, and the net MWh instructed.
    periods: tuple[int, ...]
    mwh: Decimal
    #: Those of them for which no delivered volume has come.
    missing: tuple[int, ...]
    due: date


def _lead_parties(day: date, actor: Actor) -> dict[str, str]:
    """The day's Secondary BM Units that the actor may see, each with its Lead Party."""
    units = BmUnit.objects.visible_to(actor).on(day).filter(type="secondary")
    return dict(units.values_list("bm_unit_id", "party_id"))


def quarter_hour_report(day: date, actor: Actor) -> pl.DataFrame:
    """The Quarter Hour RR Activation report: each Secondary BM Unit's blocks (P344 BR9.6)."""
    leads = pl.DataFrame(
        list(_lead_parties(day, actor).items()),
        {"bm_unit_id": pl.String, "party_id": pl.String},
        orient="row",
    )
    blocks = public.worked_out("rr_quarter_hours", day).join(leads, on="bm_unit_id")
    key = ("settlement_date", "bm_unit_id", "party_id", "settlement_period", "quarter_start")
    return blocks.select(*key, "direction", "activated_mw", "volume_mwh").sort(*key, "direction")


def _traded(day: date) -> pl.DataFrame:
    """The periods for which each BM Unit has a wholesale notification (P415)."""
    table = "wholesale_notifications"
    notified = frames.read(table, WholesaleNotification.objects.on(day)).filter(IS_ACTIVE)
    if len(notified) and "P415" not in modifications_on(day, frames.read("parameters")):
        notified = notified.clear()
    return notified.select("bm_unit_id", "settlement_period")


def activation_report(day: date, actor: Actor) -> list[Called]:
    """The report that tells the SVAA when to expect delivered volumes (P344 BR9.6).

    They are due one working day later (P344 BR6.1). A BM Unit whose pairs are all baselined owes
    none, since a run works them out.
    """
    lead_parties = _lead_parties(day, actor)
    moved = public.worked_out("accepted_volumes", day)
    # Activations that cancel move nothing, but each is still a call.
    activated = public.worked_out("rr_quarter_hours", day).filter(pl.col("activated_mw") != 0)
    called = activated.select("bm_unit_id", "settlement_period")
    instructed = pl.concat([moved, called, _traded(day)], how="diagonal_relaxed")
    report = []
    for (unit,), volumes in sorted(instructed.partition_by("bm_unit_id", as_dict=True).items()):
        if unit not in lead_parties:
            continue
        pairs = MsidPair.objects.on(day).filter(bm_unit_id=unit)
        assets = AssetAllocation.objects.on(day).filter(bm_unit_id=unit)
        held = [
            *pairs.values_list("import_msid", "status"),
            *assets.values_list("import_amsid", "status"),
        ]
        submitted = DeliveredVolume.objects.filter(
            party_id=lead_parties[unit], settlement_date=day, import_id__in=[id for id, _ in held]
        )
        periods = sorted(set(volumes["settlement_period"]))
        received = set(submitted.values_list("settlement_period", flat=True))
        statuses = {status for _, status in held} - {"inactive"}
        all_baselined = statuses == {"baselined"}
        if not statuses:
            reported = ReportedAssetVolume.objects.on(day).filter(
                bm_unit_id=unit, delivered_mwh__isnull=False
            )
            received.update(reported.values_list("settlement_period", flat=True))
        report.append(
            Called(
                party_id=lead_parties[unit],
                bm_unit_id=unit,
                periods=tuple(periods),
                mwh=Decimal(volumes["volume_mwh"].sum()),
                missing=() if all_baselined else tuple(p for p in periods if p not in received),
                due=calendar.add_working_days(day, 1, holidays()),
            )
        )
    return report
