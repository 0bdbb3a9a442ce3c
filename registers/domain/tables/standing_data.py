"""Parties, BM Units and the Panel's dated standing data."""

from dataclasses import replace

from registers.domain.columns import (
    EFFECTIVE_FROM,
    EFFECTIVE_TO,
    GSP_GROUP,
    SETTLEMENT_DATE,
    Column,
    Kind,
    Table,
)
from registers.domain.quantities import QUALITIES

ROLES = ("supplier", "vlp", "netso", "data_service", "distributor", "generator", "trader", "vtp")
#: Virtual Lead Parties and Virtual Trading Parties both lead Secondary BM Units.
SECONDARY_ROLES = ("vlp", "vtp")

SEGMENT = Column(
    "segment", Kind.CHOICE, "The market segment.", choices=("smart", "advanced", "unmetered")
)
DIRECTION = Column(
    "direction", Kind.CHOICE, "Which way energy flows.", choices=("import", "export")
)
CONNECTION_TYPE = Column(
    "connection_type",
    Kind.CHOICE,
    "W whole current; L, H or E low, high or extra-high voltage; U unmetered.",
    choices=("W", "L", "H", "E", "U"),
)

PARTIES = Table(
    "parties",
    "Parties",
    (
        Column("party_id", Kind.CODE, "The Party's id."),
        Column("name", Kind.TEXT, "The Party's name."),
        Column("roles", Kind.CHOICE, "The capacities it acts in.", many=True, choices=ROLES),
        Column(
            "account",
            Kind.CHOICE,
            "Empty gives a Virtual Lead Party with no other role a Virtual Balancing Account.",
            required=False,
            choices=("energy", "virtual_balancing"),
        ),
        Column(
            "distributor_ids",
            Kind.CODE,
            "For a distributor, the first two digits of its MSIDs.",
            required=False,
            many=True,
        ),
    ),
    key=("party_id",),
    cause="Registrations",
)

PARTY_ROLES = Table(
    "party_roles",
    "Party Roles",
    (
        Column("party_id", Kind.CODE, "The Party's id."),
        Column("role", Kind.CHOICE, "One of the Party's roles.", choices=ROLES),
        Column("qualified_from", Kind.DATE, "When it passed Qualification. Empty: not yet.", False),
        EFFECTIVE_FROM,
        EFFECTIVE_TO,
        Column(
            "account",
            Kind.CHOICE,
            "For the role vlp, its account on these days. Empty leaves it as in parties.",
            required=False,
            choices=("energy", "virtual_balancing"),
        ),
    ),
    key=("party_id", "role", "effective_from"),
    help="When a Party may act in a role. A role with no rows here has no limit.",
    cause="Registrations",
)

PARAMETERS = Table(
    "parameters",
    "Parameters",
    (
        Column("name", Kind.CODE, "The parameter's name."),
        Column("value", Kind.TEXT, "Its value, until a later row replaces it."),
        EFFECTIVE_FROM,
    ),
    key=("name", "effective_from"),
    cause="Parameters",
)

BANK_HOLIDAYS = Table(
    "bank_holidays",
    "Bank Holidays",
    (
        replace(SETTLEMENT_DATE, help="The day of the holiday."),
        Column("holiday", Kind.TEXT, "What the holiday is called."),
        Column("cancelled", Kind.BOOLEAN, "A usual holiday that is not one this year.", False),
    ),
    key=("settlement_date",),
    help="Changes to the bank holidays of England and Wales. The usual ones need no row.",
    cause="Parameters",
    pinned_whole=True,
)

BM_UNITS = Table(
    "bm_units",
    "BM Units",
    (
        Column("bm_unit_id", Kind.CODE, "The BM Unit's id."),
        Column("name", Kind.TEXT, "The BM Unit's name.", required=False),
        Column(
            "type",
            Kind.CHOICE,
            "A Supplier's units are base or additional; a Virtual Lead Party's are secondary.",
            choices=(
                "base",
                "additional",
                "secondary",
                "transmission",
                "embedded",
                "interconnector",
            ),
        ),
        Column("party_id", Kind.CODE, "The Lead Party."),
        replace(GSP_GROUP, required=False, help="Needed for base, additional and secondary units."),
        EFFECTIVE_FROM,
        EFFECTIVE_TO,
        Column("fpn_flag", Kind.BOOLEAN, "It submits Physical Notifications.", required=False),
        Column("national_grid_name", Kind.CODE, "The NETSO's name for it.", required=False),
        Column(
            "production_consumption",
            Kind.CHOICE,
            "Its Production/Consumption Status.",
            required=False,
            choices=("production", "consumption"),
        ),
        Column(
            "trading_flag",
            Kind.BOOLEAN,
            "A Virtual Trading Party's Secondary BM Unit that trades in the wholesale market.",
            required=False,
        ),
    ),
    key=("bm_unit_id", "effective_from"),
    cause="Registrations",
)

CONSUMPTION_COMPONENT_CLASSES = Table(
    "consumption_component_classes",
    "Consumption Component Classes",
    (
        Column("ccc_id", Kind.CODE, "The class's id."),
        SEGMENT,
        DIRECTION,
        Column("component", Kind.CHOICE, "What it holds.", choices=("consumption", "losses")),
        CONNECTION_TYPE,
        Column("qualities", Kind.CHOICE, "The qualities it takes.", many=True, choices=QUALITIES),
        Column(
            "scaling_weight",
            Kind.DECIMAL,
            "Its GSP Group Correction Scaling Weight.",
            places=6,
            minimum=0,
            maximum=1000,
        ),
        EFFECTIVE_FROM,
    ),
    key=("ccc_id", "effective_from"),
    cause="Parameters",
)

LOAD_SHAPE_CATEGORIES = Table(
    "load_shape_categories",
    "Load Shape Categories",
    (
        Column("category_id", Kind.CODE, "The category's id."),
        SEGMENT,
        CONNECTION_TYPE,
        DIRECTION,
        replace(GSP_GROUP, required=False, help="Empty matches any."),
        Column("domestic", Kind.BOOLEAN, "Empty matches any.", required=False),
        Column("de_minimis", Kind.INTEGER, "The fewest readings worth averaging.", minimum=0),
        Column("off_peak_start", Kind.TIME, "When off-peak begins, in UTC.", required=False),
        Column("off_peak_end", Kind.TIME, "When off-peak ends, in UTC.", required=False),
        replace(EFFECTIVE_FROM, required=False),
    ),
    key=("category_id", "effective_from"),
    cause="Parameters",
)
