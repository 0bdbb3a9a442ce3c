"""A random market takes the whole road: files, the register's rules, the store and a run."""

import os

import pytest

from calculations.reports.export import export
from registers import files
from registers.actors import Actor
from registers.operations import submit
from tests.properties.markets import random_market
from tests.reference.compare import differences
from tests.reference.market import read_folder, write_folder
from tests.reference.settle import settle
from tests.support.runs import run_here

SEEDS = range(int(os.environ["SEEDS"])) if "SEEDS" in os.environ else [4]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_market_loads_and_settles_exactly(db, tmp_path, seed):
    tables, day = random_market(seed)
    paths = sorted(write_folder(tables, tmp_path / "in").iterdir())

    submit([batch for path in paths for batch in files.read(path)], Actor.operator())
    export([run_here(day)], tmp_path / "out")

    assert differences(settle(tables, day), read_folder(tmp_path / "out")) == []
