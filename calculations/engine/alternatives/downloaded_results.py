"""Result tables described as input tables, so that a Party's downloads can be read back."""

from calculations.engine.settlement import RESULT_TABLES
from calculations.engine.table_description import ResultTable
from registers.domain.columns import GSP_GROUP, SETTLEMENT_DATE, SETTLEMENT_PERIOD
from registers.domain.tables import TABLES, Column, Kind, Table

_KNOWN = {
    column.name: column
    for column in (
        SETTLEMENT_DATE,
        SETTLEMENT_PERIOD,
        GSP_GROUP,
        TABLES["metering_systems"]["msid"],
        TABLES["readings"]["period_start"],
        TABLES["readings"]["quality"],
    )
}


def as_input(name: str, *, figures_required: bool) -> Table:
    """A result table's keys and numbers, and the quality of a share."""
    table: ResultTable = RESULT_TABLES[name]
    keys = [_KNOWN.get(key) or Column(key, Kind.CODE) for key in table.keys]
    figures = [
        _KNOWN.get(figure.name)
        or Column(figure.name, Kind.DECIMAL, required=figures_required, places=figure.places or 0)
        for figure in table.figures
        if figure.places is not None or figure.name in _KNOWN
    ]
    return Table(name, table.title, (*keys, *figures), table.keys)
