"""Reading DATABASE_URL and REDIS_URL. A message quotes no part of one, since it has a password."""

import re
from typing import Any
from urllib.parse import parse_qs, urlsplit

import dj_database_url
import psycopg
import redis
from psycopg.conninfo import make_conninfo

from settlement_portal.errors import CannotProceed

_EXAMPLES = {
    "DATABASE_URL": "postgres://USER:PASSWORD@HOST:5432/DATABASE",
    "REDIS_URL": "redis://:PASSWORD@HOST:6379/0, rediss:// for TLS, or unix:///PATH",
}
_DJANGOS_OPTIONS = {"assume_role", "isolation_level", "pool", "server_side_binding"}


def database(url: str) -> dict[str, Any]:
    url = _well_formed("DATABASE_URL", url, "postgres", "postgresql", "pgsql")
    try:
        found = dict(dj_database_url.parse(url))
        options: Any = found.get("OPTIONS", {})
        make_conninfo(**{name: options[name] for name in options.keys() - _DJANGOS_OPTIONS})
    except (ValueError, psycopg.Error):
        raise _refusal("DATABASE_URL", _bad_option(url)) from None
    if not found["NAME"] and "service" not in options:
        raise _refusal("DATABASE_URL", "names no database")
    return found


def redis_url(url: str) -> str:
    url = _well_formed("REDIS_URL", url, "redis", "rediss", "unix")
    if not url.startswith("unix:") and not re.fullmatch(r"/?\d*/?", urlsplit(url).path):
        raise _refusal("REDIS_URL", "does not end in a database's number")
    try:
        redis.ConnectionPool.from_url(url).make_connection()  # which connects to nothing yet
    except (ValueError, TypeError, redis.RedisError):
        raise _refusal("REDIS_URL", _bad_option(url)) from None
    return url


def _well_formed(variable: str, url: str, *schemes: str) -> str:
    url = url.strip()
    if not url.startswith(tuple(f"{scheme}://" for scheme in schemes)):
        raise _refusal(variable, f"does not begin with {schemes[0]}://")
    try:
        parts = urlsplit(url)
        _ = parts.port
    except ValueError:
        raise _refusal(variable, "has a host or a port that cannot be read") from None
    # Part of the password would be taken for the host or the database, and shown in errors.
    if "#" in url or (parts.netloc and "@" in parts.path):
        raise _refusal(variable, "has a # or an @ out of place")
    return url


def _bad_option(url: str) -> str:
    """An @ after the ? means that the options may really be the end of the password."""
    query = urlsplit(url).query
    names = "" if "@" in query else ", ".join(parse_qs(query, keep_blank_values=True))
    return "has an unknown option, or one with a wrong value" + f", among: {names}" * bool(names)


def _refusal(variable: str, fault: str) -> CannotProceed:
    return CannotProceed(
        f"{variable} {fault}. Write it like {_EXAMPLES[variable]}. In a password, write / as %2F, "
        "? as %3F, # as %23, @ as %40, [ as %5B and % as %25."
    )
