"""Short ways to write profiles, BM Units and periods for the trading rules. Times are minutes."""

from datetime import date
from fractions import Fraction

from calculations.rules.trading.bm_units.acceptances import Acceptance, Pair
from calculations.rules.trading.bm_units.balancing import Dispatch
from calculations.rules.trading.bm_units.levels import Profile, Span
from calculations.rules.trading.bm_units.reserve import Activation
from calculations.rules.trading.market import Account, Position, Unit
from calculations.rules.trading.parameters import Parameters
from calculations.rules.trading.period import Period, SettledPeriod, settle_period
from calculations.rules.trading.price import Adjustments

F = Fraction
TODAY = Parameters.on(date(2026, 6, 17))
FIRST, SECOND, BEFORE = Span(0, 30), Span(30, 60), Span(-30, 0)

GENERATOR = Unit("T_GEN", Account("GEN", "production"), "T_GEN")
SUPPLIER = Unit("2__SUP", Account("SUP", "consumption"), "_C")
SECONDARY = Unit("V__VLP", Account("VLP", "virtual"), "_C", is_secondary=True)


def line(*points) -> Profile:
    return Profile.through((time, F(level)) for time, level in points)


def flat(level, start=-180, end=180) -> Profile:
    return line((start, level), (end, level))


def pair(number, width, offer, bid) -> Pair:
    return Pair(number, flat(width), F(offer), F(bid))


def acceptance(name, issued, *points, **flags) -> Acceptance:
    return Acceptance(str(name), issued, line(*points), **flags)


def block(start, mw, price=0) -> Activation:
    return Activation(start, F(mw), F(price))


def dispatch(fpn=0, pairs=(), acceptances=(), activations=(), rates=()) -> Dispatch:
    every_period = dict.fromkeys(range(-180, 180, 30), pairs)
    return Dispatch(flat(fpn), every_period, acceptances, activations, rates)


def position(unit, metered, instructions=None, period=FIRST, **more) -> Position:
    return Position(unit, F(metered), (instructions or dispatch()).during(period), **more)


def settle(*positions, market_price=50, parameters=TODAY, **more) -> SettledPeriod:
    adjustments = Adjustments(market_price=F(market_price))
    return settle_period(Period(positions, parameters, "NESO", adjustments=adjustments, **more))
