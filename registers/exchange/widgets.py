"""How each kind of cell is written: as text for CSV, or in its own type for Excel."""

from datetime import datetime
from typing import Any

from import_export import widgets

from registers.domain.columns import Column, Kind


class TrueOrFalseWidget(widgets.BooleanWidget):
    TRUE_VALUES = ("true",)
    FALSE_VALUES = ("false",)


class InstantWidget(widgets.Widget):
    """A time that is already in UTC. The library's widget would move it to the London clock."""

    def render(self, value: datetime | None, obj: None = None, **kwargs: Any) -> object:
        if value is None or kwargs.get("force_native_type"):
            return value
        in_milliseconds = value.microsecond and not value.microsecond % 1000
        return value.isoformat(timespec="milliseconds" if in_milliseconds else "auto") + "Z"


def widget_for(column: Column) -> widgets.Widget:
    """The widget for a column of `flat_cells`, in which a list is already text."""
    match Kind.TEXT if column.many else column.kind:
        case Kind.BOOLEAN:
            return TrueOrFalseWidget()
        case Kind.INTEGER | Kind.PERIOD:
            return widgets.IntegerWidget()
        case Kind.DECIMAL:
            return widgets.DecimalWidget()
        case Kind.DATE:
            return widgets.DateWidget("%Y-%m-%d")
        case Kind.TIME:
            return widgets.TimeWidget("%H:%M")
        case Kind.INSTANT:
            return InstantWidget()
    return widgets.CharWidget(coerce_to_string=False)
