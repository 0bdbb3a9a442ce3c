"""Finding rows quickly, however large the register.

A small register is searched for any part of any word, and sorted by any column. A large one is
searched by the start of an indexed id and sorted only as an index is. Nothing is ever counted.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from django.db import OperationalError, connection, models, transaction
from django.db.models import Q
from psycopg.errors import QueryCanceled

from registers.domain.columns import METER_KINDS, Kind
from registers.domain.labels import label
from registers.domain.parameters import KNOWN
from registers.models.records import MODELS, NOTHING, Record

#: About ten thousand rows, which can be read through in a few milliseconds.
LARGE_BYTES = 2_000_000
PATIENCE_MS = 3_000
SEARCHED_KINDS = (Kind.TEXT, Kind.CODE, *METER_KINDS)


class TooSlow(Exception):
    """A query that no index served was stopped."""


@contextmanager
def impatient() -> Iterator[None]:
    """Stop any query that would read through a large register, and raise `TooSlow`."""
    try:
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute(f"SET LOCAL statement_timeout = {PATIENCE_MS}; SET LOCAL jit = off")
            yield
            transaction.set_rollback(True)  # so that the limit ends here
    except OperationalError as error:
        if isinstance(error.__cause__, QueryCanceled):
            raise TooSlow from error
        raise


def large_tables() -> set[str]:
    """The registers that are too large to read through, going by their size on disk."""
    with connection.cursor() as cursor:
        sizes = ", ".join(f"('{name}', {model.size_sql()})" for name, model in MODELS.items())
        cursor.execute(
            f"SELECT name FROM (VALUES {sizes}) AS sizes (name, size) WHERE size > %s",
            [LARGE_BYTES],
        )
        return {name for (name,) in cursor.fetchall()}


def indexed_columns(model: type[Record]) -> set[str]:
    """The columns that a B-tree index begins with."""
    plain = [i for i in model._meta.indexes if type(i) is models.Index and not i.condition]
    return {model.table.key[0], *(index.fields[0] for index in plain if index.fields)}


def tidy(text: str) -> str:
    """What was typed, less the spaces that people put in an MSID."""
    text = " ".join(text.replace("\0", "").split())
    digits = text.replace(" ", "")
    if not (digits.isascii() and digits.isdigit()):
        return text
    return digits[-13:] if len(digits) == 21 else digits


def matching(model: type[Record], text: str, *, large: bool, among: tuple[str, ...] = ()) -> Q:
    """The rows in which an id or a name matches, in any such column or those given."""
    columns = [
        column
        for column in model.table.columns
        if column.kind in SEARCHED_KINDS and (not among or column.name in among)
    ]
    if not large:
        tests = [Q(**{f"{column.name}__icontains": text}) for column in columns]
        if model.table.name == "parameters":  # which pages know by their titles
            tests.append(Q(name__in=[n for n in KNOWN if text.casefold() in label(n).casefold()]))
    else:
        usable = indexed_columns(model)
        if model.owner and len(model.table.key) > 1:
            # A Party's id is on too many rows to search for, but an index can step over it.
            stepped = model.table.key[1:2] if model.table.key[0] == model.owner else ()
            usable = {*usable, *stepped} - {model.owner}
        tests = [
            Q(**{f"{column.name}__startswith": start})
            for column in columns
            if column.name in usable
            for start in sorted({text, text.upper()})
        ]
    return Q(NOTHING, *tests, _connector=Q.OR)
