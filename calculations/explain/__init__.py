"""Opens a published figure into the steps that made it, down to readings and register rows.

Every value is read from the engine's own steps on the run's pinned inputs, and its formula is
worked out again when it is shown. Steps have no addresses of their own, so the one way to a step
is from a figure that the viewer may see, through steps that it may open.
"""

from collections.abc import Iterable
from dataclasses import replace

from calculations.engine.settlement import RESULT_TABLES
from calculations.explain import declared, exceptions, trading
from calculations.explain.context import Context
from calculations.explain.steps import OTHERS_DATA, Row, Step
from calculations.explain.volumes import (
    baselines,
    data_quality,
    disconnections,
    duos,
    flexibility,
    meters,
    sites,
    suppliers,
)

_OF_VOLUMES = (meters, suppliers, disconnections, duos, flexibility, baselines, sites, data_quality)
#: How to explain each (table, column), given a row of the table.
FIGURES = {
    name: explain
    for module in (*_OF_VOLUMES, trading, exceptions)
    for name, explain in module.FIGURES.items()
}


def figure(context: Context, table: str, column: str, row: Row) -> Step:
    """The step that made a figure. One shown to a Party that does not own it stays closed."""
    step = FIGURES[table, column](context, row)
    about = RESULT_TABLES[table]
    if about.public or any(context.viewer.acts_for(row[owner]) for owner in about.owners):
        return step
    return replace(step, open=lambda: OTHERS_DATA)


FIGURES |= declared.explainers(RESULT_TABLES, figure)


def follow(step: Step, path: Iterable[int]) -> list[Step]:
    """A figure, and the input at each position in turn. Raises IndexError if there is none."""
    trail = [step]
    for position in path:
        trail.append(trail[-1].open().input_at(position))
    return trail
