"""Metering Systems, their readings, and the figures that adjust them."""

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
from registers.domain.quantities import KWH_PLACES, MAX_READING_KWH, MWH_PLACES, QUALITIES
from registers.domain.tables.standing_data import CONNECTION_TYPE, DIRECTION, SEGMENT

RUN_TYPES = ("II", "SF", "R1", "R2", "R3", "RF", "DF")

MSID = Column("msid", Kind.MSID, "The Metering System's 13-digit id.")
LLF_ID = Column("llf_id", Kind.CODE, "The Line Loss Factor id.")

METERING_SYSTEMS = Table(
    "metering_systems",
    "Metering Systems",
    (
        MSID,
        GSP_GROUP,
        Column("supplier_id", Kind.CODE, "The Supplier that is its registrant."),
        Column("bm_unit_id", Kind.CODE, "Empty means the Supplier's Base BM Unit.", False),
        DIRECTION,
        SEGMENT,
        CONNECTION_TYPE,
        Column("domestic", Kind.BOOLEAN, "Whether the premises are domestic."),
        Column("energised", Kind.BOOLEAN, "A de-energised meter is never defaulted."),
        LLF_ID,
        EFFECTIVE_FROM,
        EFFECTIVE_TO,
        Column("duos_tariff_id", Kind.CODE, "Its DUoS tariff. Empty means the LLF id.", False),
        Column("embedded_network_id", Kind.CODE, "The embedded network it is on, if any.", False),
    ),
    key=("msid", "effective_from"),
    cause="Registrations",
)

AGENT_APPOINTMENTS = Table(
    "agent_appointments",
    "Agent Appointments",
    (
        Column("meter_id", Kind.MSID, "An MSID or an AMSID."),
        Column("party_id", Kind.CODE, "The meter's registrant, which makes the appointment."),
        Column("agent_id", Kind.CODE, "The data service."),
        EFFECTIVE_FROM,
        EFFECTIVE_TO,
    ),
    key=("meter_id", "party_id", "effective_from"),
    help="The data service that may submit a meter's readings, while the registrant holds it.",
)

READINGS = Table(
    "readings",
    "Readings",
    (
        Column("meter_id", Kind.METER, "An MSID, an AMSID or a sub-meter's id."),
        Column("period_start", Kind.INSTANT, "The start of the half hour."),
        Column(
            "kwh",
            Kind.DECIMAL,
            "The energy in the half hour.",
            places=KWH_PLACES,
            minimum=0,
            maximum=MAX_READING_KWH,
        ),
        Column("quality", Kind.CHOICE, "Its quality indicator.", choices=QUALITIES),
    ),
    key=("meter_id", "period_start"),
    cause="Readings",
)

LINE_LOSS_FACTORS = Table(
    "line_loss_factors",
    "Line Loss Factors",
    (
        Column("distributor", Kind.CODE, "The first two digits of its MSIDs."),
        LLF_ID,
        SETTLEMENT_DATE,
        SETTLEMENT_PERIOD,
        Column("factor", Kind.DECIMAL, "1 means no losses.", places=6, minimum=0, maximum=100),
    ),
    key=("distributor", "llf_id", "settlement_date", "settlement_period"),
    cause="Loss factors",
)

GSP_GROUP_TAKES = Table(
    "gsp_group_takes",
    "GSP Group Takes",
    (
        GSP_GROUP,
        SETTLEMENT_DATE,
        SETTLEMENT_PERIOD,
        Column("mwh", Kind.DECIMAL, "Net demand. It may be negative.", places=9),
        Column(
            "run_type",
            Kind.CHOICE,
            "The run it was worked out for. Empty serves any run that has none of its own.",
            required=False,
            choices=RUN_TYPES,
        ),
    ),
    key=("gsp_group", "settlement_date", "settlement_period", "run_type"),
)

DEMAND_DISCONNECTIONS = Table(
    "demand_disconnections",
    "Demand Disconnections",
    (
        Column("event_id", Kind.CODE, "The Demand Disconnection Event."),
        MSID,
        SETTLEMENT_DATE,
        Column("first_period", Kind.PERIOD, "The first period affected.", minimum=1, maximum=50),
        Column("last_period", Kind.PERIOD, "The last period affected.", minimum=1, maximum=50),
        Column("reference_date", Kind.DATE, "The earlier day that shows normal conditions."),
    ),
    key=("event_id", "msid", "settlement_date"),
    help="One row per meter and Settlement Day (Annex S-3 3.10).",
    cause="Disconnections",
    named_meters=("msid",),
)

NON_BM_STOR_VOLUMES = Table(
    "non_bm_stor_volumes",
    "Non-BM STOR Volumes",
    (
        MSID,
        SETTLEMENT_DATE,
        SETTLEMENT_PERIOD,
        Column("mwh", Kind.DECIMAL, "The volume instructed.", places=MWH_PLACES, minimum=0),
    ),
    key=("msid", "settlement_date", "settlement_period"),
    help="Reserve that a disconnected meter would have delivered anyway (Annex S-3 3.10.2).",
    cause="Disconnections",
)
