"""A load shape's totals for a UTC day, and its rolling totals (Annex S-3 3.5.8 to 3.5.15)."""

from datetime import date, time
from fractions import Fraction
from typing import NamedTuple

from tests.reference.load_shapes import LoadShapes
from tests.reference.market import DAY, ZERO, Row


class Totals(NamedTuple):
    total_kwh: Fraction
    off_peak_kwh: Fraction
    peak_kwh: Fraction
    week_total_kwh: Fraction
    week_off_peak_kwh: Fraction
    week_peak_kwh: Fraction
    year_total_kwh: Fraction
    days_in_year: int


def is_off_peak(category: Row, clock: time) -> bool:
    if not category.get("off_peak_start"):
        return False
    start, end = (time.fromisoformat(category[f"off_peak_{edge}"]) for edge in ("start", "end"))
    return start <= clock < end if start <= end else not end <= clock < start


def totals(shapes: LoadShapes, category_id: str, day: date) -> Totals:
    """Rolling totals start with the category or the first readings, whichever is later."""
    year = [d for back in range(365) if (d := day - back * DAY) >= min(shapes.first_day, day)]
    year = [d for d in year if category_id in shapes.categories(d)]
    whole, off_peak, available = {}, {}, []
    for each in year:
        shape = shapes.of_day(category_id, each)
        category = shapes.categories(each)[category_id]
        whole[each] = sum((kwh for kwh, _ in shape.values()), ZERO)
        off_peak[each] = sum(
            (kwh for start, (kwh, _) in shape.items() if is_off_peak(category, start.time())), ZERO
        )
        if all(flag != "B" for _, flag in shape.values()):
            available.append(each)
    week, week_off_peak = (sum((kwh[d] for d in year[:7]), ZERO) for kwh in (whole, off_peak))
    available = available or year
    return Totals(
        total_kwh=whole[day],
        off_peak_kwh=off_peak[day],
        peak_kwh=whole[day] - off_peak[day],
        week_total_kwh=week,
        week_off_peak_kwh=week_off_peak,
        week_peak_kwh=week - week_off_peak,
        year_total_kwh=sum((whole[d] for d in available), ZERO) * 365 / len(available),
        days_in_year=len(available),
    )
