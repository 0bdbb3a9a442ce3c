"""Serializers made from a table's definition. They describe and print; cells are read elsewhere."""

from datetime import UTC, date
from functools import cache
from typing import Any

from rest_framework import serializers

from registers.domain.columns import DECIMAL_DIGITS, Column, Kind, Table

#: Wide enough for any Settlement Day, with room to step a day either way.
FIRST_DAY, LAST_DAY = date(1900, 1, 1), date(9998, 12, 31)
_BIGGEST = 2**63 - 1


class Day(serializers.DateField):
    def to_internal_value(self, value: Any) -> date:
        day = super().to_internal_value(value)
        if not FIRST_DAY <= day <= LAST_DAY:
            raise serializers.ValidationError(f"Give a day from {FIRST_DAY} to {LAST_DAY}.")
        return day


def instant(**options: Any) -> serializers.Field:
    return serializers.DateTimeField(default_timezone=UTC, **options)


def one_value(column: Column, **options: Any) -> serializers.Field:
    """A field for a cell, or for one item of a cell that holds a list."""
    match column.kind:
        case Kind.BOOLEAN:
            return serializers.BooleanField(**options)
        case Kind.PERIOD:
            return serializers.IntegerField(min_value=1, max_value=50, **options)
        case Kind.INTEGER:
            return serializers.IntegerField(min_value=-_BIGGEST, max_value=_BIGGEST, **options)
        case Kind.DECIMAL:
            return serializers.DecimalField(DECIMAL_DIGITS, column.places, **options)
        case Kind.DATE:
            return serializers.DateField(**options)
        case Kind.INSTANT:
            return instant(**options)
        case Kind.TIME:
            return serializers.TimeField(**options)
        case Kind.CHOICE:
            return serializers.ChoiceField(column.choices, **options)
        case _:
            return serializers.CharField(**options)


def _cell(column: Column) -> serializers.Field:
    options: dict[str, Any] = {
        "help_text": column.help,
        "required": column.required,
        "allow_null": not column.required,
    }
    if column.many:
        return serializers.ListField(child=one_value(column), **options)
    return one_value(column, **options)


def title_case(name: str) -> str:
    return name.title().replace("_", "")


def shape(name: str, fields: dict[str, Any], base: type = serializers.Serializer) -> Any:
    return type(name, (base,), {"__doc__": None, **fields})


@cache
def row_of(table: Table) -> type[serializers.Serializer]:
    return shape(f"{title_case(table.name)}Row", {c.name: _cell(c) for c in table.columns})


def filters_of(table: Table) -> dict[str, serializers.Field]:
    """An optional query parameter for each column."""
    return {c.name: one_value(c, required=False, help_text=c.help) for c in table.columns}
