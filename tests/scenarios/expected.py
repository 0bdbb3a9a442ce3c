"""Holds results against a scenario's expected tables."""

from pathlib import Path

from tests.reference.market import Row, Tables, read_folder

SCENARIOS = Path(__file__).parent
#: A table is compared only for the values of these columns that its expected rows have.
SCOPES = ("settlement_period", "period_start", "kind")
FIGURES = ("mwh", "kwh", "meters", "metering_systems")


def says_something(row: Row) -> bool:
    figures = [value for name, value in row.items() if name.endswith(FIGURES)]
    return not figures or any(value.strip("0.") for value in figures)


def assert_expected(scenario: str, results: Tables) -> None:
    for table, expected in read_folder(SCENARIOS / scenario / "expected").items():
        columns = list(expected[0])
        scope = {name: {row[name] for row in expected} for name in SCOPES if name in columns}
        actual = [
            {name: row[name] for name in columns}
            for row in results[table]
            if all(row[name] in values for name, values in scope.items())
        ]
        assert list(filter(says_something, actual)) == list(filter(says_something, expected)), table
