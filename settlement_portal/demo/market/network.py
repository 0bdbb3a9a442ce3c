"""GSP Groups, their distributors, the meters' identifiers and their line loss factors."""

from datetime import date

import numpy as np
import polars as pl

from registers.domain import calendar, identifiers
from settlement_portal.demo.market.demand_profiles import Floats, Integers
from settlement_portal.demo.market.plan import Market

# Each GSP Group's distributor, and its millions of meters. Small markets take the first few.
REGIONS = {
    "_C": (12, 2.4),
    "_L": (22, 1.7),
    "_P": (17, 0.8),
    "_A": (10, 3.7),
    "_B": (11, 2.7),
    "_D": (13, 1.5),
    "_E": (14, 2.5),
    "_F": (15, 1.6),
    "_G": (16, 2.4),
    "_H": (20, 3.1),
    "_J": (19, 2.3),
    "_K": (21, 1.2),
    "_M": (23, 2.3),
    "_N": (18, 2.0),
}
EMBEDDED_DISTRIBUTOR = 24
EMBEDDED_NETWORK = "IDNO"
"""An independent network, with meters in every GSP Group."""

TYPICAL_LOSSES = {"W": 0.085, "L": 0.07, "H": 0.03, "U": 0.09}
"""The share of energy lost on the way to a meter, by connection type."""


def gsp_groups(market: Market) -> list[str]:
    """The market's GSP Groups."""
    return list(REGIONS)[: market.gsp_groups]


def distributors(market: Market) -> list[int]:
    """The distributor of each GSP Group, in the same order."""
    return [REGIONS[group][0] for group in gsp_groups(market)]


def group_shares(market: Market) -> Floats:
    """The share of meters in each GSP Group."""
    sizes = np.array([REGIONS[group][1] for group in gsp_groups(market)])
    return sizes / sizes.sum()


def meter_numbers(prefix: Integers, serial: Integers) -> Integers:
    """Thirteen digits with a valid check digit (BSCP602), distinct for distinct serials.

    Multiplying by a number coprime to ten scatters the serials without any two colliding.
    """
    scattered = (serial.astype(np.int64) + 1) * 6_180_339_887 % 10**10
    stem = prefix.astype(np.int64) * 10**10 + scattered
    digits = stem[:, None] // 10 ** np.arange(11, -1, -1) % 10
    return stem * 10 + digits @ np.array(identifiers.CHECK_WEIGHTS) % 11 % 10


def llf_variants(market: Market) -> int:
    """How many LLF ids a distributor has per connection type: 480 ids in all, in a large market."""
    return min(8, 1 + market.meters // 10_000)


def llf_id(distributor: pl.Expr, connection_type: pl.Expr, variant: pl.Expr) -> pl.Expr:
    """Three characters, like a real LLF id."""
    letter = pl.lit("ABCDEFGHJKLMNPQ").str.slice(distributor - 10, 1)
    return pl.concat_str(connection_type, letter, variant)


def duos_tariff_id() -> pl.Expr:
    """A Metering System's DUoS tariff, from what kind of customer it serves."""
    by_connection = {"W": "SMALL", "L": "LV", "H": "HV", "U": "UNMETERED"}
    customer = (
        pl.when("domestic")
        .then(pl.lit("DOMESTIC"))
        .otherwise(pl.col("connection_type").replace_strict(by_connection))
    )
    return pl.when(pl.col("direction") == "export").then(customer + "-GEN").otherwise(customer)


def drawn_per_kwh(direction: str, connection_type: str) -> float:
    """What a metered kWh typically adds to its GSP Group's Take."""
    return (1 if direction == "import" else -1) * (1 + TYPICAL_LOSSES[connection_type])


def total_by_group(market: Market, group: Integers, kwh: Floats, drawn: Floats) -> Floats:
    """Sums meters' half hours, each times its `drawn`, into a row per GSP Group."""
    sums = [np.bincount(group, column * drawn, market.gsp_groups) for column in kwh.T]
    return np.array(sums, dtype=float).T


def line_loss_factors(market: Market, day: date) -> pl.DataFrame:
    """Every LLF id's factors on one day: higher by day than by night, and highest at the peak."""
    classes = pl.DataFrame(
        [
            (distributor, connection_type, variant, losses)
            for distributor in [*distributors(market), EMBEDDED_DISTRIBUTOR]
            for connection_type, losses in TYPICAL_LOSSES.items()
            for variant in range(llf_variants(market))
        ],
        schema=["distributor", "connection_type", "variant", "losses"],
        orient="row",
    )
    spread = market.random("losses").uniform(0.85, 1.15, classes.height)
    starts = [calendar.period_start(day, period) for period in calendar.periods(day)]
    hours = [start.astimezone(calendar.LONDON).hour for start in starts]
    periods = pl.DataFrame(
        {
            "settlement_date": day,
            "settlement_period": calendar.periods(day),
            "loading": [0.85 if hour < 7 else 1.15 if 16 <= hour < 19 else 1.0 for hour in hours],
        }
    )
    return (
        classes.select(
            pl.col("distributor").cast(pl.String),
            pl.col("losses") * spread,
            llf_id=llf_id(pl.col("distributor"), pl.col("connection_type"), pl.col("variant")),
        )
        .join(periods, how="cross", maintain_order="left_right")
        .with_columns(factor=(1 + pl.col("losses") * pl.col("loading")).round(3))
        .drop("losses", "loading")
    )
