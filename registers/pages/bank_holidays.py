"""The bank holidays in force, for the page of the register that only lists changes to them."""

from datetime import date

from registers.actors import Actor
from registers.domain.calendar import named_bank_holidays
from registers.models.tables.standing_data import BankHoliday


def around(today: date, actor: Actor) -> list[tuple[date, str, str]]:
    """Each holiday of this year and next, with its name and whether it is usual or changed."""
    years = (today.year, today.year + 1)
    days = {
        day: (name, "Usual") for year in years for day, name in named_bank_holidays(year).items()
    }
    changes = BankHoliday.objects.visible_to(actor).filter(settlement_date__year__in=years)
    for day, name, cancelled in changes.values_list("settlement_date", "holiday", "cancelled"):
        if cancelled and day in days:
            days[day] = days[day][0], "Cancelled"
        elif not cancelled:
            days.setdefault(day, (name, "Added"))
    return [(day, *days[day]) for day in sorted(days)]
