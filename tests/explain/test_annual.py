"""Annual Consumption, where there is no load shape to scale by."""

from datetime import date
from decimal import Decimal

from calculations.engine import local
from calculations.explain import annual
from calculations.explain.context import Context, Viewer, Workings
from registers.domain import calendar
from tests.explain.opening import Reader
from tests.support import engine
from tests.support.small_market import A, SmallMarket


def test_a_meter_with_no_category_is_scaled_by_its_days():
    """Two Settlement Days of summer time hold one whole UTC day, of 24 kWh."""
    market, reader = SmallMarket(date(2026, 6, 17)), Reader(breadth=3)
    market.meter(A)
    market.read(A, "0.5", calendar.days(date(2026, 6, 1), date(2026, 6, 2)))

    with local.inputs_of(engine.as_frames(market.tables), market.day) as inputs:
        step = annual.figure(Context(Workings(inputs), Viewer()), A, earlier=None)
        reader.open_figure(step, Decimal(24 * 365), 3, "kwh")
        formula = step.open().formula

    assert formula == "round(readings * 365 / days, 0.001)"
    assert reader.faults + reader.unchecked == []
