"""Writes incoming Line Loss Factors. Each distinct pair of old and new series is compared once."""

from registers.models.series import LAST_ID, near_ids
from registers.operations.series.incoming import DAY, IncomingSeries
from registers.operations.sql import execute, fetch

#: After writing this many pieces, the planner is told of them.
PIECES_WORTH_ANALYSING = 200

_PIECE = f"{DAY}, series_id, id_base, submission_id"


def _series(factor: str, among: str = "true") -> str:
    """SQL that aggregates some rows' `period` and factor to their series' id, or null for none."""
    order = f"ORDER BY period) FILTER (WHERE {among})"
    return f"loss_factor_series_id(array_agg(period {order}, array_agg({factor} {order})"


class SeriesStaging(IncomingSeries):
    """`discard_unchanged`, `amend` and `insert` are called in that order, and count periods."""

    def remove(self, condition: str) -> int:
        """Rows are only ever taken out by their ids."""
        return super().remove(f"{condition} AND {near_ids('old', '%(replaced)s')}")

    def discard_unchanged(self) -> int:
        """Also leaves in `sent_outcomes` the stored series that each day meets, and what is new."""
        self.gather()
        self._mark_last_id()
        execute(
            f"""CREATE TEMP TABLE sent_meetings AS
            SELECT line, shape, piece.id AS piece, series_id
            FROM sent_days JOIN loss_factor_pieces piece USING ({DAY}) WHERE superseded_at IS NULL;
            ANALYZE sent_meetings;

            CREATE TEMP TABLE sent_outcomes AS
            SELECT lines, outcome.* FROM (
                SELECT shape, held, array_agg(line) AS lines FROM sent_days LEFT JOIN (
                    SELECT line, array_agg(series_id ORDER BY series_id) AS held
                    FROM sent_meetings GROUP BY line
                ) AS met USING (line) GROUP BY shape, held
            ) AS alike JOIN sent_shapes sent USING (shape), LATERAL (
                SELECT array_agg(ordinal) FILTER (WHERE old = new) AS unchanged,
                    {_series("new", "old IS NULL")} AS series_id,
                    count(*) FILTER (WHERE old IS NULL) AS added,
                    min(period) FILTER (WHERE old IS NULL) AS first,
                    max(period) FILTER (WHERE old IS NULL) AS last
                FROM unnest(sent.periods, sent.factors)
                    WITH ORDINALITY AS cell (period, new, ordinal)
                LEFT JOIN (
                    SELECT stored.* FROM loss_factor_series series,
                        unnest(series.periods, series.factors) AS stored (period, old)
                    WHERE series.id = ANY(held)
                ) AS stored USING (period)
            ) AS outcome;

            UPDATE sent_days SET dropped = unchanged FROM (
                SELECT unnest(lines) AS line, unchanged FROM sent_outcomes
                WHERE unchanged IS NOT NULL
            ) AS same WHERE same.line = sent_days.line"""
        )
        return self._total("cardinality(lines) * cardinality(unchanged)", "sent_outcomes")

    def amend(self) -> int:
        """Split each piece that differs in three: what it keeps, what it was, and what it is."""
        execute(
            f"""CREATE TEMP TABLE sent_splits AS
            WITH pairs AS MATERIALIZED (
                SELECT pieces, split.* FROM (
                    SELECT shape, series_id, array_agg(piece) AS pieces
                    FROM sent_meetings GROUP BY shape, series_id
                ) AS alike JOIN sent_shapes sent USING (shape)
                JOIN loss_factor_series series ON series.id = series_id, LATERAL (
                    SELECT count(*) FILTER (WHERE old <> new) AS changed,
                        {_series("old", "(old <> new) IS NOT TRUE")} AS kept,
                        {_series("old", "old <> new")} AS before,
                        {_series("new", "old <> new")} AS after
                    FROM unnest(series.periods, series.factors) AS stored (period, old)
                    LEFT JOIN unnest(sent.periods, sent.factors) AS cell (period, new)
                    USING (period) HAVING bool_or(old <> new)
                ) AS split
            )
            SELECT unnest(pieces) AS id, changed, kept, before, after FROM pairs;
            ANALYZE sent_splits"""
        )
        changed = self._total("changed", "sent_splits")
        if changed:
            own = self.work.submission.pk
            self._write(
                f"""WITH superseded AS (
                    UPDATE loss_factor_pieces piece
                    SET series_id = before, superseded_at = now(), superseded_by = {own}
                    FROM sent_splits split WHERE split.id = piece.id AND superseded_at IS NULL
                    RETURNING piece.*, kept, after
                )""",
                f"""SELECT {DAY}, part.series_id, id_base, part.submission_id FROM superseded,
                    LATERAL (VALUES (kept, submission_id), (after, {own}))
                    AS part (series_id, submission_id)
                WHERE part.series_id IS NOT NULL""",
            )
        execute("DROP TABLE sent_splits, sent_meetings")
        return changed

    def insert(self) -> int:
        """Add a piece for each day's new periods. Their ids run on in the order of the key."""
        added = self._total("cardinality(lines) * added", "sent_outcomes")
        if added:
            self._write(
                """WITH fresh AS (
                    SELECT unnest(lines) AS line, series_id, first, last
                    FROM sent_outcomes WHERE added > 0
                )""",
                f"""SELECT {DAY}, series_id, {self.work.last_ids[self.stored]} - last
                    + sum(last - first + 1) OVER (ORDER BY {DAY} ROWS UNBOUNDED PRECEDING),
                    {self.work.submission.pk}
                FROM fresh JOIN sent_days USING (line)""",
            )
        execute("DROP TABLE sent_outcomes")
        return added

    def _write(self, preamble: str, pieces: str) -> None:
        """Add the pieces that a query gives, and note each unbroken run of their days."""
        runs = fetch(
            f"""{preamble}, written AS (
                INSERT INTO loss_factor_pieces ({_PIECE}) {pieces} ORDER BY {DAY}
                RETURNING settlement_date AS day
            )
            SELECT min(day) AS first, max(day) AS last, sum(count) AS count FROM (
                SELECT day, count(*), day - row_number() OVER (ORDER BY day)::int AS run
                FROM written GROUP BY day
            ) AS days GROUP BY run ORDER BY run"""
        )
        for run in runs:
            self.work.note(self.stored, run["first"], run["last"])
        if sum(run["count"] for run in runs) >= PIECES_WORTH_ANALYSING:
            execute("ANALYZE (SKIP_LOCKED) loss_factor_pieces, loss_factor_series (id)")

    def _total(self, term: str, table: str) -> int:
        return int(fetch(f"SELECT coalesce(sum({term}), 0) AS total FROM {table}")[0]["total"])

    def _mark_last_id(self) -> None:
        self.work.last_ids[self.stored] = fetch(f"SELECT {LAST_ID} AS id")[0]["id"]
