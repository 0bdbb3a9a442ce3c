"""What every register's model shares: fields from its table, two times, and one way to see it.

A row holds its present version and points to the submission that wrote it. When it is amended or
removed, django-pghistory copies the old version to an event table, with the submission that
superseded it. So a row that never changes is stored once.
"""

from __future__ import annotations

from collections.abc import Callable
from datetime import date, datetime
from typing import Any, ClassVar, Self, TypeVar

import pghistory
import pghistory.models
from django.contrib.postgres.fields import ArrayField, DateRangeField
from django.db import models
from django.db.models import F, Func, OuterRef, Q, Value
from django.db.models.expressions import RawSQL
from django.db.models.sql.datastructures import BaseTable

from registers.actors import Actor
from registers.domain.columns import DECIMAL_DIGITS, Column, Kind, Table
from registers.models.submissions import Submission

#: The model of each table that has one.
MODELS: dict[str, type[Record]] = {}
#: The PostgreSQL setting in which an operation tells the history triggers its submission's id.
SUBMISSION_SETTING = "registers.submission"
NOTHING = Q(pk__in=[])

R = TypeVar("R", bound="Record")


def days(first: Any = "effective_from", last: Any = "effective_to") -> Func:
    """A row's Settlement Days as a range."""
    return Func(first, last, Value("[]"), function="daterange", output_field=DateRangeField())


class RecordQuerySet(models.QuerySet):
    model: Any

    def visible_to(self, actor: Actor) -> Self:
        """The one way to say what a user may see."""
        if actor.is_bscco:
            return self
        return self.filter(self.model.visibility(actor)) if actor.user else self.none()

    def on(self, day: date) -> Self:
        """The rows that apply to a Settlement Day."""
        table = self.model.table
        if "settlement_date" in table.schema:
            return self.filter(settlement_date=day)
        if "effective_from" not in table.schema:
            return self
        begun = Q(effective_from__lte=day) | Q(effective_from=None)
        if "effective_to" in table.schema:
            return self.filter(begun, Q(effective_to__gte=day) | Q(effective_to=None))
        if not self.model.series:
            return self.filter(begun)
        later = self.model.objects.filter(
            Q(effective_from__gt=Func(OuterRef("effective_from"), template=_OR_THE_START)),
            effective_from__lte=day,
            **{name: OuterRef(name) for name in self.model.series},
        )
        source = self.query.alias_map.get(table.name)
        if isinstance(source, _Versions):
            later = later._read_from(source.condition, source.params)
        return self.filter(begun, ~models.Exists(later))

    def overlapping_outer(self) -> Self:
        """In a subquery, the rows that share a day with the outer query's row."""
        outer = days(OuterRef("effective_from"), OuterRef("effective_to"))
        return self.alias(days=days()).filter(days__overlap=outer)

    def known_at(self, instant: datetime) -> Self:
        """The register as it stood at an instant. Other filters work on it as usual."""
        later = f"SELECT id FROM {Submission._meta.db_table} WHERE submitted_at > %s"
        return self._read_from(
            f"submission_id NOT IN ({later}) AND (is_current OR superseded_by IN ({later}))",
            (instant, instant),
        )

    def versions(self) -> Self:
        """Every version of every row, each with the id of the submission it was `superseded_by`."""
        column = RawSQL(f'"{self.model.table.name}".superseded_by', (), models.BigIntegerField())
        return self._read_from("true", ()).annotate(superseded_by=column)

    def _read_from(self, condition: str, params: tuple[Any, ...]) -> Self:
        clone = self.all()
        alias = clone.query.get_initial_alias()
        clone.query.alias_map[alias] = _Versions(self.model, alias, condition, params)
        return clone


_OR_THE_START = "coalesce(%(expressions)s, '-infinity')"


class _Versions(BaseTable):
    """Stands in a query's FROM for a register's table: its present and past rows together."""

    def __init__(
        self, model: type[Record], alias: str, condition: str, params: tuple[Any, ...]
    ) -> None:
        super().__init__(model.table.name, alias)
        self.model, self.condition, self.params = model, condition, params

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, tuple[Any, ...]]:
        sql = f"""(
            SELECT * FROM ({self.model.versions_sql()}) AS versions WHERE {self.condition}
        ) {compiler.quote_name_unless_alias(self.table_alias)}"""
        return sql, self.params

    def relabeled_clone(self, change_map: dict[str | None, str]) -> _Versions:
        alias = change_map.get(self.table_alias, self.table_alias or self.table_name)
        return _Versions(self.model, alias, self.condition, self.params)


