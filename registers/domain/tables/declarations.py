"""Suppliers' declarations of storage and generation (Annex S-3 11 and 12)."""

from registers.domain.columns import EFFECTIVE_FROM, EFFECTIVE_TO, Column, Kind, Table
from registers.domain.tables.metering import MSID

DECLARATION = (
    Column("declaration_id", Kind.CODE, "The declaration's id, the same on each of its rows."),
    Column("supplier_id", Kind.CODE, "The Supplier that declares it."),
    Column("facility", Kind.TEXT, "The facility's name, which is published."),
)

EMR_DECLARATIONS = Table(
    "emr_declarations",
    "EMR Declarations",
    (
        *DECLARATION,
        Column(
            "type",
            Kind.CHOICE,
            "With msid all import is non-chargeable. With amsid, asset meters decide how much.",
            choices=("msid", "amsid"),
        ),
        Column("meter_id", Kind.MSID, "An MSID at the boundary, or an asset's AMSID."),
        Column(
            "role",
            Kind.CHOICE,
            "What the meter measures.",
            choices=("boundary", "storage", "generation"),
        ),
        EFFECTIVE_FROM,
        EFFECTIVE_TO,
    ),
    key=("declaration_id", "meter_id", "effective_from"),
    help="One row per meter.",
    cause="Declarations",
    named_meters=("meter_id",),
)

NON_FINAL_DEMAND_DECLARATIONS = Table(
    "non_final_demand_declarations",
    "Non-Final Demand Declarations",
    (*DECLARATION, MSID, EFFECTIVE_FROM, EFFECTIVE_TO),
    key=("declaration_id", "msid", "effective_from"),
    help="One row per meter.",
    cause="Declarations",
    named_meters=("msid",),
)

DECLARATION_EXCLUSIONS = Table(
    "declaration_exclusions",
    "Declaration Exclusions",
    (
        Column("declaration_id", Kind.CODE, "An EMR or Non-Final Demand Declaration."),
        Column("meter_id", Kind.MSID, "The meter to exclude. Empty invalidates it all.", False),
        Column("effective_from", Kind.DATE, "The first Settlement Day it no longer counts."),
        Column("reason", Kind.TEXT, "The Panel's decision."),
    ),
    key=("declaration_id", "meter_id"),
    help="The Panel's decisions, which end a declaration's rows (Annex S-3 11.7.2, 12.7.2).",
)
