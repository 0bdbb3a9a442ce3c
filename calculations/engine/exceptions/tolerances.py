"""Published figures that are further from the usual than a parameter allows.

Nothing was worked around, so they raise a case and are not among a run's exceptions.
"""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

import polars as pl

from calculations.rules.grids import PERIOD
from registers.domain.findings import Finding

KIND = "unusual_correction_factor"


def of_correction_factors(
    day: date, factors: pl.DataFrame, tolerance: Decimal
) -> Iterator[Finding]:
    """A finding for each GSP Group, with the periods in which either factor is too far from 1."""
    sides = factors.unpivot(["import_factor", "export_factor"], index=["gsp_group", PERIOD])
    beyond = sides.with_columns(off=(pl.col("value") - 1).abs()).filter(pl.col("off") > tolerance)
    furthest_first = beyond.sort("off", PERIOD, "value", descending=[True, False, True])
    for (group,), rows in furthest_first.group_by("gsp_group", maintain_order=True):
        message = (
            f"A correction factor was {rows['value'][0]:.4f} in period {rows[PERIOD][0]}, which is "
            f"more than {tolerance.normalize():f} from 1. Look for a wrong GSP Group Take, or a "
            "wrong or missing reading."
        )
        yield Finding(KIND, group, message, None, day, tuple(sorted(set(rows[PERIOD]))))
