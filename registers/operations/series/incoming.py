"""Incoming Line Loss Factors, held as a line for each day and a shape for each distinct series."""

from collections.abc import Sequence

import polars as pl

from registers import frames
from registers.domain.batches import ROW, Batch
from registers.operations.sql import execute, fetch, listed
from registers.operations.staging import PREVIEW_ROWS, Staging

DAY_COLUMNS = ("distributor", "llf_id", "settlement_date")
DAY = ", ".join(DAY_COLUMNS)
#: A source and a row make one number, their place.
_ROWS_IN_A_SOURCE = 2**40
_SHAPE = ("periods", "factors", "offsets")


class IncomingSeries(Staging):
    """Rules read a view with the rows that `Staging` would hold, so they are written as any other.

    A line of `sent_days` is the rows of one day from one chunk. Its shape lists their periods and
    factors, and how far each is from the day's first `place`. `dropped` numbers those set aside.
    """

    def create(self) -> None:
        place = "(place + cell.distance)"
        execute(
            f"""CREATE TEMP TABLE sent_days AS
            SELECT {DAY}, 0::bigint AS place, 0 AS shape FROM loss_factor_pieces WITH NO DATA;
            ALTER TABLE sent_days ADD line serial, ADD dropped bigint[] DEFAULT '{{}}';
            CREATE TEMP TABLE sent_shapes AS SELECT 0 AS shape, periods, factors,
                '{{}}'::bigint[] AS offsets FROM loss_factor_series WITH NO DATA;
            CREATE INDEX ON sent_shapes (shape);
            CREATE TEMP VIEW {self.name} AS
            SELECT {DAY}, settlement_period, factor, mod({place}, {_ROWS_IN_A_SOURCE}) AS "{ROW}",
                ({place} / {_ROWS_IN_A_SOURCE})::int AS source, line, ordinal
            FROM sent_days JOIN sent_shapes USING (shape), unnest(periods, factors, offsets)
                WITH ORDINALITY AS cell (settlement_period, factor, distance, ordinal)
            WHERE ordinal <> ALL(dropped)"""
        )

    def drop(self) -> None:
        execute(f"DROP VIEW {self.name}; DROP TABLE sent_days, sent_shapes")

    def analyse(self) -> None:
        execute("ANALYZE sent_days, sent_shapes (shape)")

    def add(self, batch: Batch) -> None:
        sources = self.work.submission.sources
        sources.append(batch.source)
        for chunk in batch.chunks():
            self._add(chunk, len(sources) - 1)

    def _add(self, rows: pl.DataFrame, source: int) -> None:
        row = pl.col(ROW).cast(pl.Int64)
        days = rows.group_by(DAY_COLUMNS, maintain_order=True).agg(
            place=row.min() + source * _ROWS_IN_A_SOURCE,
            periods="settlement_period",
            factors="factor",
            offsets=row - row.min(),
        )
        shapes = (
            days.with_row_index("day")
            .group_by(_SHAPE, maintain_order=True)
            .agg("day")
            .with_row_index("shape", self._last_shape() + 1)
        )
        texts = (pl.col(name).cast(pl.List(pl.String)) for name in _SHAPE)
        frames.copy_into("sent_shapes", shapes.select("shape", *texts))
        of_days = shapes.select("shape", "day").explode("day").sort("day")["shape"]
        frames.copy_into("sent_days", days.select(*DAY_COLUMNS, "place", of_days))

    def _last_shape(self) -> int:
        last: int = fetch("SELECT coalesce(max(shape), 0) AS last FROM sent_shapes")[0]["last"]
        return last

    def has_repeats(self, columns: Sequence[str]) -> bool:
        """Whether two rows have one key. Each distinct set of a day's shapes is looked at once."""
        return bool(
            fetch(
                f"""SELECT 1 FROM (
                    SELECT DISTINCT array_agg(shape) AS shapes FROM sent_days GROUP BY {DAY}
                ) AS days WHERE (
                    SELECT count(*) > count(DISTINCT period)
                    FROM unnest(shapes) shape JOIN sent_shapes USING (shape), unnest(periods) period
                ) LIMIT 1"""
            )
        )

    def discard(self, rows: str) -> int:
        [found] = self.fetch(
            f"""WITH new AS NOT MATERIALIZED (SELECT * FROM {self.name}), gone AS (
                SELECT new.line, array_agg(DISTINCT new.ordinal) AS ordinals
                FROM new {rows} GROUP BY new.line
            ), marked AS (
                UPDATE sent_days SET dropped = dropped || ordinals
                FROM gone WHERE gone.line = sent_days.line
            )
            SELECT coalesce(sum(cardinality(ordinals)), 0) AS count FROM gone"""
        )
        return found["count"]

    def llf_ids(self) -> list[str]:
        return [row["llf_id"] for row in fetch("SELECT DISTINCT llf_id FROM sent_days")]

    def keep_only(self, llf_ids: list[str]) -> None:
        """Forget the rows of every other LLF id."""
        execute("DELETE FROM sent_days WHERE llf_id <> ALL(%(ids)s::text[])", {"ids": llf_ids})

    def gather(self) -> None:
        """Leave one line for each day, with nothing dropped."""
        place = f'source::bigint * {_ROWS_IN_A_SOURCE} + "{ROW}"'
        execute(
            f"""WITH gone AS (
                DELETE FROM sent_days WHERE ({DAY}) IN (
                    SELECT {DAY} FROM sent_days GROUP BY {DAY}
                    HAVING count(*) > 1 OR bool_or(dropped <> '{{}}')
                ) RETURNING line
            ), days AS (
                SELECT {DAY}, min({place}) AS place, array_agg({place}) AS places,
                    array_agg(settlement_period) AS periods, array_agg(factor) AS factors
                FROM {self.name} WHERE line IN (SELECT line FROM gone) GROUP BY {DAY}
            ), shaped AS (
                SELECT *, %(last)s + dense_rank() OVER (ORDER BY {listed(_SHAPE)}) AS shape
                FROM (
                    SELECT *, ARRAY(SELECT unnest(places) - place) AS offsets FROM days
                ) AS spaced
            ), shapes AS (
                INSERT INTO sent_shapes
                SELECT DISTINCT ON (shape) shape, {listed(_SHAPE)} FROM shaped
            )
            INSERT INTO sent_days ({DAY}, place, shape) SELECT {DAY}, place, shape FROM shaped""",
            {"last": self._last_shape()},
        )

    def preview(self) -> pl.DataFrame:
        self.gather()
        schema = pl.Schema({ROW: pl.Int64(), "outcome": pl.String(), **self.table.schema})
        sql = f"""
            SELECT new."{ROW}", coalesce((
                SELECT CASE WHEN old.factor = new.factor THEN 'unchanged' ELSE 'changed' END
                FROM {self.stored} old WHERE {self.same_key()}
            ), 'added'), {listed(self.columns, "new")}
            FROM (
                SELECT * FROM {self.name}
                WHERE line IN (SELECT line FROM sent_days ORDER BY place LIMIT {PREVIEW_ROWS})
                ORDER BY source, "{ROW}", ordinal LIMIT {PREVIEW_ROWS}
            ) new ORDER BY new.source, new."{ROW}", ordinal"""
        return pl.concat(frames.select(sql, schema))
