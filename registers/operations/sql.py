"""Plain SQL, for checks and writes that work on whole sets of rows."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from django.db import InterfaceError, OperationalError, connection


def expand(sql: str) -> str:
    """Spell out `days(row)`, our one shorthand: the range of a row's Settlement Days."""
    return re.sub(r"\bdays\((\w+)\)", r"daterange(\1.effective_from, \1.effective_to, '[]')", sql)


def reads(sql: str, table: str) -> bool:
    """Whether a query looks at a table."""
    return bool(re.search(rf"(FROM|JOIN) {table}\b", sql))


def execute(sql: str, params: Mapping[str, Any] | None = None) -> int:
    """Run a statement, and return the number of rows it touched."""
    with connection.cursor() as cursor:
        cursor.execute(expand(sql), params or None)
        return cursor.rowcount


def fetch(sql: str, params: Mapping[str, Any] | None = None) -> list[dict[str, Any]]:
    with connection.cursor() as cursor:
        cursor.execute(expand(sql), params or None)
        names = [column.name for column in cursor.description]
        return [dict(zip(names, row, strict=True)) for row in cursor.fetchall()]


def listed(columns: Iterable[str], alias: str = "") -> str:
    return ", ".join(f'{alias}."{name}"' if alias else f'"{name}"' for name in columns)


def lock(names: Iterable[str]) -> None:
    """Take advisory locks until the transaction ends, in one order so that none can deadlock."""
    execute(
        "SELECT pg_advisory_xact_lock(hashtextextended(name, 0))"
        " FROM unnest(%(names)s::text[]) AS name",
        {"names": sorted(set(names))},
    )


@contextmanager
def turn(name: str) -> Iterator[bool]:
    """Whether this connection has a lock that no other holds. It keeps it across transactions.

    The lock goes with the connection, so a lost worker holds nothing up.
    """
    key = "hashtextextended(%(name)s, 0)"
    (row,) = fetch(f"SELECT pg_try_advisory_lock({key}) AS taken", {"name": name})
    try:
        yield row["taken"]
    finally:
        if row["taken"]:
            with suppress(OperationalError, InterfaceError):
                execute(f"SELECT pg_advisory_unlock({key})", {"name": name})
