"""A register's incoming rows in a temporary table, and the set-based writes made from it."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any

import polars as pl
from django.db import connection

from registers import frames
from registers.domain.batches import ROW, Batch
from registers.domain.columns import METER_KINDS
from registers.models.constraints import METER_LOCKS, meter_lock
from registers.models.records import Record
from registers.operations.base import METERS_IN_A_NOTE, Work
from registers.operations.sql import days_of, execute, fetch, listed, same_values

PREVIEW_ROWS = 500
#: After adding this many rows, the planner is told of them before any rule runs.
ROWS_WORTH_ANALYSING = 5000


class Staging:
    """One table's part in a submission. In its SQL, `new` is an incoming row and `old` a stored."""

    def __init__(self, model: type[Record], work: Work, params: Mapping[str, Any]) -> None:
        self.model, self.table, self.work, self.params = model, model.table, work, params
        self.stored = self.table.name
        self.name = f"new_{self.stored}"
        self.columns = list(self.table.schema)
        self.meter_columns = [c for c in self.table.columns if c.kind in METER_KINDS]

    def execute(self, sql: str, **params: Any) -> int:
        return execute(sql, {**self.params, **params})

    def fetch(self, sql: str, **params: Any) -> list[dict[str, Any]]:
        return fetch(sql, {**self.params, **params})

    def same_key(self, one: str = "old", other: str = "new") -> str:
        return same_values(self.table, self.table.key, one, other)

    def same_row(self, one: str = "old", other: str = "new", *, but: str = "") -> str:
        rest = [name for name in self.columns if name not in (*self.table.key, but)]
        same = f"({listed(rest, one)}) IS NOT DISTINCT FROM ({listed(rest, other)})"
        return f"{self.same_key(one, other)} AND {same if rest else 'true'}"

    def create(self) -> None:
        execute(
            f"CREATE TEMP TABLE {self.name} AS SELECT {listed(self.columns)},"
            f' 0::bigint AS "{ROW}", 0 AS source FROM {self.stored} WITH NO DATA'
        )

    def drop(self) -> None:
        execute(f"DROP TABLE {self.name}")

    def analyse(self) -> None:
        execute(f"ANALYZE {self.name}")

    def has_repeats(self, columns: Sequence[str]) -> bool:
        """Whether two rows agree in these columns."""
        alike = f"GROUP BY {listed(columns)} HAVING count(*) > 1"
        return bool(self.fetch(f"SELECT 1 FROM {self.name} {alike} LIMIT 1"))

    def add(self, batch: Batch) -> None:
        """Copy a batch in. Each row has its source's place in the submission's list."""
        sources = self.work.submission.sources
        sources.append(batch.source)
        for chunk in batch.chunks():
            rows = chunk.select(*self.columns, ROW, source=pl.lit(len(sources) - 1))
            frames.copy_into(self.name, rows)

    def sources_of(self, batches: Iterable[Batch]) -> list[int]:
        """The values of `source` that these batches' rows have."""
        names = {batch.source for batch in batches}
        return [n for n, name in enumerate(self.work.submission.sources) if name in names]

    def locks(self) -> list[str]:
        """The locks of the meters that the rows name or replace, or else of the whole table."""
        if not self.meter_columns:
            return [self.stored]
        if self.fetch(f"SELECT 1 FROM {self.name} OFFSET {METER_LOCKS * 100} LIMIT 1"):
            return [f"meters:{number}" for number in range(METER_LOCKS)]
        found = self.fetch(
            f"""SELECT DISTINCT {meter_lock("meter")} AS number
            FROM (
                SELECT unnest({self._meters("new")}) AS meter FROM {self.name} new
                UNION ALL SELECT unnest({self._meters("old")}) FROM {self.stored} old
                WHERE old.id = ANY(%(replaced)s::bigint[])
            ) AS named WHERE meter IS NOT NULL"""
        )
        return [f"meters:{row['number']}" for row in found]

    def discard(self, rows: str) -> int:
        """Take out of the submission the rows that a `FROM new ...` clause finds."""
        return self.execute(
            f"""WITH new AS NOT MATERIALIZED (SELECT ctid AS place, * FROM {self.name})
            DELETE FROM {self.name} WHERE ctid = ANY(ARRAY(SELECT new.place FROM new {rows}))"""
        )

    def preview(self) -> pl.DataFrame:
        schema = pl.Schema({ROW: pl.Int64(), "outcome": pl.String(), **self.table.schema})
        sql = f"""
            SELECT new."{ROW}", CASE WHEN old.id IS NULL THEN 'added'
                WHEN {self.same_row()} THEN 'unchanged' ELSE 'changed' END,
                {listed(self.columns, "new")}
            FROM (SELECT * FROM {self.name} ORDER BY source, "{ROW}" LIMIT {PREVIEW_ROWS}) new
            LEFT JOIN {self.stored} old ON {self.same_key()} ORDER BY new.source, new."{ROW}" """
        return pl.concat(frames.select(sql, schema))

    def discard_unchanged(self) -> int:
        return self.execute(
            f"DELETE FROM {self.name} new USING {self.stored} old WHERE {self.same_row()}"
        )

    def amend(self) -> int:
        """Overwrite the stored rows that share a key with a new one."""
        pairs = f"FROM {self.name} new JOIN {self.stored} old ON {self.same_key()}"
        touched = f"range_merge({self._days('old')}, {self._days('new')})"
        if "effective_to" in self.columns:
            # Where only the end moves, only the days between the two ends are touched.
            touched = f"""CASE WHEN {self.same_row(but="effective_to")}
                THEN (days(old) + days(new)) - (days(old) * days(new)) ELSE {touched} END"""
        meters = f"{self._meters('old')} || {self._meters('new')}"
        if not self._note(touched, meters, pairs):
            return 0
        return self.execute(
            f"""UPDATE {self.stored} old SET ({listed(self.columns)}, submission_id)
            = ({listed(self.columns, "new")}, {self.work.submission.pk})
            FROM {self.name} new WHERE {self.same_key()}"""
        )

    def insert(self) -> int:
        """Add the rows with new keys, in key order so that indexes fill page by page."""
        fresh = f"""FROM {self.name} new
            WHERE NOT EXISTS (SELECT FROM {self.stored} old WHERE {self.same_key()})"""
        if not self._note(self._days("new"), self._meters("new"), fresh):
            return 0
        self._mark_last_id()
        # OFFSET has the search end before the first write, or it might scan the growing table.
        added = self.execute(
            f"""INSERT INTO {self.stored} ({listed(self.columns)}, submission_id)
            SELECT {listed(self.columns)}, {self.work.submission.pk}
            FROM (SELECT {listed(self.columns)} {fresh} OFFSET 0) AS fresh
            ORDER BY {listed(self.table.key)}"""
        )
        if added >= ROWS_WORTH_ANALYSING:
            execute(f"ANALYZE (SKIP_LOCKED) {self.stored}")
        return added

    def remove(self, condition: str) -> int:
        """Take out the stored rows that meet a condition."""
        rows = f"FROM {self.stored} old WHERE {condition}"
        if not self._note(self._days("old"), self._meters("old"), rows):
            return 0
        return self.execute(f"DELETE {rows}")

    def cut(self, taken: str) -> int:
        """Take days away from stored rows. The query gives an `id` and `days` for each cut.

        A row keeps the days before a cut and, as a further row, any after it.
        """
        count = self.execute(
            f"""CREATE TEMP TABLE cuts AS SELECT id, range_agg(days) AS days
            FROM ({taken}) AS taken GROUP BY id"""
        )
        if count:
            rows = f"FROM cuts JOIN {self.stored} old USING (id)"
            self._note("range_merge(cuts.days) * days(old)", self._meters("old"), rows)
            self._mark_last_id()
            rest = [name for name in self.columns if not name.startswith("effective_")]
            self.execute(
                f"""WITH piece AS (
                    SELECT old.*, lower(kept) AS first_day, upper(kept) - 1 AS last_day
                    {rows}, unnest(multirange(days(old)) - cuts.days) AS kept
                    WHERE lower(kept) <= '{date.max}'
                ), resumed AS (
                    INSERT INTO {self.stored}
                        ({listed(rest)}, effective_from, effective_to, submission_id)
                    SELECT {listed(rest)}, first_day, last_day, {self.work.submission.pk}
                    FROM piece WHERE first_day > effective_from
                ), ended AS (
                    UPDATE {self.stored} old
                    SET effective_to = last_day, submission_id = {self.work.submission.pk}
                    FROM piece WHERE piece.id = old.id AND first_day = old.effective_from
                )
                DELETE FROM {self.stored} old USING cuts
                WHERE cuts.id = old.id AND cuts.days @> old.effective_from"""
            )
        execute("DROP TABLE cuts")
        return count

    def _days(self, row: str) -> str:
        return days_of(self.table, row)

    def _mark_last_id(self) -> None:
        """Note the highest id before any row is added, for a preview to find the new ones by."""
        if self.stored not in self.work.last_ids:
            [row] = fetch(f"SELECT coalesce(max(id), 0) AS id FROM {self.stored}")
            self.work.last_ids[self.stored] = row["id"]

    def _meters(self, row: str) -> str:
        single = [column.name for column in self.meter_columns if not column.many]
        lists = [f'{row}."{column.name}"' for column in self.meter_columns if column.many]
        return " || ".join([f"ARRAY[{listed(single, row)}]::text[]", *lists])

    def _note(self, days: str, meters: str, rows: str) -> int:
        """Note the days and meters of the rows about to be written, and count those rows."""
        [span] = self.fetch(
            f"""SELECT count(*), min(lower(days)) AS first, max(upper(days)) - 1 AS last,
                bool_or(lower_inf(days)) AS no_first, bool_or(upper_inf(days)) AS no_last
            FROM (SELECT {days} AS days {rows} OFFSET 0) AS touched"""
        )
        if not span["count"]:
            return 0
        named = None
        if self.meter_columns and span["count"] <= METERS_IN_A_NOTE * 50:
            found = self.fetch(f"SELECT DISTINCT unnest({meters}) AS id {rows}")
            named = {row["id"] for row in found} - {None}
        first = None if span["no_first"] else span["first"]
        self.work.note(self.stored, first, None if span["no_last"] else span["last"], named)
        return span["count"]


def tune_transaction() -> None:
    """Set this transaction up for large joins, most of which run only once."""
    with connection.cursor() as cursor:
        cursor.execute("SET LOCAL jit = off; SET LOCAL work_mem = '128MB'")
