"""Which stored files a database lists, and which of them a store lacks.

It reads tables and not models, since an upgrade asks before it has migrated anything.
"""

import re
from collections.abc import Iterable, Iterator

from django.db import connection

from calculations.ingest.sweeping import FOLDERS, STORED_PATH, file_columns, paths_in
from calculations.store.files import SET_ASIDE, Store, StoredFile, StoreError

_COPY = re.compile(r"COPY \S+\.(?P<table>\w+) \((?P<columns>.+)\) FROM stdin;")


def listing_columns() -> dict[str, list[str]]:
    """For each table, the columns that may name a stored file."""
    return {model._meta.db_table: columns for model, columns in file_columns().items()}


def in_database() -> set[str]:
    wanted, paths = listing_columns(), set()
    with connection.cursor() as cursor:
        for table in wanted.keys() & set(connection.introspection.table_names()):
            cursor.execute(f"SELECT * FROM {table}")
            names = [column.name for column in cursor.description]
            for row in cursor:
                paths |= _named(dict(zip(names, row, strict=True)), wanted[table])
    return paths


def in_dump(lines: Iterable[str]) -> set[str]:
    """From the lines, without their ends, that `pg_restore` makes of those tables."""
    wanted, paths = listing_columns(), set()
    columns: list[str] = []
    names: list[str] = []
    for line in lines:
        if line == "\\.":
            names = []
        elif names:
            paths |= _named(dict(zip(names, line.split("\t"), strict=True)), columns)
        elif copy := _COPY.fullmatch(line):
            names = copy["columns"].replace('"', "").split(", ")
            columns = wanted.get(copy["table"], [])
    return paths


def _named(row: dict[str, object], columns: list[str]) -> set[str]:
    if row.get("retired") in (True, "t"):  # it is needed only if some run pinned it
        return set()
    return {path for name in columns for path in paths_in(str(row.get(name)))}


def held_by(store: Store) -> set[str]:
    found = (
        path.removeprefix(f"{store.root}/").removeprefix(f"{SET_ASIDE}/")
        for folder in (*FOLDERS, SET_ASIDE)
        for path in store.fs.find(f"{store.root}/{folder}")
    )
    return set(filter(STORED_PATH.fullmatch, found))


def faults(store: Store, listed: set[str]) -> Iterator[str]:
    """Each of those files, and of those that they pin in turn, that is missing or damaged."""
    seen, waiting = set(listed), sorted(listed)
    for path in waiting:
        match = STORED_PATH.fullmatch(path)
        assert match is not None
        try:
            data = store.read_bytes(StoredFile(path, match["checksum"], rows=0))
        except StoreError:
            is_there = any(store.get(place) is not None for place in (path, f"{SET_ASIDE}/{path}"))
            yield f"{path} is {'damaged' if is_there else 'missing'}."
            continue
        if path.endswith(".json"):
            waiting += sorted(pinned := paths_in(data.decode()) - seen)
            seen |= pinned
