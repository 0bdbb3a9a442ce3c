"""Grids never wrap round, as NumPy's own integers do."""

import numpy as np
import polars as pl
import pytest

from calculations.rules.grids import Grid

KEYS = pl.DataFrame({"group": ["a", "a", "a"]})


@pytest.mark.parametrize("dtype", [np.int32, np.int64])
@pytest.mark.parametrize("sign", [1, -1])
def test_sums_and_products_outgrow_their_type(dtype, sign):
    cell = sign * int(np.iinfo(dtype).max)
    grid = Grid(KEYS, np.full((1, 3), cell, dtype))

    assert grid.sum_by(["group"]).to_rows("wh")["wh"].to_list() == [3 * cell]
    assert grid.times(np.array([1, -2, 10**6])).to_rows("wh")["wh"].to_list() == [
        cell,
        -2 * cell,
        10**6 * cell,
    ]
