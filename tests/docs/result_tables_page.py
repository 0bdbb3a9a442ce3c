"""Writes docs/result-tables.md: `python -m tests.docs.result_tables_page`."""

from pathlib import Path

from calculations.engine.settlement import RESULT_TABLES

PAGE = Path(__file__).resolve().parents[2] / "docs/result-tables.md"
INTRODUCTION = """\
# Result tables

`export` writes each as UTF-8 CSV, sorted by its keys, with the same bytes for the same inputs.
Figures are rounded on output, with halves going away from zero, and there is no `-0`. A row of
zeros may be left out. Text that a spreadsheet would run as a formula has an apostrophe before it.
"""


def page() -> str:
    lines = [INTRODUCTION]
    for table in RESULT_TABLES.values():
        keys = ", ".join(f"`{key}`" for key in table.keys)
        lines += [f"## {table.name}\n", f"{table.help} Keys: {keys}.\n"]
        lines += ["| Column | Figure | Decimals | In the Code |", "|---|---|---|---|"]
        for figure in table.figures:
            title = ", ".join(filter(None, [figure.title, figure.unit]))
            source = ", ".join(filter(None, [figure.term, figure.paragraph]))
            lines.append(f"| `{figure.name}` | {title} | {figure.places or ''} | {source} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page())
