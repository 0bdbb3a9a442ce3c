"""The explanation of a figure whose declaration gives its formula."""

from collections.abc import Callable, Mapping
from functools import partial

from calculations.engine.settlement import RESULT_TABLES
from calculations.engine.table_description import Figure, ResultTable
from calculations.explain.context import Context, first
from calculations.explain.steps import Row, Step, Working

Explainer = Callable[[Context, Row], Step]
#: Gives the step of a table's column, for a row with its keys.
Opener = Callable[[Context, str, str, Row], Step]


def explainers(
    tables: Mapping[str, ResultTable], opener: Opener
) -> dict[tuple[str, str], Explainer]:
    return {
        (table.name, figure.name): partial(_explain, table, figure, opener)
        for table in tables.values()
        for figure in table.figures
        if figure.formula
    }


def _explain(table: ResultTable, figure: Figure, opener: Opener, x: Context, keys: Row) -> Step:
    formula, rows = figure.formula, table.rows and table.rows(x.volumes)
    assert formula is not None
    assert rows is not None
    row = {
        **keys,
        **first(rows.filter(**{name: keys[name] for name in table.keys if name in rows})),
    }
    opened = (
        [each.name for each in RESULT_TABLES[table.made_from].figures] if table.made_from else []
    )
    own = [each.name for each in table.figures if each is not figure and each.formula]

    def term(name: str) -> Step:
        if name in (*own, *opened):
            return opener(x, table.name if name in own else table.made_from, name, row)
        return Step(name.replace("_", " ").capitalize(), row[name], open=Working)

    def working() -> Working:
        return Working.of(formula, {name: term(name) for name in formula.names})

    return Step(figure.title, row[figure.name], figure.unit, figure.paragraph, working)
