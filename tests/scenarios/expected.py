"""Holds results against a scenario's expected tables."""

from datetime import datetime, timedelta
from pathlib import Path

from tests.reference.market import Row, Tables, read_folder, stamp

SCENARIOS = Path(__file__).parent
FIGURES = ("mwh", "kwh", "meters", "metering_systems")
HALF_HOUR = timedelta(minutes=30)


def says_something(row: Row) -> bool:
    figures = [value for name, value in row.items() if name.endswith(FIGURES)]
    return not figures or any(value.strip("0.") for value in figures)


def periods_in(cell: str) -> list[str]:
    spans = (span.split("-") for span in cell.split())
    return [str(n) for span in spans for n in range(int(span[0]), int(span[-1]) + 1)]


def starts_in(cell: str) -> list[str]:
    ends = [datetime.fromisoformat(end) for end in cell.split("/")]
    return [stamp(ends[0] + n * HALF_HOUR) for n in range((ends[-1] - ends[0]) // HALF_HOUR + 1)]


def row_for_each_period(rows: list[Row]) -> list[Row]:
    """In order of time, and within a period in the order given."""
    for name, each_in, order in (
        ("settlement_period", periods_in, int),
        ("period_start", starts_in, str),
    ):
        if name in rows[0]:
            spread = [row | {name: period} for row in rows for period in each_in(row[name])]
            return sorted(spread, key=lambda row: order(row[name]))
    return rows


def assert_expected(scenario: str, results: Tables) -> None:
    tables = read_folder(SCENARIOS / scenario / "expected")
    assert tables, f"{scenario} expects nothing"
    for table, listed in tables.items():
        expected = row_for_each_period(listed)
        actual = [{name: row[name] for name in listed[0]} for row in results[table]]
        assert list(filter(says_something, actual)) == list(filter(says_something, expected)), table
