"""Refuses a connection pooler that does not give each client a session of its own.

A worker's lock on a step lasts for its session. Were sessions shared, two workers could hold one
lock, and a dead worker's would never go.
"""

from typing import Any

import psycopg

from settlement_portal.errors import CannotProceed

#: The addresses of poolers that this process has found to be in session mode.
_sound: set[tuple[str, int, str]] = set()


class SharedSessions(CannotProceed):
    """The database is behind a pooler in transaction or statement mode."""


def require_own_session(connection: Any) -> None:
    """Check a connection that Django has just opened, before anything is set on it."""
    own: psycopg.Connection[Any] = connection.connection
    address = own.info.host, own.info.port, own.info.dbname
    # A pooler makes up the process id that it greets a client with.
    if address in _sound or _backend(own) == own.info.backend_pid:
        return
    with psycopg.connect(**connection.get_connection_params(), autocommit=True) as other:
        # In this order, neither reusing the last backend nor taking them in turn looks private.
        seen = {(each is own, _backend(each)) for each in (own, own, other, own, other, other)}
    if len(seen) == len({backend for _, backend in seen}) == 2:
        _sound.add(address)
        return
    connection.close()
    raise SharedSessions(
        "DATABASE_URL leads to a connection pooler in transaction or statement mode, which breaks "
        "the locks that keep runs and upgrades apart. Set its pool_mode to session, or name "
        "PostgreSQL itself. Nothing was changed."
    )


def _backend(connection: psycopg.Connection[Any]) -> int:
    return int(connection.execute("SELECT pg_backend_pid()").fetchall()[0][0])
