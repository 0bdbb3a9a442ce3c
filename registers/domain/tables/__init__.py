"""Every input table, by name. A table is the same by browser, API or command."""

from registers.domain.columns import Column, Kind, Table
from registers.domain.discovery import import_all

TABLES: dict[str, Table] = {
    table.name: table
    for module in import_all(__name__)
    for table in vars(module).values()
    if isinstance(table, Table)
}

__all__ = ["TABLES", "Column", "Kind", "Table"]
