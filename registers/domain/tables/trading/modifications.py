"""The inputs that the Code has gained since P344."""

from registers.domain.columns import Column, Kind, Table
from registers.domain.tables.trading.accounts import UNIT_PERIOD, UNIT_PERIOD_KEY
from registers.domain.tables.trading.columns import magnitude, number

WHOLESALE_NOTIFICATIONS = Table(
    "wholesale_notifications",
    "Wholesale notifications",
    (
        *UNIT_PERIOD,
        Column("active", Kind.BOOLEAN, "No takes a notification back. Empty means yes.", False),
    ),
    key=UNIT_PERIOD_KEY,
    help="The periods in which a Virtual Trading Party traded a BM Unit's flexibility (P415).",
    # They decide when a baselined pair has a delivered volume.
    cause="Delivered volumes",
    only_by_name=True,
)

EXEMPT_SUPPLY = Table(
    "exempt_supply",
    "Exempt supply",
    (*UNIT_PERIOD, magnitude("mwh", "What licence-exempt suppliers supplied through it.", 6)),
    key=UNIT_PERIOD_KEY,
    help="Energy that comes off a Supplier BM Unit's chargeable demand (P442).",
    cause="Contracts",
    only_by_name=True,
)

REPORTED_ASSET_VOLUMES = Table(
    "reported_asset_volumes",
    "Reported asset volumes",
    (
        *UNIT_PERIOD,
        number("metered_mwh", "The assets' metered volume, with line losses. Export is positive."),
        number(
            "delivered_mwh",
            "What they delivered. More output or less demand is positive. Empty means none.",
            required=False,
        ),
    ),
    key=UNIT_PERIOD_KEY,
    help="A Lead Party's own totals for assets behind meters with no half-hourly data (P483).",
    cause="Metered volumes",
    only_by_name=True,
)
