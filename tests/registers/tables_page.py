"""Writes docs/tables.md from the tables' definitions: `python -m tests.registers.tables_page`."""

from collections.abc import Iterator
from pathlib import Path

from registers.domain.parameters import KNOWN
from registers.domain.tables import TABLES, Column, Kind

PAGE = Path(__file__).parents[2] / "docs" / "tables.md"

INTRODUCTION = """\
# Input tables

<!-- Made from registers/domain/tables by `python -m tests.registers.tables_page`. -->

A table is the same whether it arrives by form, upload, API or `load`. No table is required.
`effective_to` is inclusive, and empty means open. Lists in a cell are separated by spaces. Instants
are UTC. A file may leave out a column that is not required. A row with the same key as a stored
row amends it. [Registers](registers.md) has the rules, and who may submit what.
"""


def _values(column: Column) -> str:
    if column.kind is Kind.CHOICE:
        words = ", ".join(f"`{choice}`" for choice in column.choices)
    else:
        words = column.kind.value + (f", to {column.places} places" if column.places else "")
    limits = {"from": column.minimum, "up to": column.maximum}
    words += "".join(f", {word} {limit}" for word, limit in limits.items() if limit is not None)
    return f"a list: {words}" if column.many else words


def _lines() -> Iterator[str]:
    yield INTRODUCTION
    yield " · ".join(f"[{name}](#{name})" for name in sorted(TABLES))
    for name, table in sorted(TABLES.items()):
        key = ", ".join(f"`{column}`" for column in table.key)
        yield f"\n## {name}\n\n{f'{table.title}. {table.help}'.strip()} Key: {key}.\n"
        yield "| Column | Values | Required | Meaning |\n|---|---|---|---|"
        for column in table.columns:
            required = "yes" if column.required else "no"
            yield f"| `{column.name}` | {_values(column)} | {required} | {column.help} |"
        if name == "parameters":
            yield "\n| Parameter | Values |\n|---|---|"
            yield from (f"| `{known}` | {values.description} |" for known, values in KNOWN.items())


def page() -> str:
    return "\n".join(_lines()) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page())
