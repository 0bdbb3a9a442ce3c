"""The exceptions that a run raises: one for each cause and subject, with its periods merged."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

import polars as pl

from calculations.engine.flexibility import SUBMISSION, Flexibility
from calculations.engine.sites import Sites
from calculations.engine.suppliers import Suppliers
from calculations.rules import load_shapes
from calculations.rules.aggregation import LLF_KEYS
from calculations.rules.classes import CLASS_KEYS, UNCLASSIFIED, classify
from calculations.rules.exact import as_mwh, exact, rounded
from calculations.rules.grids import PERIOD, sum_by, to_rows
from registers.domain.findings import Finding
from registers.domain.quantities import MWH_PLACES

MESSAGES = {
    "undeliverable_volume": "The pair has no Export MSID, and its delivered volume is a greater rise "
    "in demand than was metered, so none was allocated. Correct the delivered volume.",
    "unmatched_delivered_volume": "A delivered volume was not used: that day the Party held no active "
    "pair or asset by this id that takes submitted volumes. Correct the id or the register.",
    "missing_reading": "No reading was received, so the meter counted as zero in its pair, asset or "
    "declaration. Ask its data service for the readings.",
    "baseline_too_few_days": "There were too few eligible days for a baseline, so it is the metered "
    "volume and nothing counts as delivered. Supply earlier readings.",
    "blocks_over_capacity": "The fixed blocks total more than max_kwh, so what applied the day before "
    "was used. Submit a schedule within capacity.",
    "sub_meter_fallback": "A sub-meter's reading was missing, or all were zero, so the fallback "
    "percentages were used. Supply the sub-meter readings.",
    "sub_meters_exceed_reading": "The sub-meters with their loss factors come to more than the whole "
    "reading, so their shares were capped. Check the sub-meters and factors.",
    "no_opposite_msid": "The fixed blocks come to more than the reading and no opposite MSID can take "
    "the shortfall, so they were capped. Give the arrangement an opposite_msid.",
    "missing_line_loss_factor": "There was no Line Loss Factor, so 1 was used. Load the factors.",
    "missing_take": "There was no GSP Group Take, so the correction factors are 1. Load the Take.",
    "uncorrected_take": "No volume had a scaling weight, so the Take could not be allocated. Load the "
    "meters and their Consumption Component Classes.",
    "missing_class": "No Consumption Component Class covers this, so it was settled with no weight. "
    "Add a class, or add the quality to one.",
    "missing_category": "No Load Shape Category covers these meters, so each missing reading took "
    "1 kWh. Add a category.",
    "missing_base_bm_unit": "The Supplier has no Base BM Unit in this GSP Group, so its volumes stand "
    "under this id. Register the BM Unit.",
    "unregistered_readings": "Meters that were in no register that day have readings, which were not "
    "settled. Register them, or check their ids and dates.",
}
#: These concern the run as a whole, and are shown on its face.
WARNINGS = (
    "missing_line_loss_factor",
    "missing_take",
    "uncorrected_take",
    "missing_class",
    "missing_category",
)
STRAYS_NAMED = 5


def _findings(
    day: date,
    kind: str,
    rows: pl.DataFrame,
    subject: pl.Expr | str,
    party: str | None = None,
    mwh: pl.Expr | None = None,
) -> Iterator[Finding]:
    if rows.is_empty():
        return
    cells = rows.with_columns(
        subject=subject,
        party=pl.col(party) if party else pl.lit(None, pl.String),
        stake=exact(0) if mwh is None else mwh.abs(),
    )
    periods = pl.col(PERIOD).unique().sort() if PERIOD in rows else pl.lit([])
    merged = cells.group_by("subject", "party").agg(periods=periods, stake=pl.col("stake").sum())
    for name, party_id, numbers, stake in merged.with_columns(
        rounded(pl.col("stake"), MWH_PLACES)
    ).iter_rows():
        yield Finding(kind, name, MESSAGES[kind], party_id, day, tuple(numbers), stake)


def of_standing_data(suppliers: Suppliers) -> Iterator[Finding]:
    day, mwh = suppliers.day, as_mwh(pl.col("wh"))
    used = pl.concat(
        [suppliers.wh.select(LLF_KEYS), suppliers.meters.standing.select(LLF_KEYS)]
    ).unique()
    rates = used.join(suppliers.loss_rates, on=LLF_KEYS, how="left")
    lacking = to_rows(rates.filter(pl.any_horizontal(pl.col(suppliers.periods).is_null())), "rate")
    lacking = lacking.filter(pl.col("rate").is_null())
    yield from _findings(
        day, "missing_line_loss_factor", lacking, pl.concat_str(LLF_KEYS, separator=" ")
    )

    no_take, no_weight = (
        pl.col("take").is_null(),
        pl.col("weighted_import") + pl.col("weighted_export") == 0,
    )
    yield from _findings(
        day, "missing_take", suppliers.factors.filter(no_take), "gsp_group", mwh=pl.col("metered")
    )
    uncorrected = suppliers.factors.filter(no_weight, pl.col("unallocated") != 0)
    yield from _findings(
        day, "uncorrected_take", uncorrected, "gsp_group", mwh=pl.col("unallocated")
    )

    kinds = pl.concat(
        [suppliers.wh.select(CLASS_KEYS), suppliers.meters.metered.select(CLASS_KEYS)]
    ).unique()
    for component in ("consumption", "losses"):
        lacking = classify(kinds, suppliers.classes, component).filter(
            pl.col("ccc_id").str.starts_with(UNCLASSIFIED)
        )
        yield from _findings(
            day,
            "missing_class",
            lacking,
            pl.concat_str(*CLASS_KEYS, pl.lit(component), separator=" "),
        )

    defaulted = sum_by(suppliers.defaulted.filter(direction="import"), load_shapes.CHARACTERISTICS)
    lacking = load_shapes.categorise(defaulted, suppliers.shapes.categories(day)).filter(
        pl.col("category_id").is_null()
    )
    subject = pl.concat_str("gsp_group", "segment", "connection_type", separator=" ")
    yield from _findings(
        day, "missing_category", to_rows(lacking, "wh").filter(pl.col("wh") > 0), subject, mwh=mwh
    )

    lacking = suppliers.demand.join(
        suppliers.inputs.table("bm_units", day), on="bm_unit_id", how="anti"
    )
    yield from _findings(
        day,
        "missing_base_bm_unit",
        lacking,
        "bm_unit_id",
        "supplier_id",
        pl.col("allocated_demand_mwh"),
    )


def of_strays(suppliers: Suppliers) -> Iterator[Finding]:
    meters = suppliers.meters
    shares = meters.shares.join(meters.standing, on="meter_id", how="anti").filter(pl.col("wh") > 0)
    strays = suppliers.mapped.strays
    # A meter whose id is not a number can only be a sub-meter, which is never settled itself.
    msids = strays.filter(pl.col("meter") >= 0).select(
        "wh", meter_id=pl.col("meter").cast(pl.String).str.zfill(13)
    )
    rows = pl.concat([msids, shares.select("wh", "meter_id")])
    if len(rows):
        ids = rows["meter_id"].unique().sort()
        named = f" There are {len(ids):,}, starting with {', '.join(ids.head(STRAYS_NAMED))}."
        mwh = Decimal(rows["wh"].sum()).scaleb(-MWH_PLACES)
        kind = "unregistered_readings"
        yield Finding(kind, "readings", MESSAGES[kind] + named, None, suppliers.day, (), mwh)


def of_shared_meters(suppliers: Suppliers) -> Iterator[Finding]:
    primaries = suppliers.meters.standing.select("supplier_id", subject="meter_id")
    raised = suppliers.meters.splits[1].join(primaries, on="subject", how="left")
    for (kind,), rows in raised.group_by("kind"):
        yield from _findings(
            suppliers.day, kind, rows, "subject", "supplier_id", as_mwh(pl.col("wh"))
        )


def of_pairs(flexibility: Flexibility) -> Iterator[Finding]:
    """Volumes that cannot be allocated (Annex S-3 3.12.7) or match no pair of the Party's (P344 BR6.3)."""
    day, allocated = flexibility.day, flexibility.allocated
    refused = allocated.filter(pl.col("undeliverable") != 0)
    yield from _findings(
        day, "undeliverable_volume", refused, "import_msid", "party_id", pl.col("undeliverable")
    )

    baselined = flexibility.portfolios.filter("baselined")
    used = allocated.join(baselined, on=["party_id", "import_id"], how="anti")
    unused = flexibility.submitted.join(used, on=SUBMISSION, how="anti")
    yield from _findings(
        day, "unmatched_delivered_volume", unused, "import_id", "party_id", pl.col("mwh")
    )
    if len(baselined):
        short = flexibility.baselining.baselines.filter(days_used=0)
        yield from _findings(day, "baseline_too_few_days", short, "import_id", "party_id")


def of_missing_readings(flexibility: Flexibility, sites: Sites) -> Iterator[Finding]:
    """A pair's missing reading is its holder's to know of, and a declaration's its Supplier's."""
    held = (flexibility.consumption, flexibility.on_meters)
    declared = (
        v.rename({"supplier_id": "party_id"}) for v in (sites.emr_volumes, sites.non_final_volumes)
    )
    not_received = ~pl.col("received").fill_null(False)
    rows = pl.concat(
        v.select("meter_id", "party_id", PERIOD, "received").filter(not_received)
        for v in (*held, *declared)
    )
    yield from _findings(flexibility.day, "missing_reading", rows, "meter_id", "party_id")
