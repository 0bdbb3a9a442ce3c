"""Metered volumes, losses, contracts and credit: what stands in each Party's accounts."""

from dataclasses import replace

from registers.domain.columns import (
    EFFECTIVE_FROM,
    EFFECTIVE_TO,
    SETTLEMENT_DATE,
    SETTLEMENT_PERIOD,
    Column,
    Kind,
    Table,
)
from registers.domain.tables.trading.columns import ACCOUNTS, BM_UNIT, magnitude, number

UNIT_PERIOD = (BM_UNIT, SETTLEMENT_DATE, SETTLEMENT_PERIOD)
UNIT_PERIOD_KEY = tuple(column.name for column in UNIT_PERIOD)

METERED_VOLUMES = Table(
    "metered_volumes",
    "Metered volumes",
    (*UNIT_PERIOD, number("mwh", "The BM Unit Metered Volume. Export is positive.")),
    key=UNIT_PERIOD_KEY,
    help="For BM Units that have no meters here. A run works out the others from their readings.",
    cause="Metered volumes",
)

BALANCING_SERVICES_VOLUMES = Table(
    "balancing_services_volumes",
    "Balancing services volumes",
    (
        *UNIT_PERIOD,
        number("absvd_mwh", "ABSVD that the NETSO notified for the BM Unit.", required=False),
        number("deducted_mwh", "The demand disconnection volume (QDD).", required=False),
    ),
    key=UNIT_PERIOD_KEY,
    help="Balancing services from outside the Balancing Mechanism, which are not imbalance.",
    cause="Balancing actions",
)

TRADING_UNITS = Table(
    "trading_units",
    "Trading Units",
    (
        BM_UNIT,
        Column(
            "trading_unit_id", Kind.CODE, "Its Trading Unit. A GSP Group's id names the Base one."
        ),
        EFFECTIVE_FROM,
        EFFECTIVE_TO,
    ),
    key=("bm_unit_id", "effective_from"),
    help=(
        "With no row, a Supplier's BM Unit is in its GSP Group's Base Trading Unit, and any other "
        "primary BM Unit trades alone."
    ),
    cause="Metered volumes",
)

TRANSMISSION_LOSS_FACTORS = Table(
    "transmission_loss_factors",
    "Transmission Loss Factors",
    (
        BM_UNIT,
        replace(number("factor", "Its zone's TLF. With no row it is 0.", 9), minimum=-1, maximum=1),
        EFFECTIVE_FROM,
        EFFECTIVE_TO,
    ),
    key=("bm_unit_id", "effective_from"),
    cause="Metered volumes",
)

ENERGY_CONTRACTS = Table(
    "energy_contracts",
    "Energy contracts",
    (
        Column("contract_id", Kind.CODE, "The notification's reference."),
        Column("seller_id", Kind.CODE, "The Party that sells."),
        Column("seller_account", Kind.CHOICE, "Its Energy Account.", choices=ACCOUNTS),
        Column("buyer_id", Kind.CODE, "The Party that buys."),
        Column("buyer_account", Kind.CHOICE, "Its Energy Account.", choices=ACCOUNTS),
        SETTLEMENT_DATE,
        SETTLEMENT_PERIOD,
        number("mwh", "The volume sold."),
    ),
    key=("contract_id", "settlement_date", "settlement_period"),
    help="Energy Contract Volume Notifications.",
    cause="Contracts",
)

REALLOCATIONS = Table(
    "reallocations",
    "Reallocations",
    (
        *UNIT_PERIOD,
        Column("party_id", Kind.CODE, "The Subsidiary Party."),
        replace(
            magnitude("percent", "Its share of the metered volume.", 5, required=False), maximum=100
        ),
        number("fixed_mwh", "A fixed volume on top of that.", required=False),
    ),
    key=(*UNIT_PERIOD_KEY, "party_id"),
    help="Metered Volume Reallocation Notifications.",
    cause="Contracts",
)

CREDIT_COVER = Table(
    "credit_cover",
    "Credit Cover",
    (
        Column("party_id", Kind.CODE, "The Party."),
        Column("amount", Kind.DECIMAL, "Pounds lodged, until a later row.", places=2, minimum=0),
        EFFECTIVE_FROM,
    ),
    key=("party_id", "effective_from"),
)

CREDIT_ASSESSMENTS = Table(
    "credit_assessments",
    "Credit assessments",
    (
        BM_UNIT,
        number("capacity_mw", "Its generation capacity, or its demand capacity as a negative.", 3),
        replace(number("load_factor", "Its Credit Assessment Load Factor."), minimum=-1, maximum=1),
        EFFECTIVE_FROM,
        EFFECTIVE_TO,
    ),
    key=("bm_unit_id", "effective_from"),
    help="The energy that a BM Unit is assumed to have on days that no run has settled.",
)
