"""Settlement Expected Volumes, in which export is positive (Annex S-3 5.3.3 to 5.3.5)."""

from fractions import Fraction
from typing import NamedTuple

from tests.reference.baselines import Baselines
from tests.reference.market import ZERO, Market, Period


class Expected(NamedTuple):
    expected_mwh: Fraction | None
    baselined_mwh: Fraction
    submitted_mwh: Fraction | None


def submitted(market: Market, unit: str, period: Period) -> Fraction | None:
    """The Lead Party's volume for the period, or else that in its latest set of defaults."""
    holder = (market.units(period.day)[unit]["party_id"], unit)
    own, defaults = (
        [row for row in rows if (row["party_id"], row["bm_unit_id"]) == holder]
        for rows in (
            market.on("submitted_expected_volumes", period),
            market.rows("default_expected_volumes", period.day),
        )
    )
    latest = [row for row in defaults if row["effective_from"] == defaults[-1]["effective_from"]]
    rows = [row for row in own + latest if int(row["settlement_period"]) == period.number]
    return Fraction(rows[0]["mwh"]) if rows else None


def of_unit(baselines: Baselines, unit: str, period: Period) -> Expected | None:
    """A Baselined BM Unit has no SEV if it has other pairs too, and no volume for them."""
    holdings = baselines.holdings(period.day)
    if not (baselined := holdings.baselined(unit)):
        return None
    values = [baselines.of(entity, period) for entity in baselined]
    volume = -sum((value.baseline_mwh + value.losses_mwh for value in values), ZERO)
    rest = submitted(baselines.market, unit, period)
    if rest is None and baselined == holdings.in_unit(unit):
        rest = ZERO
    return Expected(None if rest is None else volume + rest, volume, rest)
