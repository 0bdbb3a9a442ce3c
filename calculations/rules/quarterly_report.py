"""The Supplier Quarterly Volume Report (Annex S-3 7).

Our reporting groups are each segment's import and each segment's export. Each lies within one of
the Code's Supplier Volume Reporting Groups (Annex X-2 Table X-9), whose totals stand beside it.
"""

from datetime import date
from typing import NamedTuple, Self

import polars as pl

from calculations.rules.exact import EXACT, ratio
from calculations.rules.supplier_volumes.classes import UNCLASSIFIED
from registers.domain.calendar import DAY

KEYS = ("supplier_id", "reporting_group")
REPORTING_GROUP = pl.format("{} {}", pl.col("segment").fill_null(UNCLASSIFIED), "direction")
#: Table X-9 lists class ids, which are the Panel's. These follow its groups' labels instead. Groups
#: 1 to 5 are of non half hourly meters, and none takes unmetered export.
CODE_GROUPS = {
    "advanced import": "6 Half hourly metered import",
    "smart import": "6 Half hourly metered import",
    "unmetered import": "7 Half hourly unmetered import",
    "advanced export": "8 Half hourly metered export",
    "smart export": "8 Half hourly metered export",
}


class Quarter(NamedTuple):
    year: int
    number: int

    @classmethod
    def of(cls, day: date) -> Self:
        return cls(day.year, (day.month + 2) // 3)

    def __str__(self) -> str:
        return f"{self.year}-Q{self.number}"

    @property
    def first_day(self) -> date:
        return date(self.year, 3 * self.number - 2, 1)

    @property
    def last_day(self) -> date:
        return Quarter.of(self.first_day + 92 * DAY).first_day - DAY

    @property
    def days(self) -> int:
        return (self.last_day - self.first_day).days + 1


def energy_volumes(components: pl.LazyFrame, classes: pl.DataFrame) -> pl.DataFrame:
    """A day's Corrected Components, losses included, by Supplier and group (Annex S-3 7.1.1).

    They must be as they were worked out, and not as they are rounded for publishing.
    """
    return (
        components.join(classes.lazy().select("ccc_id", "segment"), on="ccc_id", how="left")
        .group_by("supplier_id", reporting_group=REPORTING_GROUP)
        .agg(volume_mwh=pl.col("corrected_mwh").sum())
        .collect()
    )


def days_registered(quarter: Quarter) -> pl.Expr:
    """How many of the quarter's days a dated row covers. It is not positive if there are none."""
    first = pl.max_horizontal("effective_from", quarter.first_day)
    last = pl.min_horizontal("effective_to", quarter.last_day)
    return (last - first).dt.total_days() + 1


def meter_days(registrations: pl.DataFrame, quarter: Quarter) -> pl.DataFrame:
    """The Metering Systems registered on each of the quarter's days, summed (Annex S-3 7.1.2)."""
    days = days_registered(quarter)
    return (
        registrations.filter(days > 0)
        .group_by("supplier_id", reporting_group=REPORTING_GROUP)
        .agg(meter_days=days.sum())
    )


def report(
    volumes: list[pl.DataFrame], counts: list[pl.DataFrame], quarter: Quarter
) -> pl.DataFrame:
    """The quarter's total volume and its mean number of meters (Annex S-3 7.1.1, 7.1.2)."""
    nothing = pl.DataFrame(schema={"volume_mwh": EXACT})
    volumes = [rows.cast(nothing.schema) for rows in volumes]
    grouped = pl.col("code_group").is_not_null()

    def of_code_group(name: str) -> pl.Expr:
        return pl.col(name).sum().over("supplier_id", "code_group")

    return (
        pl.concat([nothing, *volumes, *counts], how="diagonal")
        .group_by(KEYS)
        .agg(pl.col("volume_mwh", "meter_days").sum())
        .with_columns(
            quarter=pl.lit(str(quarter)),
            metering_systems=ratio(pl.col("meter_days"), pl.lit(quarter.days)),
            code_group=pl.col("reporting_group").replace_strict(
                CODE_GROUPS, default=None, return_dtype=pl.String
            ),
        )
        .with_columns(
            code_group_volume_mwh=pl.when(grouped).then(of_code_group("volume_mwh")),
            code_group_metering_systems=pl.when(grouped).then(
                ratio(of_code_group("meter_days"), pl.lit(quarter.days))
            ),
        )
    )
