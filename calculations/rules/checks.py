"""What must be true of every run. A run that fails a check is not published."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from calculations.rules.exact import differ
from calculations.rules.flexibility.delivered_volumes import TOTAL
from calculations.rules.grids import PERIOD


@dataclass(frozen=True)
class Check:
    name: str
    #: How many figures were checked, and how many were wrong.
    checked: int
    failed: int
    #: The first that was wrong.
    example: str = ""

    @property
    def passed(self) -> bool:
        """Nothing was wrong, so it does not stop the run. `outcome` is what to tell people."""
        return self.failed == 0

    @property
    def outcome(self) -> str:
        return "failed" if self.failed else "passed" if self.checked else "nothing_to_check"

    @classmethod
    def of(cls, name: str, rows: pl.DataFrame, wrong: pl.Expr) -> "Check":
        """Check each row. One that cannot be checked is wrong."""
        failures = rows.filter(wrong.fill_null(True)).sort(rows.columns)
        first = failures.row(0, named=True) if len(failures) else {}
        return cls(name, len(rows), len(failures), ", ".join(f"{k} {v}" for k, v in first.items()))


def demand_sums_to_take(demand: pl.DataFrame, factors: pl.DataFrame) -> Check:
    """Correction leaves nothing unallocated (Annex S-3 6.2.1)."""
    on = ["gsp_group", PERIOD]
    correctable = factors.filter(
        pl.col("take").is_not_null(), pl.col("weighted_import") + pl.col("weighted_export") != 0
    )
    sums = demand.group_by(on).agg(allocated=pl.col("allocated_demand_mwh").sum())
    rows = correctable.select(*on, "take").join(sums, on=on, how="left")
    wrong = differ(pl.col("allocated"), pl.col("take"))
    return Check.of("Each GSP Group's allocated demand sums to its Take", rows, wrong)


def shares_sum_to_reading(shares: pl.DataFrame, whole: pl.DataFrame) -> Check:
    """Splitting neither makes nor loses energy (BSCP550 4.2.5.3)."""
    net = pl.when("opposite").then(-pl.col("wh")).otherwise("wh")
    sums = shares.group_by(PERIOD, meter_id="root_msid").agg(shares=net.sum())
    rows = whole.select("meter_id", PERIOD, "wh").join(sums, on=["meter_id", PERIOD], how="left")
    wrong = pl.col("shares") != pl.col("wh")
    return Check.of(
        "Each shared meter's shares, less any shortfall, equal its reading", rows, wrong
    )


def allocations_sum_to_delivered(allocated: pl.DataFrame) -> Check:
    """Every delivered volume is on a meter or reported as undeliverable (Annex S-3 3.12.7)."""
    parts = pl.col("on_import") + pl.col("on_export") + pl.col("undeliverable")
    rows = allocated.group_by(TOTAL).agg(pl.col("delivered").sum(), parts=parts.sum())
    wrong = differ(pl.col("parts"), pl.col("delivered"))
    return Check.of("Each pair's allocated and undeliverable volumes equal its total", rows, wrong)


def proportions_in_range(proportions: pl.DataFrame) -> Check:
    """ADNCP is between 0 and 1 inclusive (Annex S-3 3.13.2)."""
    rows = proportions.select("declaration_id", PERIOD, "non_chargeable_proportion")
    value = pl.col("non_chargeable_proportion")
    wrong = differ(value, value.clip(0, 1))
    return Check.of("Each site's non-chargeable proportion lies between 0 and 1", rows, wrong)


def keys_are_unique(tables: Mapping[str, tuple[Sequence[str], pl.DataFrame]]) -> Check:
    """No result table has a key twice. Each is given with its keys, in the order of those."""
    failed, example = 0, ""
    for name, (keys, rows) in tables.items():
        repeats = pl.all_horizontal(pl.col(key).eq_missing(pl.col(key).shift()) for key in keys)
        twice = rows.select(keys).filter(repeats & (pl.int_range(pl.len()) > 0))
        failed += len(twice)
        if len(twice) and not example:
            example = f"{name}: " + ", ".join(
                f"{k} {v}" for k, v in twice.row(0, named=True).items()
            )
    checked = sum(len(rows) for _, rows in tables.values())
    return Check("No result table has a key twice", checked, failed, example)
