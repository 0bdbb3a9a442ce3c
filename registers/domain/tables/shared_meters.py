"""Meters shared by Suppliers, and the schedules that split them (BSCP550)."""

from dataclasses import replace

from registers.domain.columns import (
    EFFECTIVE_FROM,
    EFFECTIVE_TO,
    SETTLEMENT_PERIOD,
    Column,
    Kind,
    Table,
)

METHODS = (
    "percentage",
    "capped_block",
    "fixed_block",
    "multiple_fixed_block",
    "proportional",
    "loss_factor",
)

PRIMARY_MSID = Column("primary_msid", Kind.MSID, "The MSID that carries the whole reading.")
SHARING_MSID = Column("msid", Kind.MSID, "An MSID that takes a share.")

SHARED_METERS = Table(
    "shared_meters",
    "Shared Meters",
    (
        PRIMARY_MSID,
        SHARING_MSID,
        Column("opposite_msid", Kind.MSID, "Takes this MSID's shortfall on fixed blocks.", False),
        Column("sub_meter_id", Kind.METER, "The sub-meter that measures this share.", False),
        EFFECTIVE_FROM,
        EFFECTIVE_TO,
    ),
    key=("primary_msid", "msid", "effective_from"),
    help="One row per sharing MSID, the Primary included.",
    cause="Registrations",
    named_meters=("primary_msid", "msid", "opposite_msid", "sub_meter_id"),
)

ALLOCATION_SCHEDULES = Table(
    "allocation_schedules",
    "Allocation Schedules",
    (
        Column("schedule_id", Kind.CODE, "The schedule's id, the same on each of its rows."),
        PRIMARY_MSID,
        EFFECTIVE_FROM,
        Column("method", Kind.CHOICE, "How the reading is split.", choices=METHODS),
        replace(
            SETTLEMENT_PERIOD,
            required=False,
            help="Empty covers each period with no rows of its own.",
        ),
        SHARING_MSID,
        Column(
            "value",
            Kind.DECIMAL,
            "A percentage, a block in kWh or a loss factor. Empty takes the remainder.",
            required=False,
            places=6,
            aliases=("percentage", "percent", "%", "share", "split", "allocation", "block"),
        ),
        Column("max_kwh", Kind.DECIMAL, "The capacity, for fixed blocks.", False, places=3),
        Column("rounding_kwh", Kind.DECIMAL, "1 (if empty) or 0.1.", False, places=3),
        Column(
            "fallback_percent",
            Kind.DECIMAL,
            "The share when a sub-meter's reading is missing.",
            required=False,
            places=6,
        ),
        Column("submitted_by", Kind.CODE, "Only `load` may state it.", required=False),
        Column("submitted_at", Kind.INSTANT, "Only `load` may state it.", required=False),
    ),
    key=("primary_msid", "schedule_id", "settlement_period", "msid"),
    help="One row per MSID and Settlement Period.",
    cause="Schedules",
)
