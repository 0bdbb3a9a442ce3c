"""The On-Site Energy Allocation Methodology: how much of a declared site's import is chargeable."""

from decimal import Decimal

import polars as pl

from calculations.rules.exact import exact
from calculations.rules.formula import Formula
from calculations.rules.grids import PERIOD

ROLES = ("boundary", "storage", "generation")
TOTALS = tuple(f"{role}_{direction}" for role in ROLES for direction in ("import", "export"))

_NET = (
    "(boundary_import - storage_import - generation_import)"
    " - (boundary_export - storage_export - generation_export)"
)
OTHER_USERS = {
    "other_import": Formula(f"max(0, {_NET})"),
    "other_export": Formula(f"max(0, -({_NET}))"),
}
_SURPLUS = "max(0, generation_export + storage_export - boundary_export)"
_MERIT_ORDER = {
    "generation_to_storage": f"min(generation_export, storage_import, {_SURPLUS})",
    "generation_to_other": "min(generation_export - generation_to_storage, other_import, "
    f"{_SURPLUS} - generation_to_storage)",
    "generation_to_boundary": "generation_export - generation_to_storage - generation_to_other",
    "storage_to_boundary": "max(0, min(boundary_export - generation_to_boundary, storage_export))",
    "storage_to_generation": "max(0, min(generation_import, storage_export - storage_to_boundary))",
    "storage_to_other": "max(0, storage_export - storage_to_boundary - storage_to_generation)",
    "boundary_to_storage": "min(boundary_import, storage_import - generation_to_storage)",
    "other_to_storage": "storage_import - generation_to_storage - boundary_to_storage",
    "boundary_to_generation": "min(generation_import - storage_to_generation, "
    "boundary_import - boundary_to_storage)",
    "other_to_generation": "min(other_export, "
    "generation_import - storage_to_generation - boundary_to_generation)",
    "boundary_to_other": "boundary_import - boundary_to_storage - boundary_to_generation",
    "other_to_boundary": "boundary_export - generation_to_boundary - storage_to_boundary",
}
MERIT_ORDER = {name: Formula(text) for name, text in _MERIT_ORDER.items()}
FLOWS = tuple(MERIT_ORDER)

VALID_PROPORTION = Formula("(exported - to_other) / exported if exported != 0 else default")
STORAGE_PROPORTION = Formula(
    "(valid * valid_proportion + missing * default) / (valid + missing)"
    " if valid + missing != 0 else default"
)
NON_CHARGEABLE_PROPORTION = Formula(
    "(boundary_to_generation + proportion * boundary_to_storage) / boundary_import"
    " if unread == 0 and boundary_import != 0 else 0"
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
    return sites.with_columns(flow.column().alias(name) for name, flow in OTHER_USERS.items())


def deemed_flows(sites: pl.DataFrame) -> pl.DataFrame:
    """Where power is deemed to have flowed, in merit order (On-Site Methodology Step 1).

    The flow from other users to generation is capped by their export, where the text says import.
    """
    flows = other_users(sites).lazy()
    for name, flow in MERIT_ORDER.items():
        flows = flows.with_columns(flow.column().alias(name))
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
    when_valid = VALID_PROPORTION.column(
        exported=c.storage_export, to_other=c.storage_to_other, default=exact(default)
    )
    blend = STORAGE_PROPORTION.column(
        valid=c.valid_periods, missing=c.missing_periods, default=exact(default)
    )
    return (
        declarations.select("declaration_id")
        .unique()
        .join(sums, on="declaration_id", how="left")
        .with_columns(c("storage_export", "storage_to_other", "valid_periods").fill_null(0))
        .with_columns(valid_proportion=when_valid, missing_periods=periods - c.valid_periods)
        .with_columns(storage_proportion=blend)
    )


def non_chargeable_proportions(flows: pl.DataFrame, storage: pl.DataFrame) -> pl.DataFrame:
    """The share of import that is non-chargeable (ADNCP, On-Site Methodology Step 2).

    It is 0 with no import, or with a reading missing (Annex S-3 3.13.2).
    """
    proportion = NON_CHARGEABLE_PROPORTION.column(
        proportion=c.storage_proportion, unread=(~c.complete).cast(pl.Int32)
    )
    return flows.join(
        storage.select("declaration_id", "storage_proportion"), on="declaration_id"
    ).with_columns(non_chargeable_proportion=proportion)
