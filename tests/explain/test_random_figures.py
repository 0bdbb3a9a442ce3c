"""On random markets, a sample of every column explains to its published value, step by step.

Set SEEDS=20 to try more than the usual few.
"""

import os
from functools import cache

import polars as pl
import pytest

from calculations import explain
from calculations.analysis.explanations import key_columns, key_text, one_row
from calculations.analysis.report_explanations import REPORT_FIGURES
from calculations.engine import local
from calculations.engine.periodic_reports import PERIODIC_TABLES
from calculations.engine.settlement import RESULT_TABLES
from tests.explain.busy_markets import busy_market
from tests.explain.opening import RunReader
from tests.support import engine

SEEDS = range(int(os.environ.get("SEEDS", 2)))
#: How many rows of each column are opened, and how many inputs of each step.
ROWS, BREADTH = (4, 2) if "SEEDS" in os.environ else (2, 1)


def decimal_columns(tables):
    return {
        (table.name, figure.name)
        for table in tables.values()
        for figure in table.figures
        if figure.places is not None
    }


def chosen(reader, table, column):
    """Rows whose figure is not zero, and then any row. Of exceptions, one of each kind."""
    rows = reader.rows(table).sample(fraction=1, shuffle=True, seed=reader.dice.randrange(10**9))
    busy = rows.sort(
        pl.col(column).cast(float) != 0, descending=True, nulls_last=True, maintain_order=True
    )
    if table == "exceptions":
        return busy.unique("kind", keep="first", maintain_order=True).to_dicts()
    return [*busy.head(ROWS - 1).to_dicts(), *rows.tail(1).to_dicts()]


@cache
def sample(seed):
    """The columns in which a figure was opened, and what was amiss. The first of each is opened
    again as the Party whose figure it is.
    """
    tables, day = busy_market(seed)
    columns = set()
    with local.inputs_of(engine.as_frames(tables), day) as inputs:
        reader = RunReader(inputs, seed, BREADTH)
        for table, column in explain.FIGURES:
            for number, row in enumerate(chosen(reader, table, column)):
                reader.open_row(table, column, row)
                link = {key: key_text(row[key]) for key in key_columns(table)}
                assert one_row(reader.rows(table).lazy(), list(link), link) == row
                owners = frozenset(filter(None, map(row.get, RESULT_TABLES[table].owners)))
                if owners and number == 0:
                    reader.open_row(table, column, row, owners)
                if row[column] is not None:
                    columns.add((table, column))
    print(f"Seed {seed}: {len(columns)} columns, steps {dict(reader.outcomes)}")
    return columns, reader.faults, reader.unchecked


@pytest.mark.parametrize("seed", SEEDS)
def test_each_step_opened_agrees_with_its_inputs(seed):
    _, faults, unchecked = sample(seed)

    assert faults + unchecked == [], "\n".join(faults + unchecked)


def test_every_decimal_column_has_an_explanation():
    of_reports = decimal_columns(PERIODIC_TABLES)

    assert decimal_columns(RESULT_TABLES) - explain.FIGURES.keys() == set()
    assert of_reports - set(REPORT_FIGURES) == set()


def test_every_decimal_column_was_sampled_with_a_value():
    sampled = set().union(*(sample(seed)[0] for seed in SEEDS))

    assert decimal_columns(RESULT_TABLES) - sampled == set()
