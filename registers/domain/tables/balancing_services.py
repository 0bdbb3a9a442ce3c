"""The meters that provide balancing services, and what they delivered (P344 BR3 to BR6)."""

from dataclasses import replace

from registers.domain.columns import (
    EFFECTIVE_FROM,
    EFFECTIVE_TO,
    GSP_GROUP,
    SETTLEMENT_DATE,
    SETTLEMENT_PERIOD,
    Column,
    Kind,
    Table,
)
from registers.domain.tables.metering import LLF_ID
from registers.domain.tables.standing_data import CONNECTION_TYPE

PARTY_ID = Column("party_id", Kind.CODE, "The Party that holds it.")
IMPORT_AMSID = Column("import_amsid", Kind.AMSID, "The asset's Import AMSID.")
IMPORT_ID = Column("import_id", Kind.METER, "The pair's Import MSID or Import AMSID.")
STATUS = Column(
    "status",
    Kind.CHOICE,
    "An inactive pair counts for nothing. A baselined one has its delivered volumes worked out.",
    choices=("active", "baselined", "inactive"),
)

MSID_PAIRS = Table(
    "msid_pairs",
    "MSID Pairs",
    (
        PARTY_ID,
        Column("bm_unit_id", Kind.CODE, "The BM Unit it serves. The NETSO's have none.", False),
        Column("import_msid", Kind.MSID, "The Import Metering System."),
        Column("export_msid", Kind.MSID, "The Export Metering System, if there is one.", False),
        Column(
            "use",
            Kind.CHOICE,
            "Whether the boundary meters, assets behind them, or the difference is measured.",
            choices=("boundary", "asset_metering", "differencing"),
        ),
        STATUS,
        Column("import_consent", Kind.BOOLEAN, "The import Supplier may see its volumes.", False),
        Column("export_consent", Kind.BOOLEAN, "The export Supplier may see its volumes.", False),
        EFFECTIVE_FROM,
        EFFECTIVE_TO,
    ),
    key=("party_id", "import_msid", "use", "effective_from"),
    cause="Registrations",
    named_meters=("import_msid", "export_msid"),
)

PAIR_CONFIRMATIONS = Table(
    "pair_confirmations",
    "Pair Confirmations",
    (
        Column("agent_id", Kind.CODE, "The meter's data service."),
        Column("msid", Kind.MSID, "The MSID that it was told is in a Secondary BM Unit."),
        Column("effective_from", Kind.DATE, "The first day of the allocation, as it was told."),
        Column("answer", Kind.CHOICE, "The agent's answer.", choices=("confirmed", "rejected")),
        Column("reason", Kind.TEXT, "Why it is rejected. The Lead Party sees this.", False),
    ),
    key=("agent_id", "msid", "effective_from"),
    help="A data service's answer on being told of an MSID Pair (P344 BR5.1).",
)

ASSETS = Table(
    "assets",
    "Assets",
    (
        IMPORT_AMSID,
        Column("export_amsid", Kind.AMSID, "The asset's Export AMSID, if there is one.", False),
        PARTY_ID,
        Column("name", Kind.TEXT, "What the asset is.", required=False),
        GSP_GROUP,
        CONNECTION_TYPE,
        LLF_ID,
        Column("boundary_msids", Kind.MSID, "The Import MSIDs it sits behind.", many=True),
        EFFECTIVE_FROM,
        EFFECTIVE_TO,
    ),
    key=("import_amsid", "effective_from"),
    cause="Registrations",
    named_meters=("import_amsid", "export_amsid"),
)

ASSET_ALLOCATIONS = Table(
    "asset_allocations",
    "Asset Allocations",
    (
        PARTY_ID,
        Column("bm_unit_id", Kind.CODE, "The Secondary BM Unit it serves."),
        IMPORT_AMSID,
        Column(
            "use",
            Kind.CHOICE,
            "Whether the asset is added, or subtracted from its boundary meters.",
            choices=("asset_metering", "differencing"),
        ),
        STATUS,
        EFFECTIVE_FROM,
        EFFECTIVE_TO,
    ),
    key=("party_id", "import_amsid", "use", "effective_from"),
    cause="Registrations",
)

DELIVERED_VOLUMES = Table(
    "delivered_volumes",
    "Delivered Volumes",
    (
        PARTY_ID,
        IMPORT_ID,
        SETTLEMENT_DATE,
        SETTLEMENT_PERIOD,
        Column("mwh", Kind.DECIMAL, "Positive means more output or less demand.", places=9),
        Column(
            "boundary_msid",
            Kind.MSID,
            "For an asset behind several pairs, the one it delivered through. Empty is the first.",
            required=False,
        ),
    ),
    key=("party_id", "import_id", "settlement_date", "settlement_period"),
    cause="Delivered volumes",
)

EVENT_DAYS = Table(
    "event_days",
    "Event Days",
    (
        PARTY_ID,
        IMPORT_ID,
        SETTLEMENT_DATE,
        Column("reason", Kind.TEXT, "Why the day was not a normal one.", required=False),
    ),
    key=("party_id", "import_id", "settlement_date"),
    help="Days that a pair's baseline leaves out.",
    cause="Delivered volumes",
    pinned_whole=True,
)

SUBMITTED_EXPECTED_VOLUMES = Table(
    "submitted_expected_volumes",
    "Submitted Expected Volumes",
    (
        PARTY_ID,
        Column("bm_unit_id", Kind.CODE, "The Baselined BM Unit."),
        SETTLEMENT_DATE,
        SETTLEMENT_PERIOD,
        Column("mwh", Kind.DECIMAL, "Export is positive, as in a physical notification.", places=9),
    ),
    key=("bm_unit_id", "settlement_date", "settlement_period"),
    help="The expected volume of a unit's pairs that are not baselined (Annex S-3 5.3.4).",
    cause="Delivered volumes",
)

DEFAULT_EXPECTED_VOLUMES = Table(
    "default_expected_volumes",
    "Default Expected Volumes",
    (
        *(SUBMITTED_EXPECTED_VOLUMES[name] for name in ("party_id", "bm_unit_id")),
        replace(EFFECTIVE_FROM, help="It stands until the unit has rows with a later date."),
        SETTLEMENT_PERIOD,
        SUBMITTED_EXPECTED_VOLUMES["mwh"],
    ),
    key=("bm_unit_id", "effective_from", "settlement_period"),
    help="Used for a period that has no Submitted Expected Volume of its own (BSCP602 2.13).",
    cause="Delivered volumes",
)
