"""The On-Site Energy Allocation Methodology: how much of a declared site's import is chargeable."""

from decimal import Decimal

import polars as pl

from calculations.rules.exact import exact, ratio
from calculations.rules.grids import PERIOD

ROLES = ("boundary", "storage", "generation")
TOTALS = tuple(f"{role}_{direction}" for role in ROLES for direction in ("import", "export"))
FLOWS = (
    "generation_to_storage",
    "generation_to_other",
    "generation_to_boundary",
    "storage_to_boundary",
    "storage_to_generation",
    "storage_to_other",
    "boundary_to_storage",
    "other_to_storage",
    "boundary_to_generation",
    "other_to_generation",
    "boundary_to_other",
    "other_to_boundary",
)

least, most, c = pl.min_horizontal, pl.max_horizontal, pl.col


def site_totals(volumes: pl.DataFrame) -> pl.DataFrame:
    """Each site's loss-adjusted import and export by role (Annex S-3 3.13.2).

    `complete` says whether every meter of the declaration had a reading.
    """
    mwh = c.mwh * c.llf
    totals = {
        f"{role}_{direction}": pl.when(role=role, direction=direction).then(mwh)
        for role in ROLES
        for direction in ("import", "export")
    }
    return (
        volumes.with_columns(**totals)
        .group_by("declaration_id", "settlement_date", PERIOD)
        .agg(c(TOTALS).sum(), complete=c.received.fill_null(False).all())
    )


def other_users(sites: pl.DataFrame) -> pl.DataFrame:
    """What asset meters do not account for (On-Site Methodology Step 0)."""
    net = (c.boundary_import - c.storage_import - c.generation_import) - (
        c.boundary_export - c.storage_export - c.generation_export
    )
    return sites.with_columns(other_import=most(0, net), other_export=most(0, -net))


def deemed_flows(sites: pl.DataFrame) -> pl.DataFrame:
    """Where power is deemed to have flowed, in merit order (On-Site Methodology Step 1).

    The flow from other users to generation is capped by their export, where the text says import.
    """
    surplus = most(0, c.generation_export + c.storage_export - c.boundary_export)
    generation_left = c.generation_export - c.generation_to_storage
    storage_left = c.storage_export - c.storage_to_boundary
    generation_needs = c.generation_import - c.storage_to_generation
    merit_order = {
        "generation_to_storage": least(c.generation_export, c.storage_import, surplus),
        "generation_to_other": least(
            generation_left, c.other_import, surplus - c.generation_to_storage
        ),
        "generation_to_boundary": generation_left - c.generation_to_other,
        "storage_to_boundary": most(
            0, least(c.boundary_export - c.generation_to_boundary, c.storage_export)
        ),
        "storage_to_generation": most(0, least(c.generation_import, storage_left)),
        "storage_to_other": most(0, storage_left - c.storage_to_generation),
        "boundary_to_storage": least(c.boundary_import, c.storage_import - c.generation_to_storage),
        "other_to_storage": c.storage_import - c.generation_to_storage - c.boundary_to_storage,
        "boundary_to_generation": least(
            generation_needs, c.boundary_import - c.boundary_to_storage
        ),
        "other_to_generation": least(c.other_export, generation_needs - c.boundary_to_generation),
        "boundary_to_other": c.boundary_import - c.boundary_to_storage - c.boundary_to_generation,
        "other_to_boundary": c.boundary_export - c.generation_to_boundary - c.storage_to_boundary,
    }
    flows = other_users(sites).lazy()
    for name, flow in merit_order.items():
        flows = flows.with_columns(flow.alias(name))
    return flows.collect()


def storage_proportions(
    declarations: pl.DataFrame, reference: pl.DataFrame, periods: int, default: Decimal
) -> pl.DataFrame:
    """The Non-Chargeable Storage Proportion (NCSP, On-Site Methodology Step 2).

    It is the share of storage's export that did not go to other users, over the `periods` of the
    reference days. Those that lack a reading, or precede the declaration, take the default.
    """
    sums = (
        reference.filter("complete")
        .group_by("declaration_id")
        .agg(c("storage_export", "storage_to_other").sum(), valid_periods=pl.len())
    )
    when_valid = ratio(c.storage_export - c.storage_to_other, c.storage_export, otherwise=default)
    blend = c.valid_periods * c.valid_proportion + c.missing_periods * exact(default)
    return (
        declarations.select("declaration_id")
        .unique()
        .join(sums, on="declaration_id", how="left")
        .with_columns(c("storage_export", "storage_to_other", "valid_periods").fill_null(0))
        .with_columns(valid_proportion=when_valid, missing_periods=periods - c.valid_periods)
        .with_columns(storage_proportion=ratio(blend, pl.lit(periods), otherwise=default))
    )


def non_chargeable_proportions(flows: pl.DataFrame, storage: pl.DataFrame) -> pl.DataFrame:
    """The share of import that is non-chargeable (ADNCP, On-Site Methodology Step 2).

    It is 0 with no import, or with a reading missing (Annex S-3 3.13.2).
    """
    non_chargeable = c.boundary_to_generation + c.storage_proportion * c.boundary_to_storage
    return flows.join(
        storage.select("declaration_id", "storage_proportion"), on="declaration_id"
    ).with_columns(
        non_chargeable_proportion=pl.when("complete")
        .then(ratio(non_chargeable, c.boundary_import))
        .otherwise(0)
    )
