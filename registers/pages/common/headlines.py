"""Figures that are read at a glance. Tables, downloads and the API keep the exact ones."""

from decimal import ROUND_HALF_UP, Decimal

from registers.pages.common.words import show

Number = int | float | Decimal

SIGNIFICANT_FIGURES = 4
POUNDS = "£"
LARGE_SUMS = ((10**9, "bn"), (10**6, "m"))


def headline(value: Number, unit: str = "") -> str:
    """About four significant figures, with the unit. An `int` is a count, and is never rounded.

    Pounds have pence below £1,000, are whole below a million, and then read "£1.235m".
    """
    number = Decimal(str(value))
    if not unit.startswith(POUNDS):
        return with_unit(show(number if isinstance(value, int) else _significant(number)), unit)
    if abs(pence := _to_places(number, 2)) < 1000:
        return with_unit(show(pence, 2), unit)
    if abs(whole := _to_places(number, 0)) < 10**6:
        return with_unit(show(whole), unit)
    rounded = _significant(number)
    size, suffix = next(each for each in LARGE_SUMS if abs(rounded) >= each[0])
    return with_unit(show(rounded / size) + suffix, unit)


def exact(value: Number, unit: str = "") -> str:
    """Every digit, with the unit. Pounds have their pence."""
    digits = show(value if isinstance(value, float) else Decimal(value))
    if unit.startswith(POUNDS) and len(digits.partition(".")[2]) < 2:
        digits = show(Decimal(str(value)), 2)
    return with_unit(digits, unit)


def with_unit(digits: str, unit: str) -> str:
    """A written number with its unit in the usual place: "-£5.00/MWh", "5%" or "5 MWh"."""
    if unit.startswith(POUNDS):
        sign = "-" * digits.startswith("-")
        return f"{sign}{POUNDS}{digits.removeprefix('-')}{unit.removeprefix(POUNDS)}"
    return f"{digits}{unit}" if unit in ("", "%") else f"{digits} {unit}"


def _significant(number: Decimal) -> Decimal:
    return _to_places(number, SIGNIFICANT_FIGURES - 1 - number.adjusted())


def _to_places(number: Decimal, places: int) -> Decimal:
    return number.quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP)
