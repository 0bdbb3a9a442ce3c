"""From what a pair delivered to what fell on each of its meters (Annex S-3 3.12, P344 BR7)."""

import polars as pl

from calculations.rules.exact import ratio
from calculations.rules.flexibility.portfolios import active
from calculations.rules.formula import Formula
from calculations.rules.grids import PERIOD
from calculations.rules.supplier_volumes.classes import classify

#: Lead Parties' volumes on one MSID Pair are totalled together, and the NETSO's apart from them.
TOTAL = ("import_msid", "netso", PERIOD)
IS_ASSET = pl.col("import_id") != pl.col("import_msid")
#: The Lead Party's BM Unit that a volume is for. The NETSO's have none.
DELIVERED_BY = pl.when("netso").then(pl.lit("NETSO")).otherwise("bm_unit_id")


def routes(pairs: pl.DataFrame, assets: pl.DataFrame) -> pl.DataFrame:
    """The MSID Pairs that a Party's volume under each import_id may pass through.

    A boundary pair or differencing scheme delivers through itself. A metered asset delivers through
    a pair that it sits behind: the first that its Party holds, unless its row names another (Annex
    S-3 3.12.2). Nothing passes through an inactive pair (Annex S-3 3.12.1).
    """
    pair = ("import_msid", "export_msid", "import_consent", "export_consent")
    pairs, assets = active(pairs), active(assets)
    own = pairs.filter(pl.col("use") != "asset_metering").select(
        "party_id", "bm_unit_id", *pair, import_id="import_msid", first=True
    )
    place = pl.col("place")
    behind = (
        assets.filter(use="asset_metering")
        .with_columns(import_msid="boundary_msids")
        .explode("import_msid")
        .with_row_index("place")
        .join(
            pairs.sort("use").select("party_id", *pair),
            on=["party_id", "import_msid"],
            maintain_order="right",
        )
        .select(
            "party_id",
            "bm_unit_id",
            *pair,
            import_id="import_amsid",
            first=place == place.min().over("party_id", "import_amsid"),
        )
    )
    return pl.concat([own, behind]).unique(["party_id", "import_id", "import_msid"], keep="first")


def routed(delivered: pl.DataFrame, routes: pl.DataFrame) -> pl.DataFrame:
    """Each volume beside the pair that it passes through. One with no route is left out."""
    named = pl.col("boundary_msid")
    chosen = pl.when(IS_ASSET & named.is_not_null()).then(named == pl.col("import_msid"))
    return delivered.join(routes, on=["party_id", "import_id"]).filter(chosen.otherwise("first"))


def pair_volumes(volumes: pl.DataFrame) -> pl.DataFrame:
    """Each volume as an MSID Pair Delivered Volume, `delivered` (MPDV, Annex S-3 3.12.2).

    An asset's `mwh` is adjusted for the losses between it and the boundary. A meter that is not
    registered that day has no metered volume, and can take nothing.
    """
    at_boundary = ratio(pl.col("mwh") * pl.col("asset_llf"), pl.col("import_llf"))
    return volumes.filter(pl.col("metered_import").is_not_null()).with_columns(
        delivered=pl.when(IS_ASSET).then(at_boundary).otherwise("mwh"),
        export_msid=pl.when(pl.col("metered_export").is_not_null()).then("export_msid"),
        metered_export=pl.col("metered_export").fill_null(0),
    )


EXPORT_SHARE = Formula(
    "min(total, metered_export) if total >= 0 else min(total + metered_import, 0)"
)
OWN_PART = Formula("part * own / total if total != 0 else 0")


def export_share(delivered: pl.Expr, metered_import: pl.Expr, metered_export: pl.Expr) -> pl.Expr:
    """The part of a pair's volume that falls on its Export MSID (Annex S-3 3.12.6, 3.12.7).

    More output falls on export up to what was metered. Less output falls on import up to what was
    metered, and on export beyond that (P344 BR7.1).
    """
    return EXPORT_SHARE.column(
        total=delivered, metered_import=metered_import, metered_export=metered_export
    )


def allocate(volumes: pl.DataFrame) -> pl.DataFrame:
    """Divide each pair's volumes into `on_import`, `on_export` and `undeliverable`.

    The pair's `total` (TMPDV, Annex S-3 3.12.3, 3.12.4) is divided between its meters (Annex S-3
    3.12.5), and each Party takes its proportion of both (QVMD, Annex S-3 3.12.8, 3.12.9). If some
    would fall on an Export MSID that the pair lacks, nothing is allocated (Annex S-3 3.12.7).
    """
    total, delivered, exported = pl.col("total"), pl.col("delivered"), pl.col("total_on_export")
    refused = pl.col("export_msid").is_null() & (exported != 0)

    def own(part: pl.Expr) -> pl.Expr:
        return pl.when(refused).then(0).otherwise(OWN_PART.column(part=part, own=delivered))

    # Quotients in assets' volumes can leave a trace where the total is really zero or at a limit.
    settled = delivered.sum().over(TOTAL).round(18)
    return (
        volumes.with_columns(total=settled)
        .with_columns(
            total_on_export=export_share(total, pl.col("metered_import"), pl.col("metered_export"))
        )
        .with_columns(
            on_import=own(total - exported),
            on_export=own(exported),
            undeliverable=pl.when(refused).then(delivered).otherwise(0),
        )
    )


def meter_volumes(allocated: pl.DataFrame) -> pl.DataFrame:
    """A row for each meter's delivered `mwh`.

    These are QVBMD for a Secondary BM Unit (Annex S-3 5.1.1D, 5.1.5) and AQVMD for the NETSO
    (Annex S-3 5.1.1E, 5.1.6).
    """
    sides = (
        allocated.select(
            "party_id",
            "bm_unit_id",
            "import_id",
            "import_msid",
            "netso",
            PERIOD,
            meter_id=f"{side}_msid",
            consent=pl.col(f"{side}_consent").fill_null(False),
            mwh=f"on_{side}",
        )
        for side in ("import", "export")
    )
    return pl.concat(sides).drop_nulls("meter_id")


def by_unit_and_class(volumes: pl.DataFrame, classes: pl.DataFrame) -> pl.DataFrame:
    """Meters' volumes and losses as their Suppliers are given them (Annex S-3 5.1.7, 5.2.5)."""
    losses_class = classify(volumes, classes, "losses")["ccc_id"].alias("losses_ccc_id")
    keys = ("supplier_id", "supplier_bm_unit_id", "ccc_id", "losses_ccc_id", PERIOD)
    return (
        classify(volumes, classes, "consumption")
        .with_columns(losses_class)
        .group_by(*keys, msid="meter_id", delivered_by=DELIVERED_BY)
        .agg(delivered_mwh=pl.col("mwh").sum(), losses_mwh=pl.col("losses").sum())
    )
