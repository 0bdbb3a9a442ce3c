"""The exceptions that a run raises: one for each cause and subject, with its periods merged."""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal

import polars as pl

from calculations.engine.allocation.flexibility import SUBMISSION, Flexibility
from calculations.engine.allocation.sites import Sites
from calculations.engine.allocation.suppliers import Suppliers
from calculations.engine.exceptions import stakes
from calculations.engine.exceptions.finding_kinds import MESSAGES
from calculations.rules.exact import as_mwh, exact, rounded
from calculations.rules.flexibility.portfolios import GROUP, active
from calculations.rules.grids import PERIOD, every_period
from calculations.rules.sites import declarations
from calculations.rules.supplier_volumes import load_shapes
from calculations.rules.supplier_volumes.classes import CLASS_KEYS, UNCLASSIFIED, classify
from calculations.rules.supplier_volumes.subtotals import LLF_KEYS
from calculations.store.buckets import meter_ids
from registers.domain.findings import Finding
from registers.domain.quantities import MWH_PLACES

STRAYS_NAMED = 5


def by_subject(
    day: date,
    kind: str,
    rows: pl.DataFrame,
    subject: pl.Expr | str,
    party: str | None = None,
    mwh: pl.Expr | None = None,
) -> Iterator[Finding]:
    """A finding for each subject and Party among some rows, with their periods and their MWh."""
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


def merged(findings: Iterable[Finding]) -> list[Finding]:
    """Each cause once, where several steps came upon it. It keeps what each had to say."""
    causes: dict[Hashable, Finding] = {}
    for each in findings:
        key = each.kind, each.subject, each.party_id, each.settlement_date
        if before := causes.get(key):
            more = each.message.removeprefix(MESSAGES.get(each.kind, before.message))
            each = replace(
                before,
                message=before.message + ("" if more in before.message else f" {more.strip()}"),
                periods=tuple(sorted({*before.periods, *each.periods})),
                mwh=before.mwh + each.mwh,
            )
        causes[key] = each
    return list(causes.values())


def of_loss_factors(suppliers: Suppliers) -> Iterator[Finding]:
    day = suppliers.day
    used = pl.concat([suppliers.subtotals.llf_ids, suppliers.named_llf_ids])
    given = suppliers.inputs.table("line_loss_factors", day)
    lacking = (
        used.unique()
        .join(every_period(day), how="cross")
        .join(given, on=[*LLF_KEYS, PERIOD], how="anti")
    )
    return by_subject(
        day, "missing_line_loss_factor", lacking, pl.concat_str(LLF_KEYS, separator=" ")
    )


def of_takes(suppliers: Suppliers) -> Iterator[Finding]:
    day, factors, unallocated = suppliers.day, suppliers.factors, pl.col("unallocated")
    lacking = factors.filter(pl.col("take").is_null())
    yield from by_subject(day, "missing_take", lacking, "gsp_group", mwh=pl.col("metered"))
    weighted = pl.col("weighted_import") + pl.col("weighted_export")
    uncorrected = factors.filter(weighted == 0, unallocated != 0)
    yield from by_subject(day, "uncorrected_take", uncorrected, "gsp_group", mwh=unallocated)


def of_classes(suppliers: Suppliers, metered: pl.DataFrame) -> Iterator[Finding]:
    kinds = pl.concat(rows.select(CLASS_KEYS).unique() for rows in (suppliers.wh.keys, metered))
    for component in ("consumption", "losses"):
        classified = classify(kinds.drop_nulls(), suppliers.classes, component)
        lacking = classified.filter(pl.col("ccc_id").str.starts_with(UNCLASSIFIED))
        subject = pl.concat_str(*CLASS_KEYS, pl.lit(component), separator=" ")
        yield from by_subject(suppliers.day, "missing_class", lacking, subject)


def of_categories(suppliers: Suppliers) -> Iterator[Finding]:
    defaulted = suppliers.defaulted[0].sum_by(load_shapes.CHARACTERISTICS).to_rows("wh")
    categorised = load_shapes.categorise(defaulted, suppliers.shapes.categories(suppliers.day))
    lacking = categorised.filter(pl.col("category_id").is_null(), pl.col("wh") > 0)
    subject = pl.concat_str("gsp_group", "segment", "connection_type", separator=" ")
    return by_subject(suppliers.day, "missing_category", lacking, subject, mwh=as_mwh(pl.col("wh")))


def of_base_units(suppliers: Suppliers) -> Iterator[Finding]:
    units = suppliers.inputs.table("bm_units", suppliers.day)
    lacking = suppliers.demand.join(units, on="bm_unit_id", how="anti")
    mwh = pl.col("allocated_demand_mwh")
    return by_subject(
        suppliers.day, "missing_base_bm_unit", lacking, "bm_unit_id", "supplier_id", mwh
    )


def of_misplaced_meters(suppliers: Suppliers) -> Iterator[Finding]:
    """Meters that name a BM Unit which is not their Supplier's that day (Annex S-3 3.7.3)."""
    sums = suppliers.summary.misplaced.group_by("supplier_id", "misplaced").agg(
        pl.col("meters", "wh").sum(), pl.col("meter").min()
    )
    for party_id, unit, count, wh, first in sums.iter_rows():
        named = f"There are {count:,}, starting with" if count > 1 else "The meter is"
        message = f"{MESSAGES['wrong_bm_unit']} {named} {first:013}."
        mwh = Decimal(wh).scaleb(-MWH_PLACES)
        yield Finding("wrong_bm_unit", unit, message, party_id, suppliers.day, (), mwh)


