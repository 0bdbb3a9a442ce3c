"""A tally with its line losses worked out, summed to the few keys that settlement still needs.

Like tallies, subtotals are whole numbers that simply add. They are small enough that a whole
country's take no longer to settle than a town's.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from calculations.rules.grids import Grid, sum_together
from calculations.rules.supplier_volumes.tallies import Tally

LLF_KEYS = ("distributor", "llf_id")
UNIT = ("gsp_group", "supplier_id", "bm_unit_id")
#: The BM Unit, and all that decides a class or a Load Shape Category.
KEYS = (*UNIT, "segment", "connection_type", "direction", "domestic", "quality")


@dataclass(frozen=True)
class Subtotals:
    #: By KEYS.
    tally: Tally
    #: The losses on each cell of `tally.wh`, in millionths of a Wh.
    losses: Grid
    #: The losses that one Wh at each meter in a cell of `tally.missing` would have, in millionths.
    missing_losses: Grid
    #: The Line Loss Factors that these meters need.
    llf_ids: pl.DataFrame

    @classmethod
    def of(cls, tally: Tally, loss_rates: Grid) -> "Subtotals":
        """Losses are (LLF - 1) * consumption, and are not yet rounded (Annex S-3 3.7.7)."""

        def losses(grid: Grid) -> Grid:
            return grid.times(loss_rates.look_up(grid.keys, absent=0))

        used = pl.concat(grid.keys.select(LLF_KEYS) for grid in (tally.wh, tally.missing))
        return cls(tally, losses(tally.wh), losses(tally.missing), used).merged()

    @classmethod
    def concat(cls, parts: Sequence["Subtotals"]) -> "Subtotals":
        return cls(
            Tally.concat(part.tally for part in parts),
            Grid.concat(part.losses for part in parts),
            Grid.concat(part.missing_losses for part in parts),
            pl.concat(part.llf_ids for part in parts),
        )

    def merged(self) -> "Subtotals":
        """The same subtotals with each key once."""
        tally = self.tally
        wh, readings, losses = sum_together(KEYS, tally.wh, tally.readings, self.losses)
        missing, missing_losses = sum_together(KEYS, tally.missing, self.missing_losses)
        merged = Tally(wh, readings, tally.idle.sum_by(KEYS), missing)
        return Subtotals(merged, losses, missing_losses, self.llf_ids.unique())
