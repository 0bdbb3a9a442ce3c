"""The exceptions that a run raises: one for each cause and subject, with its periods merged."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

import polars as pl

from calculations.engine import stakes
from calculations.engine.finding_kinds import MESSAGES
from calculations.engine.flexibility import SUBMISSION, Flexibility
from calculations.engine.sites import Sites
from calculations.engine.suppliers import Suppliers
from calculations.rules import load_shapes
from calculations.rules.classes import CLASS_KEYS, UNCLASSIFIED, classify
from calculations.rules.exact import as_mwh, exact, rounded
from calculations.rules.grids import PERIOD, every_period
from calculations.rules.subtotals import LLF_KEYS
from calculations.store.buckets import meter_ids
from registers.domain.findings import Finding
from registers.domain.quantities import MWH_PLACES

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
    stakes.record(kind, cells, mwh)
    periods = pl.col(PERIOD).unique().sort() if PERIOD in rows else pl.lit([])
    merged = cells.group_by("subject", "party").agg(periods=periods, stake=pl.col("stake").sum())
    for name, party_id, numbers, stake in merged.with_columns(
        rounded(pl.col("stake"), MWH_PLACES)
    ).iter_rows():
        yield Finding(kind, name, MESSAGES[kind], party_id, day, tuple(numbers), stake)


def of_loss_factors(suppliers: Suppliers) -> Iterator[Finding]:
    day = suppliers.day
    named = suppliers.keeper.frame(
        "llf_ids", lambda: suppliers.meters.standing.select(LLF_KEYS).unique()
    )
    used = pl.concat([suppliers.subtotals.llf_ids, named])
    given = suppliers.inputs.table("line_loss_factors", day)
    lacking = (
        used.unique()
        .join(every_period(day), how="cross")
        .join(given, on=[*LLF_KEYS, PERIOD], how="anti")
    )
    return _findings(
        day, "missing_line_loss_factor", lacking, pl.concat_str(LLF_KEYS, separator=" ")
    )


def of_takes(suppliers: Suppliers) -> Iterator[Finding]:
    day, factors, unallocated = suppliers.day, suppliers.factors, pl.col("unallocated")
    lacking = factors.filter(pl.col("take").is_null())
    yield from _findings(day, "missing_take", lacking, "gsp_group", mwh=pl.col("metered"))
    weighted = pl.col("weighted_import") + pl.col("weighted_export")
    uncorrected = factors.filter(weighted == 0, unallocated != 0)
    yield from _findings(day, "uncorrected_take", uncorrected, "gsp_group", mwh=unallocated)


def of_classes(suppliers: Suppliers, metered: pl.DataFrame) -> Iterator[Finding]:
    kinds = pl.concat(rows.select(CLASS_KEYS).unique() for rows in (suppliers.wh.keys, metered))
    for component in ("consumption", "losses"):
        classified = classify(kinds.drop_nulls(), suppliers.classes, component)
        lacking = classified.filter(pl.col("ccc_id").str.starts_with(UNCLASSIFIED))
        subject = pl.concat_str(*CLASS_KEYS, pl.lit(component), separator=" ")
        yield from _findings(suppliers.day, "missing_class", lacking, subject)


def of_categories(suppliers: Suppliers) -> Iterator[Finding]:
    defaulted = suppliers.defaulted[0].sum_by(load_shapes.CHARACTERISTICS).to_rows("wh")
    categorised = load_shapes.categorise(defaulted, suppliers.shapes.categories(suppliers.day))
    lacking = categorised.filter(pl.col("category_id").is_null(), pl.col("wh") > 0)
    subject = pl.concat_str("gsp_group", "segment", "connection_type", separator=" ")
    return _findings(suppliers.day, "missing_category", lacking, subject, mwh=as_mwh(pl.col("wh")))


def of_base_units(suppliers: Suppliers) -> Iterator[Finding]:
    units = suppliers.inputs.table("bm_units", suppliers.day)
    lacking = suppliers.demand.join(units, on="bm_unit_id", how="anti")
    mwh = pl.col("allocated_demand_mwh")
    return _findings(
        suppliers.day, "missing_base_bm_unit", lacking, "bm_unit_id", "supplier_id", mwh
    )


def of_strays(suppliers: Suppliers) -> Iterator[Finding]:
    def unregistered_shares() -> pl.DataFrame:
        meters = suppliers.meters
        return meters.shares.join(meters.standing, on="meter_id", how="anti").filter(
            pl.col("wh") > 0
        )

    shares = suppliers.keeper.frame("stray_shares", unregistered_shares)
    strays = suppliers.summary.strays
    # A meter whose id is not a number can only be a sub-meter, which is never settled itself.
    numbered = strays.filter(pl.col("meter") >= 0)
    msids = numbered.select("wh", meter_ids(numbered["meter"]))
    rows = pl.concat([msids, shares.select("wh", "meter_id", PERIOD)], how="diagonal")
    if len(rows):
        ids = rows["meter_id"].unique().sort()
        named = f" There are {len(ids):,}, starting with {', '.join(ids.head(STRAYS_NAMED))}."
        mwh = Decimal(rows["wh"].sum()).scaleb(-MWH_PLACES)
        kind = "unregistered_readings"
        cells = rows.with_columns(subject=pl.lit("readings"), party=pl.lit(None, pl.String))
        stakes.record(kind, cells, as_mwh(pl.col("wh")))
        yield Finding(kind, "readings", MESSAGES[kind] + named, None, suppliers.day, (), mwh)


def of_shared_meters(suppliers: Suppliers) -> Iterator[Finding]:
    primaries = suppliers.meters.standing.select("supplier_id", subject="meter_id")
    raised = suppliers.meters.splits[1].join(primaries, on="subject", how="left")
    for (kind,), rows in raised.group_by("kind"):
        yield from _findings(
            suppliers.day, kind, rows, "subject", "supplier_id", as_mwh(pl.col("wh"))
        )


def of_pairs(flexibility: Flexibility) -> Iterator[Finding]:
    """Volumes that are undeliverable (Annex S-3 3.12.7) or match no pair (P344 BR6.3)."""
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
    in_units = flexibility.suppliers.meters.unread(flexibility.portfolios)
    declared = (
        v.rename({"supplier_id": "party_id"}) for v in (sites.emr_volumes, sites.non_final_volumes)
    )
    cell = ("meter_id", "party_id", PERIOD)
    others = (
        v.select(*cell, "received").remove("received") for v in (flexibility.on_meters, *declared)
    )
    rows = pl.concat(v.select(cell) for v in (in_units, *others))
    yield from _findings(flexibility.day, "missing_reading", rows, "meter_id", "party_id")