def of_strays(suppliers: Suppliers) -> Iterator[Finding]:
    shares, strays = suppliers.stray_shares, suppliers.summary.strays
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
        yield from by_subject(
            suppliers.day, kind, rows, "subject", "supplier_id", as_mwh(pl.col("wh"))
        )


def of_pairs(flexibility: Flexibility) -> Iterator[Finding]:
    """Volumes that are undeliverable (Annex S-3 3.12.7) or match no pair (P344 BR6.3)."""
    day, allocated = flexibility.day, flexibility.allocated
    refused = allocated.filter(pl.col("undeliverable") != 0)
    yield from by_subject(
        day, "undeliverable_volume", refused, "import_msid", "party_id", pl.col("undeliverable")
    )

    used = allocated.filter(pl.col("group_id").is_null())
    unused = flexibility.submitted.join(used, on=SUBMISSION, how="anti")
    yield from by_subject(
        day, "unmatched_delivered_volume", unused, "import_id", "party_id", pl.col("mwh")
    )


def of_holdings(flexibility: Flexibility) -> Iterator[Finding]:
    """What a Party put in a BM Unit that it does not lead that day, or that cannot hold it."""
    day, inputs = flexibility.day, flexibility.inputs
    for rows, subject in ((flexibility.pairs, "import_msid"), (flexibility.assets, "import_amsid")):
        for (kind,), stranded in rows.drop_nulls("stranded").group_by("stranded"):
            yield from by_subject(day, kind, stranded, subject, "party_id")
    strangers = inputs.table("submitted_expected_volumes", day).join(
        inputs.table("bm_units", day), on=["party_id", "bm_unit_id"], how="anti"
    )
    yield from by_subject(day, "not_lead_party", strangers, "bm_unit_id", "party_id", pl.col("mwh"))
    allocated = active(inputs.table("asset_allocations", day))
    counted = flexibility.assets.drop_nulls("stranded").select("party_id", meter_id="import_amsid")
    left_out = allocated.join(
        pl.concat([counted, flexibility.held_meters.select(counted.columns)]),
        left_on=["party_id", "import_amsid"],
        right_on=counted.columns,
        how="anti",
    )
    yield from by_subject(day, "asset_left_out", left_out, "import_amsid", "party_id")
    refused = flexibility.held_meters.filter("baselined").join(
        flexibility.baselining.members, on=GROUP, how="anti"
    )
    yield from by_subject(day, "not_baselined", refused, "import_id", "party_id")


def of_baselines(flexibility: Flexibility) -> Iterator[Finding]:
    day, baselining, worked_out = flexibility.day, flexibility.baselining, flexibility.worked_out
    if baselining.members.is_empty():
        return
    columns = ("party_id", "import_id", PERIOD, "days_used", "window_lacks_data")
    rows = pl.concat(
        each.baselines.select(columns)
        for each in (baselining, worked_out.of_pairs)
        if len(each.members)
    )
    yield from by_subject(
        day, "baseline_too_few_days", rows.filter(days_used=0), "import_id", "party_id"
    )
    unadjusted = rows.filter("window_lacks_data", pl.col("days_used") > 0)
    yield from by_subject(day, "no_in_day_adjustment", unadjusted, "import_id", "party_id")
    lost = worked_out.delivered.join(worked_out.boundary, on=GROUP, how="anti")
    yield from by_subject(
        day, "no_boundary_pair", lost, "import_id", "party_id", pl.col("delivered")
    )


def of_declarations(sites: Sites) -> Iterator[Finding]:
    """Declared meters that have gone to another Supplier (Annex S-3 3.13.1, 11.4.3)."""
    meters = sites.suppliers.meters
    lost = pl.concat(
        declarations.lost_meters(declared, meters.standing).select("meter_id", "supplier_id")
        for declared in (
            sites.inputs.table("emr_declarations", sites.day),
            sites.non_final_declared,
        )
    )
    # The meter's volume is now another Supplier's, so the one that lost it is not told how much.
    return by_subject(sites.day, "declared_meter_lost", lost, "meter_id", "supplier_id")


def of_missing_readings(flexibility: Flexibility, sites: Sites) -> Iterator[Finding]:
    """A pair's missing reading is its holder's to know of, and a declaration's its Supplier's."""
    unread = flexibility.suppliers.meters.unread
    in_units = (unread(flexibility.portfolios), unread(flexibility.baselining.members))
    declared = (
        v.rename({"supplier_id": "party_id"}) for v in (sites.emr_volumes, sites.non_final_volumes)
    )
    cell = ("meter_id", "party_id", PERIOD)
    others = (
        v.select(*cell, "received").remove("received") for v in (flexibility.on_meters, *declared)
    )
    rows = pl.concat(v.select(cell) for v in (*in_units, *others))
    yield from by_subject(flexibility.day, "missing_reading", rows, "meter_id", "party_id")
