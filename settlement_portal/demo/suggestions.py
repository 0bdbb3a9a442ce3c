"""Something for each of the demo's Parties to try: meters to register, and a file to upload.

They are found in the registers as they stand, so a meter that has been used gives way to another.
Some are not the Party's to see, which only an invented market allows.
"""

from collections.abc import Callable
from datetime import date, timedelta
from typing import Any, NamedTuple

from django.db.models import Max, Min, QuerySet

from registers.actors import ActingParty
from registers.domain import calendar
from registers.models.tables.balancing_services import MsidPair, PairConfirmation
from registers.models.tables.declarations import EmrDeclaration
from registers.models.tables.metering import (
    AgentAppointment,
    DemandDisconnection,
    LineLossFactor,
    MeteringSystem,
)
from registers.models.tables.shared_meters import AllocationSchedule, SharedMeter
from registers.models.tables.standing_data import BmUnit

METERS_SHOWN = 3
MIDDAY = range(25, 29)

Row = dict[str, Any]


class Trial(NamedTuple):
    table: str
    about: str
    #: Given the Party and today: a form's answers by meter, or a file's rows.
    make: Callable[[ActingParty, date], Any]


def _businesses(day: date) -> QuerySet:
    """Advanced import meters that are in no pair, declaration or shared meter."""
    meters = MeteringSystem.objects.on(day).filter(
        segment="advanced", direction="import", energised=True
    )
    for model, column in (
        (MsidPair, "import_msid"),
        (EmrDeclaration, "meter_id"),
        (SharedMeter, "msid"),
    ):
        meters = meters.exclude(msid__in=model.objects.values(column))
    return meters.order_by("msid")


def _pairs(party: ActingParty, today: date) -> dict[str, Row]:
    start, meters = today + calendar.DAY, _businesses(today)
    own = BmUnit.objects.on(start).filter(party_id=party.party_id, type="secondary")
    units = dict(own.values_list("gsp_group").annotate(Min("bm_unit_id")))
    if "netso" not in party.roles:
        meters = meters.filter(gsp_group__in=units)
    return {
        msid: {"bm_unit_id": units.get(group, ""), "import_msid": msid, "use": "boundary"}
        | {"status": "active", "effective_from": start}
        for msid, group in meters.values_list("msid", "gsp_group")[:METERS_SHOWN]
    }


def _declarations(party: ActingParty, today: date) -> dict[str, Row]:
    own = _businesses(today).filter(supplier_id=party.party_id)
    return {
        msid: {"declaration_id": f"EMR-{msid[-6:]}", "facility": f"Battery {msid[-6:]}"}
        | {"type": "msid", "effective_from": today + calendar.DAY}
        | {"meter_id-1": msid, "role-1": "boundary"}
        for msid in own.values_list("msid", flat=True)[:METERS_SHOWN]
    }


def _appointed(party: ActingParty, day: date) -> QuerySet:
    return AgentAppointment.objects.on(day).filter(agent_id=party.party_id).values("meter_id")


def _confirmations(party: ActingParty, today: date) -> dict[str, Row]:
    answered = PairConfirmation.objects.filter(agent_id=party.party_id).values("msid")
    waiting = _appointed(party, today).exclude(meter_id__in=answered)
    pairs = MsidPair.objects.filter(bm_unit_id__isnull=False).order_by("import_msid")
    found = [
        (msid, start)
        for side in ("import_msid", "export_msid")
        for msid, start in pairs.filter(**{f"{side}__in": waiting}).values_list(
            side, "effective_from"
        )
    ]
    return {
        msid: {"msid": msid, "effective_from": start, "answer": "confirmed"}
        for msid, start in found[:METERS_SHOWN]
    }


def _disconnections(party: ActingParty, today: date) -> dict[str, Row]:
    day = today - calendar.DAY
    meters = MeteringSystem.objects.on(day).filter(
        msid__regex=f"^({'|'.join(party.distributor_ids or ['none'])})",
        direction="import",
        energised=True,
    )
    meters = meters.exclude(msid__in=DemandDisconnection.objects.values("msid")).order_by("msid")
    return {
        msid: {"event_id": f"DDE-{day:%Y%m%d}-2", "msid": msid, "settlement_date": day}
        | {"first_period": MIDDAY[0], "last_period": MIDDAY[-1]}
        | {"reference_date": day - calendar.DAY}
        for msid in meters.values_list("msid", flat=True)[:METERS_SHOWN]
    }


