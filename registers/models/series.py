"""How Line Loss Factors are stored: a day's factors are a series, and each series is stored once.

`LineLossFactor` and its history read views that spell these tables out as a row for each period.
The views, and the SQL function `loss_factor_series_id` that finds or adds a series, are in the
migration `loss_factor_series`.
"""

from __future__ import annotations

from datetime import date
from typing import Any

import pgtrigger
from django.contrib.postgres.fields import ArrayField
from django.contrib.postgres.indexes import BrinIndex, HashIndex
from django.db import models
from django.db.models import Q, lookups
from django.db.models.expressions import Col

from registers.domain.columns import DECIMAL_DIGITS
from registers.models.constraints import NOT_A_PREVIEW
from registers.models.records import SUBMISSION_SETTING

#: The Settlement Periods of the longest day.
MOST_PERIODS = 50
#: SQL for the highest id that a factor has ever had. No piece is deleted, so none is used twice.
LAST_ID = f"""(SELECT coalesce(max(id), 0) FROM line_loss_factor_versions
    WHERE id_base > (SELECT max(id_base) - {MOST_PERIODS} FROM loss_factor_pieces))"""
#: SQL for the bytes that the factors would take at 100 each, counting no further than it need.
SIZE_AS_ROWS = """greatest(pg_relation_size('loss_factor_pieces'), (
    SELECT 100 * sum((SELECT cardinality(periods) FROM loss_factor_series WHERE id = series_id))
    FROM (SELECT series_id FROM loss_factor_pieces LIMIT 500) AS first_pieces))"""


class LossFactorSeries(models.Model):
    """Some Settlement Periods in order, and the factor of each. It never changes."""

    periods = ArrayField(models.SmallIntegerField())
    factors = ArrayField(models.DecimalField(max_digits=DECIMAL_DIGITS, decimal_places=6))

    class Meta:
        db_table = "loss_factor_series"
        verbose_name_plural = "loss factor series"
        # Not unique, or one distributor's preview could hold up another's submission.
        indexes = [HashIndex(fields=["factors"], name="series_by_factors")]
        triggers = [
            pgtrigger.Protect(name="never_changes", operation=pgtrigger.Update | pgtrigger.Delete)
        ]

    def __str__(self) -> str:
        return f"series {self.pk}"


class LossFactorPiece(models.Model):
    """The periods of one LLF id's day that have the same history. Usually that is all of them.

    To amend or remove some is to split them off, as a piece that is superseded. The pieces of a day
    that are not superseded share no period.
    """

    distributor = models.CharField(db_collation="C")
    llf_id = models.CharField(db_collation="C")
    settlement_date = models.DateField()
    series_id = models.BigIntegerField()
    #: A factor's id is this plus its Settlement Period.
    id_base = models.BigIntegerField()
    submission_id = models.BigIntegerField()

    superseded_at = models.DateTimeField(null=True)
    superseded_by = models.BigIntegerField(null=True)
    #: Whether no later version took its place.
    was_removed = models.BooleanField(db_default=False)

    class Meta:
        db_table = "loss_factor_pieces"
        indexes = [
            models.Index(fields=["distributor", "llf_id", "settlement_date"], name="pieces_by_key"),
            models.Index(fields=["settlement_date"], name="pieces_of_day"),
            models.Index(fields=["id_base"], name="pieces_by_id"),
            BrinIndex(fields=["submission_id"], name="pieces_of_submission", autosummarize=True),
            models.Index(
                fields=["superseded_by"],
                name="pieces_superseded",
                condition=Q(superseded_by__isnull=False),
            ),
        ]
        triggers = [
            pgtrigger.Protect(name="history_is_kept", operation=pgtrigger.Delete),
            pgtrigger.Protect(
                name="history_never_changes",
                operation=pgtrigger.Update,
                condition=pgtrigger.Q(old__superseded_at__isnull=False),
            ),
        ]

    def __str__(self) -> str:
        return f"{self.distributor} {self.llf_id} {self.settlement_date}"


def periods_with_factors(day: date) -> set[int]:
    """The Settlement Periods of a day for which any LLF id has a factor."""
    pieces = LossFactorPiece.objects.filter(settlement_date=day, superseded_at=None)
    series = LossFactorSeries.objects.filter(pk__in=pieces.values("series_id"))
    return {
        period for each in series.values_list("periods", flat=True).distinct() for period in each
    }


