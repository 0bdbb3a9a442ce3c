"""Plain SQL, for checks and writes that work on whole sets of rows."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from django.conf import settings
from django.db import InterfaceError, OperationalError, connection
from psycopg.errors import LockNotAvailable

from registers import patience
from registers.domain.tables import Table
from registers.models.constraints import NOT_A_PREVIEW


def expand(sql: str) -> str:
    """Spell out `days(row)`, our one shorthand: the range of a row's Settlement Days."""
    return re.sub(r"\bdays\((\w+)\)", r"daterange(\1.effective_from, \1.effective_to, '[]')", sql)


def days_of(table: Table, row: str) -> str:
    """The range of Settlement Days that a row of any table applies to."""
    if "effective_to" in table.schema:
        return f"days({row})"
    if "settlement_date" in table.schema:
        return f"daterange({row}.settlement_date, {row}.settlement_date, '[]')"
    first = f"{row}.effective_from" if "effective_from" in table.schema else "NULL"
    return f"daterange({first}, NULL)"


def same_values(table: Table, columns: Iterable[str], one: str, other: str) -> str:
    """Two rows agree in some columns. Plain equality, where it will do, lets an index serve."""
    return " AND ".join(
        f'{one}."{name}" {"=" if table[name].required else "IS NOT DISTINCT FROM"} {other}."{name}"'
        for name in columns
    )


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
    """Take advisory locks until the transaction ends, in one order so that none can deadlock.

    The wait is limited by the connection's `lock_timeout`. A preview takes none.
    """
    execute(
        "SELECT pg_advisory_xact_lock(hashtextextended(name, 0))"
        f" FROM unnest(%(names)s::text[]) AS name WHERE {NOT_A_PREVIEW}",
        {"names": sorted(set(names))},
    )


def is_lock_timeout(error: BaseException) -> bool:
    return isinstance(error.__cause__, LockNotAvailable)


@contextmanager
def turn(name: str, *, wait: bool = False) -> Iterator[bool]:
    """Whether this connection has a lock that no other holds. It keeps it across transactions.

    The lock goes with the connection, so a lost worker holds nothing up.
    """
    key = "hashtextextended(%(name)s, 0)"
    take = f"pg_advisory_lock({key}) IS NOT NULL" if wait else f"pg_try_advisory_lock({key})"
    (row,) = fetch(f"SELECT {take} AS taken", {"name": name})
    try:
        yield row["taken"]
    finally:
        if row["taken"]:
            with suppress(OperationalError, InterfaceError):
                execute(f"SELECT pg_advisory_unlock({key})", {"name": name})


def lock_seconds() -> int:
    """How long the present request, command or task may wait for a lock."""
    seconds: int = settings.LOCK_SECONDS
    return min(seconds, settings.REQUEST_LOCK_SECONDS) if patience.is_answering() else seconds
