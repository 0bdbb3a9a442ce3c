"""When a baselined volume counts as delivered, and through which pairs (Annex S-2 3.11)."""

from datetime import date

import polars as pl

from calculations.rules.exact import ratio
from calculations.rules.flexibility.portfolios import GROUP
from calculations.rules.grids import PERIOD
from registers.domain import calendar
from registers.domain.tables.trading.reserve import RESOLUTION_MINUTES

#: Means leave a trace in their last places where a difference is really zero.
SIGN_PLACES = 18


def instructed_periods(
    acceptances: pl.DataFrame, activations: pl.DataFrame, day: date
) -> pl.DataFrame:
    """The day's periods that each BM Unit's acceptances or RR activations span (Annex S-2 3.11.1).

    One that ends just as a period starts does not span it.
    """
    accepted = acceptances.group_by("bm_unit_id", "acceptance_id", "accepted_at").agg(
        start=pl.col("time_from").min(), end=pl.col("time_to").max()
    )
    minutes = pl.col("resolution").replace_strict(RESOLUTION_MINUTES, return_dtype=pl.Int64)
    end = pl.col("auction_start") + pl.duration(minutes=minutes * pl.col("position"))
    activated = activations.select("bm_unit_id", start=end - pl.duration(minutes=minutes), end=end)

    def seconds(column: str) -> pl.Expr:
        return (pl.col(column) - calendar.day_start(day)).dt.total_seconds()

    length = calendar.HALF_HOUR.seconds
    first = (seconds("start") // length + 1).clip(lower_bound=1)
    last = ((seconds("end") - 1) // length + 1).clip(upper_bound=calendar.period_count(day))
    return (
        pl.concat([accepted.select(activated.columns), activated])
        .select("bm_unit_id", pl.int_ranges(first, last + 1, dtype=pl.Int32).alias(PERIOD))
        .explode(PERIOD)
        .drop_nulls()
        .unique()
    )


def boundary_pairs(
    members: pl.DataFrame, pairs: pl.DataFrame, assets: pl.DataFrame
) -> pl.DataFrame:
    """The MSID Pairs that each baselined group may deliver through, the first one first.

    A pair delivers through itself, a scheme through its pairs from the lowest Import MSID up, and
    an asset through those of its boundary that its Party holds, in the order listed.
    """
    own = (
        members.filter(pl.col("use") != "asset_metering")
        .select(*GROUP, "use", import_msid="meter_id")
        .sort("import_msid")
    )
    behind = (
        members.filter(use="asset_metering")
        .select(*GROUP, "use")
        .unique()
        .join(
            assets.select(import_id="import_amsid", import_msid="boundary_msids").unique(),
            on="import_id",
        )
        .explode("import_msid")
    )
    on = ["party_id", "import_msid"]
    held = pairs.sort("use").unique(on, keep="first").select(*on, "export_msid")
    return pl.concat([own, behind]).join(held, on=on, maintain_order="left")


def as_members(boundary: pl.DataFrame) -> pl.DataFrame:
    """Those pairs, each as a baselined group of its own (Annex S-2 3.11.2)."""
    return (
        boundary.select(
            "party_id",
            "bm_unit_id",
            import_id="import_msid",
            use=pl.lit("boundary"),
            baselined=True,
            sign=pl.lit(1, pl.Int8),
            meter_id=pl.concat_list("import_msid", "export_msid"),
        )
        .explode("meter_id")
        .drop_nulls("meter_id")
        .unique(maintain_order=True)
    )


def shares(delivered: pl.DataFrame, boundary: pl.DataFrame, moved: pl.DataFrame) -> pl.DataFrame:
    """Each pair's share, `mwh`, of its group's volume `delivered` (Annex S-2 3.11.4, 3.11.6).

    `moved` is each pair's own baseline less metered, where a group has several. Those that moved
    the way of the group share its volume in proportion. If none did, the first takes it all.
    """
    cell = [*GROUP, PERIOD]
    own, whole = pl.col("moved"), pl.col("delivered")
    same_way = own.round(SIGN_PLACES).sign() * whole.round(SIGN_PLACES).sign() > 0
    to_first = pl.when(pl.col("place") == pl.col("place").min().over(cell)).then(1).otherwise(0)
    return (
        delivered.join(boundary.with_row_index("place"), on=GROUP)
        .join(moved, on=["party_id", "bm_unit_id", "import_msid", PERIOD], how="left")
        .with_columns(weight=pl.when(same_way).then(own).otherwise(0))
        .with_columns(weights=pl.col("weight").sum().over(cell))
        .with_columns(mwh=whole * ratio(pl.col("weight"), pl.col("weights"), otherwise=to_first))
    )


def as_submitted(shared: pl.DataFrame) -> pl.DataFrame:
    """Shares as a Party would submit them: an asset's names its pair, a scheme's is under it."""
    is_asset = pl.col("use") == "asset_metering"
    return shared.select(
        "party_id",
        PERIOD,
        "mwh",
        group_id="import_id",
        import_id=pl.when(is_asset).then("import_id").otherwise("import_msid"),
        boundary_msid="import_msid",
    )
