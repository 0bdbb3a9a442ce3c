"""Registers that Elexon's lists of BM Units fill in, wherever the user's own table does not."""

from collections.abc import Sequence
from typing import ClassVar

from registers.domain.batches import ROW, Batch
from registers.models.tables.trading import ListedValue
from registers.operations.base import Work
from registers.operations.model_register import ModelRegister
from registers.operations.receipts import Tally
from registers.operations.staging import Staging

_LISTED = ListedValue._meta.db_table


class ListedRegister(ModelRegister):
    """A stored row is a list's if a list has given its BM Unit that value."""

    succession = ("bm_unit_id",)
    #: The one column beside the BM Unit and the dates.
    value: ClassVar[str]

    def write(self, batches: Sequence[Batch], work: Work) -> Tally:
        rows = self.staging(work)
        rows.execute(f"ALTER TABLE {rows.name} ADD listed boolean NOT NULL DEFAULT false")
        if lists := rows.sources_of(batch for batch in batches if batch.listed):
            rows.execute(f"UPDATE {rows.name} SET listed = source = ANY(%(lists)s)", lists=lists)
            self._give_way(rows)
            rows.execute(
                f"""INSERT INTO {_LISTED} (register, bm_unit_id, value)
                SELECT '{rows.stored}', bm_unit_id, {self.value}::text FROM {rows.name}
                WHERE listed ON CONFLICT DO NOTHING"""
            )
        return super().write(batches, work)

    def prepare(self, rows: Staging) -> None:
        """The user's open row runs on through a list's later one."""
        is_kept = f"(new.listed OR NOT {self._is_listed('old')})"
        self.stop_at(
            rows, f"old.bm_unit_id = new.bm_unit_id AND {is_kept} AND NOT {self.restated(rows)}"
        )

    def _is_listed(self, row: str) -> str:
        return f"""EXISTS (SELECT FROM {_LISTED} listed WHERE listed.register = '{self.table.name}'
            AND listed.bm_unit_id = {row}.bm_unit_id AND listed.value = {row}.{self.value}::text)"""

    def _give_way(self, rows: Staging) -> None:
        """Take out of a list's rows the days that the user's own rows cover, sent now or before."""
        same = f'bm_unit_id, {self.value}, "{ROW}", source, listed'
        [cut] = rows.fetch(
            f"""WITH own AS (
                SELECT bm_unit_id, range_agg(days) AS days FROM (
                    SELECT bm_unit_id, days(new) AS days FROM {rows.name} new
                    WHERE NOT listed AND coalesce(effective_to >= effective_from, true)
                    UNION ALL SELECT bm_unit_id, days(old) FROM {rows.stored} old
                    WHERE NOT {self._is_listed("old")}
                ) AS given GROUP BY 1
            ), cut AS (
                DELETE FROM {rows.name} new USING own WHERE own.bm_unit_id = new.bm_unit_id
                AND CASE WHEN new.listed AND coalesce(effective_to >= effective_from, true)
                    THEN own.days && days(new) END
                RETURNING new.*, multirange(days(new)) - own.days AS rest
            ), kept AS (
                INSERT INTO {rows.name} ({same}, effective_from, effective_to)
                SELECT {same}, lower(piece), upper(piece) - 1 FROM cut, unnest(rest) AS piece
            ) SELECT count(DISTINCT bm_unit_id) AS units FROM cut"""
        )
        if cut["units"]:
            rows.work.notes.append(
                f"{self.table.title}: for {cut['units']:,} BM Unit(s) your own rows stand, and the "
                "list serves only the days that they leave."
            )
