"""The Panel's parameters, bank holidays, classes and categories, which only BSCCo submits."""

from datetime import date
from decimal import Decimal

from registers.domain import modifications, parameters
from registers.domain.batches import ROW
from registers.domain.calendar import PUBLISHED, Holidays
from registers.domain.faults import Fault
from registers.models.tables.standing_data import (
    BankHoliday,
    ConsumptionComponentClass,
    LoadShapeCategory,
    Parameter,
)
from registers.operations.base import Work, register
from registers.operations.model_register import ModelRegister
from registers.operations.rules import Rule
from registers.operations.staging import Staging


def working_days(name: str, day: date) -> int:
    """A notice period on a day. It is 0, and off, unless a parameter sets it."""
    value = Parameter.objects.on(day).filter(name=name).values_list("value", flat=True).first()
    return int(Decimal(value or 0))


def stated_start_date(modification: str) -> str:
    """SQL: the first Settlement Day of a modification, as the day of a `new` row has it."""
    return f"""coalesce((
        SELECT value FROM parameters WHERE name = '{modifications.PARAMETERS[modification]}'
        AND effective_from <= new.settlement_date ORDER BY effective_from DESC LIMIT 1
    ), '{modifications.START_DATES[modification]}')"""


def holidays() -> Holidays:
    """The bank holidays as they now stand. A run has its own, pinned."""
    return Holidays.of(BankHoliday.objects.values_list("settlement_date", "cancelled"))


@register
class BankHolidays(ModelRegister):
    model = BankHoliday
    rank = 4

    def prepare(self, rows: Staging) -> None:
        """Warn of a cancellation that cancels nothing, which is likely to be the wrong day."""
        super().prepare(rows)
        standing, sources = holidays(), rows.work.submission.sources
        for row in rows.fetch(
            f'SELECT * FROM {rows.name} WHERE cancelled ORDER BY source, "{ROW}"'
        ):
            day = row["settlement_date"]
            if day not in PUBLISHED and day not in standing:
                message = f"{day} is not a bank holiday, so cancelling it does nothing."
                fault = Fault(f"{message} Check the date.", sources[row["source"]], row[ROW])
                rows.work.notes.append(str(fault))


@register
class Parameters(ModelRegister):
    model = Parameter
    rank = 4

    def check(self, work: Work) -> None:
        rows = self.staging(work)
        for row in rows.fetch(f"SELECT * FROM {rows.name}"):
            name, value = row["name"], row["value"]
            place = (work.submission.sources[row["source"]], row[ROW])
            if meant := parameters.misspelling_of(name):
                # In quotation marks, so that a page leaves them as they must be typed.
                known = ", ".join(f'"{each}"' for each in parameters.KNOWN)
                message = f'{name} is not a parameter. Did you mean "{meant}"? They are: {known}.'
                work.faults.append(Fault(message, *place, "name", "unknown_parameter"))
            elif name not in parameters.KNOWN:
                work.notes.append(str(Fault(f"{name} is kept, but nothing uses it.", *place)))
            elif not parameters.KNOWN[name].allow(value):
                message = f"{name} cannot be {value}. Give {parameters.KNOWN[name].description}."
                work.faults.append(Fault(message, *place, "value", "bad_parameter"))
            elif message := _too_late(name, value, row["effective_from"]):
                work.faults.append(Fault(message, *place, "effective_from", "bad_parameter"))


def _too_late(name: str, value: str, effective_from: date) -> str:
    """A start date would not move if the days that it concerns came before its own row."""
    for modification, parameter in modifications.PARAMETERS.items():
        usual = modifications.START_DATES[modification]
        if name == parameter and effective_from > (first := min(date.fromisoformat(value), usual)):
            return (
                f"{name} would not reach the days from {first}, which it is meant to move. "
                f"Make it effective from {first} or earlier."
            )
    return ""


@register
class ConsumptionComponentClasses(ModelRegister):
    model = ConsumptionComponentClass
    rules = (
        Rule(
            "ambiguous_class",
            "qualities",
            "Class {rival} takes some of the same qualities for the same meters from the same day."
            " Leave each quality in one class.",
            """JOIN consumption_component_classes other
                USING (segment, direction, component, connection_type, effective_from)
            WHERE other.ccc_id <> new.ccc_id AND other.qualities && new.qualities""",
            values="other.ccc_id AS rival",
        ),
    )


@register
class LoadShapeCategories(ModelRegister):
    model = LoadShapeCategory
    rules = (
        Rule(
            "half_an_off_peak",
            "off_peak_end",
            "Off-peak has only one end. Give both its start and its end, or neither.",
            "WHERE (new.off_peak_start IS NULL) <> (new.off_peak_end IS NULL)",
        ),
    )