class Record(models.Model):
    """A row of a register. Only `operations.submit` writes one."""

    table: ClassVar[Table]
    #: The column that names the Party whose record it is.
    owner: ClassVar[str | None] = None
    is_public: ClassVar[bool] = False
    #: Where rows have no effective_to: the columns shared by those that replace one another.
    series: ClassVar[tuple[str, ...]] = ()
    pgh_event_model: ClassVar[type[models.Model]]

    #: The submission that wrote this version. Those are never deleted, and a foreign key would slow
    #: every load with its trigger, and every migration by tying all the models together.
    submission_id = models.BigIntegerField(editable=False)

    objects = RecordQuerySet.as_manager()

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return " ".join(str(value) for value in self.key.values() if value is not None)

    @classmethod
    def visibility(cls, actor: Actor) -> Q:
        """The rows that a Party's user may see."""
        if cls.is_public:
            return Q()
        return Q(**{f"{cls.owner}__in": actor.party_ids}) if cls.owner else NOTHING

    @classmethod
    def versions_sql(cls) -> str:
        """A query for its present and past rows, with `is_current` and `superseded_by`."""
        columns = ", ".join(f'"{field.column}"' for field in cls._meta.concrete_fields)
        return f"""SELECT {columns}, true AS is_current, NULL::bigint AS superseded_by
            FROM {cls.table.name} UNION ALL
            SELECT {columns}, false, superseded_by FROM {cls.pgh_event_model._meta.db_table}"""

    @classmethod
    def size_sql(cls) -> str:
        """SQL for roughly how many bytes it takes to read through the register."""
        return f"pg_relation_size('{cls.table.name}')"

    @classmethod
    def shown_instead(cls) -> dict[str, Any]:
        """Annotations named `shown_COLUMN`, which pages give in place of what is stored."""
        return {}

    def shown(self, name: str) -> Any:
        return getattr(self, f"shown_{name}", None) or getattr(self, name)

    @property
    def key(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.table.key}

    @property
    def values(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.table.schema}


class PastVersion(pghistory.models.Event):
    superseded_by = models.BigIntegerField(
        null=True,
        db_index=True,
        db_default=Func(
            Value(SUBMISSION_SETTING),
            template="nullif(current_setting(%(expressions)s, true), '')::bigint",
            output_field=models.BigIntegerField(),
        ),
    )

    class Meta:
        abstract = True


def holds(
    table: Table, *, owner: str | None = None, public: bool = False
) -> Callable[[type[R]], type[R]]:
    """Give a model its table's name, columns and key, and a history.

    A Party sees the rows that name it in the `owner` column, or all if they are `public`. With
    neither, and no `visibility` of its own, the register is for BSCCo alone. A model that is not
    `managed` reads a view, and so does its history.
    """

    def complete(model: type[R]) -> type[R]:
        model.table, model.owner, model.is_public = table, owner, public
        for column in table.columns:
            model.add_to_class(column.name, _field(column, unique=table.key == (column.name,)))
        options = {
            "db_table": table.name,
            "verbose_name_plural": table.title,
            "constraints": [*model._meta.constraints, *_constraints(table)],
        }
        vars(model._meta).update(options)
        model._meta.original_attrs.update(options)  # what migrations are made from
        MODELS[table.name] = model
        history = pghistory.create_event_model(
            model,
            pghistory.UpdateEvent("amended", row=pghistory.Old, condition=None),
            pghistory.DeleteEvent("removed"),
            base_model=PastVersion,
            context_field=None,  # type: ignore[arg-type]
            obj_field=None,  # type: ignore[arg-type]
            append_only=model._meta.managed,
            abstract=False,
            level=pghistory.Statement,
            meta={
                "db_table": f"{table.name}_history",
                **({} if model._meta.managed else {"managed": False}),
                "indexes": [models.Index(fields=["id"]), models.Index(fields=[table.key[0]])],
            },
        )
        if not model._meta.managed:
            model.pgh_event_model = history
        return model

    return complete


_FIELDS: dict[Kind, type[models.Field]] = {
    Kind.BOOLEAN: models.BooleanField,
    Kind.INTEGER: models.BigIntegerField,
    Kind.DATE: models.DateField,
    Kind.PERIOD: models.SmallIntegerField,
    Kind.INSTANT: models.DateTimeField,
    Kind.TIME: models.TimeField,
}


def _field(column: Column, *, unique: bool) -> models.Field:
    options: dict[str, Any] = {"null": not column.required, "blank": not column.required}
    if column.many:
        return ArrayField(models.TextField(), **options)
    if column.kind is Kind.DECIMAL:
        return models.DecimalField(
            max_digits=DECIMAL_DIGITS, decimal_places=column.places, **options
        )
    if column.kind in _FIELDS:
        return _FIELDS[column.kind](unique=unique, **options)
    # In the C collation ids compare as bytes, and a plain index serves searches by prefix.
    collation = None if column.kind is Kind.TEXT else "C"
    return models.CharField(db_collation=collation, unique=unique, **options)


def _constraints(table: Table) -> list[models.BaseConstraint]:
    constraints: list[models.BaseConstraint] = []
    if len(table.key) > 1:
        optional = any(not table[name].required for name in table.key)
        constraints.append(
            models.UniqueConstraint(
                fields=table.key,
                name=f"{table.name}_key",
                nulls_distinct=False if optional else None,
            )
        )
    if "effective_to" in table.schema:
        in_order = Q(effective_to__gte=F("effective_from"))
        constraints.append(models.CheckConstraint(condition=in_order, name=f"{table.name}_dates"))
    return constraints