def near_ids(row: str, ids: str) -> str:
    """SQL that is true of the view's rows with some ids, and that an index can serve."""
    return f"""{row}.id_base = ANY(ARRAY(SELECT wanted - period
        FROM unnest({ids}::bigint[]) wanted, generate_series(1, {MOST_PERIODS}) period))"""


def find_by_id(model: type[models.Model]) -> None:
    """Have a search by id on one of the views start from the pieces that could hold it."""

    def by_piece(lookup: Any) -> Any:
        class ByPiece(lookup):
            def as_sql(self, compiler: Any, connection: Any) -> tuple[str, Any]:
                sql, params = super().as_sql(compiler, connection)
                if not (isinstance(self.lhs, Col) and self.rhs_is_direct_value()):
                    return sql, params
                row = compiler.quote_name_unless_alias(self.lhs.alias)
                return f"({sql} AND {near_ids(row, '%s')})", [*params, list(params)]

        return ByPiece

    field: Any = model._meta.get_field("id")
    for lookup in (field.get_lookup("exact"), lookups.In):
        field.register_lookup(by_piece(lookup))


def row_by_row() -> pgtrigger.Trigger:
    """Lets the view be written as a table is, with the same history. Loads do not come this way."""
    piece = "distributor, llf_id, settlement_date, series_id, id_base, submission_id"
    write = f"""
        PERFORM pg_advisory_xact_lock(hashtextextended('line_loss_factors', 0))
        WHERE {NOT_A_PREVIEW};
        IF TG_OP <> 'INSERT' THEN
            SELECT piece.id, series.periods, series.factors,
                array_position(series.periods, OLD.settlement_period) AS at INTO held
            FROM loss_factor_pieces piece JOIN loss_factor_series series ON series.id = series_id
            WHERE id_base = OLD.id_base AND OLD.settlement_period = ANY(series.periods)
            AND superseded_at IS NULL FOR UPDATE OF piece;
            IF NOT FOUND THEN
                RETURN NULL;
            END IF;
            INSERT INTO loss_factor_pieces ({piece})
            SELECT distributor, llf_id, settlement_date, loss_factor_series_id(
                held.periods[:held.at - 1] || held.periods[held.at + 1:],
                held.factors[:held.at - 1] || held.factors[held.at + 1:]
            ), id_base, submission_id
            FROM loss_factor_pieces WHERE id = held.id AND cardinality(held.periods) > 1;
            UPDATE loss_factor_pieces SET superseded_at = now(), was_removed = TG_OP = 'DELETE',
                superseded_by = nullif(current_setting('{SUBMISSION_SETTING}', true), '')::bigint,
                series_id = loss_factor_series_id(
                    held.periods[held.at:held.at], held.factors[held.at:held.at])
            WHERE id = held.id;
        END IF;
        IF TG_OP = 'DELETE' THEN
            RETURN OLD;
        END IF;
        IF NEW.factor IS NULL OR NEW.settlement_period NOT BETWEEN 1 AND {MOST_PERIODS} THEN
            RAISE check_violation USING MESSAGE = 'Give a factor, and a period of its day.';
        END IF;
        IF EXISTS (SELECT FROM line_loss_factors
            WHERE (distributor, llf_id, settlement_date, settlement_period)
            = (NEW.distributor, NEW.llf_id, NEW.settlement_date, NEW.settlement_period)
        ) OR EXISTS (
            SELECT FROM line_loss_factors other
            WHERE other.id = NEW.id AND {near_ids("other", "ARRAY[NEW.id]")}
        ) THEN
            RAISE unique_violation USING MESSAGE = 'That Line Loss Factor is already stored.';
        END IF;
        NEW.id := coalesce(NEW.id, {LAST_ID} + 1);
        INSERT INTO loss_factor_pieces ({piece}) VALUES (
            NEW.distributor, NEW.llf_id, NEW.settlement_date,
            loss_factor_series_id(ARRAY[NEW.settlement_period], ARRAY[NEW.factor]),
            NEW.id - NEW.settlement_period, NEW.submission_id);
        RETURN NEW;"""
    return pgtrigger.Trigger(
        name="row_by_row",
        when=pgtrigger.InsteadOf,
        operation=pgtrigger.Insert | pgtrigger.Update | pgtrigger.Delete,
        declare=[("held", "record")],
        func=write,
    )
