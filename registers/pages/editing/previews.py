"""Charts of what rows would do, shown before they are saved.

The registers do not know the calculations, so a page that does adds its preview here.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import polars as pl

from registers.actors import Actor
from registers.pages.common.charts import Chart


@dataclass(frozen=True)
class Preview:
    chart: Chart
    explanation: str
    warning: str = ""


#: By table. Each is given rows that have passed every rule, for this actor.
PREVIEWS: dict[str, Callable[[pl.DataFrame, Actor], Iterable[Preview]]] = {}


def previews_of(table_name: str, rows: pl.DataFrame, actor: Actor) -> list[Preview]:
    return list(PREVIEWS[table_name](rows, actor)) if table_name in PREVIEWS else []
