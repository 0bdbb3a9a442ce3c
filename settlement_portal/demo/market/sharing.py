"""Meters that several Suppliers share, by each of the splitting methods of BSCP550."""

from datetime import UTC, datetime, time, timedelta
from itertools import cycle, islice
from typing import NamedTuple

from settlement_portal.demo.market.sites import Flows, Site, Sites


class Share(NamedTuple):
    """One Supplier's part. The share with no value takes the remainder."""

    value: float | None = None
    sub_meter: Flows | None = None
    fallback_percent: int | None = None
    has_opposite: bool = False


class Arrangement(NamedTuple):
    """A splitting method and its shares, the Primary's first."""

    method: str
    shares: list[Share]
    max_kwh: int | None = None
    rounding_kwh: float | None = None
    second_round: "Arrangement | None" = None
    """How the last share is split again."""


ARRANGEMENTS = [
    Arrangement("percentage", [Share(60), Share()]),
    Arrangement("capped_block", [Share(45), Share()]),
    Arrangement("fixed_block", [Share(has_opposite=True), Share(40)], max_kwh=150),
    Arrangement(
        "multiple_fixed_block", [Share(25), Share(15), Share(has_opposite=True)], max_kwh=150
    ),
    Arrangement(
        "proportional",
        [Share(None, Flows(works=1), 70), Share(None, Flows(offices=1), 30)],
        rounding_kwh=0.1,
    ),
    Arrangement(
        "loss_factor",
        [Share(fallback_percent=70), Share(1.025, Flows(offices=1), 30)],
        rounding_kwh=0.1,
    ),
    Arrangement(
        "percentage",
        [Share(20), Share(30), Share()],
        rounding_kwh=0.1,
        second_round=Arrangement("capped_block", [Share(20), Share()]),
    ),
]


def add_shared_meters(sites: Sites) -> None:
    """Adds the market's shared meters, taking the arrangements in turn."""
    for number, arrangement in enumerate(islice(cycle(ARRANGEMENTS), sites.market.shared_meters)):
        site = sites.site(Flows(works=40, offices=15))
        turn = number // len(ARRANGEMENTS)
        primary_msid = sites.boundary(site, "import", sites.supplier(turn))
        _share(sites, site, primary_msid, arrangement, turn)


def _share(
    sites: Sites, site: Site, primary_msid: str, arrangement: Arrangement, turn: int
) -> None:
    """Registers the sharing MSIDs and their schedule. `turn` picks the Primary's Supplier."""
    submitted_at = datetime.combine(sites.market.opened - timedelta(days=7), time(9), UTC)
    for place, share in enumerate(arrangement.shares):
        supplier_id = sites.supplier(turn + place)
        msid = sites.register(site, "import", supplier_id) if place else primary_msid
        opposite = sites.register(site, "export", supplier_id) if share.has_opposite else None
        sub_meter = share.sub_meter and sites.behind(site, f"SUB-{msid}", share.sub_meter, "import")
        sites.add(
            "shared_meters",
            primary_msid=primary_msid,
            msid=msid,
            opposite_msid=opposite,
            sub_meter_id=sub_meter,
        )
        sites.add(
            "allocation_schedules",
            schedule_id=f"AS-{primary_msid}-1",
            primary_msid=primary_msid,
            method=arrangement.method,
            msid=msid,
            value=None if share.value is None else float(share.value),
            max_kwh=arrangement.max_kwh,
            rounding_kwh=arrangement.rounding_kwh,
            fallback_percent=share.fallback_percent,
            submitted_by=sites.supplier(turn),
            submitted_at=submitted_at,
        )
    if arrangement.second_round:
        _share(sites, site, msid, arrangement.second_round, turn + place)