def _delivered_volumes(party: ActingParty, today: date) -> list[Row]:
    day = today - calendar.DAY
    pairs = MsidPair.objects.on(day).filter(
        party_id=party.party_id, use="boundary", status="active", export_msid__isnull=False
    )
    return [
        {"import_id": msid, "settlement_date": day, "settlement_period": period, "mwh": "0.002"}
        for msid in pairs.order_by("import_msid").values_list("import_msid", flat=True)[:1]
        for period in MIDDAY
    ]


def _schedule(party: ActingParty, today: date) -> list[Row]:
    start = today + timedelta(days=2)
    own = MeteringSystem.objects.on(start).filter(supplier_id=party.party_id).values("msid")
    split = AllocationSchedule.objects.filter(primary_msid__in=own, method="percentage")
    primary = split.order_by("pk").values_list("primary_msid", flat=True).first()
    shares = SharedMeter.objects.on(start).filter(primary_msid=primary).order_by("msid")
    return [
        {"schedule_id": f"AS-{start:%Y%m%d}", "primary_msid": primary, "effective_from": start}
        | {"method": "percentage", "msid": msid, "value": "" if msid == primary else "25"}
        for msid in shares.values_list("msid", flat=True)
    ]


def _readings(party: ActingParty, today: date) -> list[Row]:
    meters = _businesses(today).filter(msid__in=_appointed(party, today - calendar.DAY))
    return [
        {
            "meter_id": msid,
            "period_start": f"{start:%Y-%m-%dT%H:%MZ}",
            "kwh": "12.5",
            "quality": "A",
        }
        for msid in meters.values_list("msid", flat=True)[:1]
        for start in (calendar.period_start(today - calendar.DAY, period) for period in MIDDAY)
    ]


def _loss_factors(party: ActingParty, today: date) -> list[Row]:
    own = LineLossFactor.objects.filter(distributor__in=party.distributor_ids or ())
    peaks = own.values_list("distributor", "llf_id").annotate(Max("factor")).order_by("llf_id")
    return [
        {"distributor": distributor, "llf_id": llf_id, "settlement_date": today}
        | {"settlement_period": period, "factor": f"{factor:.3f}"}
        for distributor, llf_id, factor in peaks
        for period in calendar.periods(today)
    ]


def _notifications(party: ActingParty, today: date) -> list[Row]:
    day = today + calendar.DAY
    units = BmUnit.objects.on(day).filter(party_id=party.party_id, trading_flag=True)
    return [
        {"bm_unit_id": unit, "settlement_date": day, "settlement_period": period}
        for unit in units.order_by("bm_unit_id").values_list("bm_unit_id", flat=True)
        for period in MIDDAY
    ]


_PAIRS = Trial("msid_pairs", "These import meters are in nobody's pair.", _pairs)
_FLEXIBILITY = (
    _PAIRS,
    Trial(
        "delivered_volumes", "One of your pairs delivered at midday yesterday.", _delivered_volumes
    ),
)
#: For each role, a form and a file.
TRIALS = {
    "vlp": _FLEXIBILITY,
    "vtp": (
        _PAIRS,
        Trial("wholesale_notifications", "You have sold tomorrow's midday.", _notifications),
    ),
    "netso": _FLEXIBILITY,
    "supplier": (
        Trial(
            "emr_declarations",
            "You supply these meters, and have not declared them.",
            _declarations,
        ),
        Trial(
            "allocation_schedules", "A new split of a shared meter, in two days' time.", _schedule
        ),
    ),
    "data_service": (
        Trial("pair_confirmations", "These meters' pairs wait for your answer.", _confirmations),
        Trial("readings", "Corrections to a meter's readings at midday yesterday.", _readings),
    ),
    "distributor": (
        Trial("demand_disconnections", "These meters are on your network.", _disconnections),
        Trial("line_loss_factors", "Today's factors for each of your LLF ids.", _loss_factors),
    ),
}
