"""Baselining Methodology BL01, and the losses on a baseline (Annex S-3 5.3.1 to 5.3.2A).

A baseline is worked out for each meter of an entity, over the entity's days. Means and sums
commute, so the meters' baselines add up to that of the entity's net import.
"""

from datetime import date
from fractions import Fraction
from functools import cache, partial
from typing import NamedTuple

from tests.reference import instructions
from tests.reference.holdings import Entity, Holdings
from tests.reference.market import DAY, ZERO, Period, periods
from tests.reference.metering import Metering

#: MWh by meter, with the sign that each has in the entity's net import.
ByMeter = dict[str, Fraction]


class Baseline(NamedTuple):
    baseline_mwh: Fraction
    metered_mwh: Fraction
    delivered_mwh: Fraction
    adjustment_mwh: Fraction
    losses_mwh: Fraction
    days_used: int


def corresponding(period: Period, ordinary_day: date) -> Period:
    """A long day repeats periods 1 and 2, and a short day skips 3 and 4 (3.4.2)."""
    shift = 48 - len(periods(period.day)) if period.number > 2 else 0
    return periods(ordinary_day)[period.number + shift - 1]


def total(volumes: ByMeter) -> Fraction:
    return sum(volumes.values(), ZERO)


def mean(volumes: list[ByMeter]) -> ByMeter:
    return {m: sum((each[m] for each in volumes), ZERO) / len(volumes) for m in volumes[0]}


class Baselines:
    def __init__(self, metering: Metering) -> None:
        self.metering, self.market = metering, metering.market
        self.holdings = cache(partial(Holdings, self.market))
        self.instructed = cache(partial(instructions.instructed, self.market))
        self.metered = cache(self._metered)
        self.days = cache(self._days)
        self.adjustment = cache(self._adjustment)
        self.of = cache(self._of)

    def is_read(self, entity: Entity, period: Period) -> bool:
        return all(self.metering.received(meter_id, period) for meter_id in entity.signs)

    def _metered(self, entity: Entity, period: Period) -> ByMeter:
        """A missing reading counts as zero."""
        return {
            meter_id: sign * volume.kwh / 1000
            if (volume := self.metering.received(meter_id, period))
            else ZERO
            for meter_id, sign in entity.signs.items()
        }

    def _days(self, entity: Entity, day: date) -> list[date]:
        """The days to average, or none if too few are eligible (3.4.1, 3.4.2)."""
        event_days = {
            date.fromisoformat(row["settlement_date"])
            for row in self.market.tables["event_days"]
            if row["party_id"] == entity.party_id and row["import_id"] in entity.signs
        }
        eligible = [
            earlier
            for earlier in (day - back * DAY for back in range(1, 61))
            if self.market.working(earlier) == self.market.working(day)
            and earlier not in event_days
            and len(periods(earlier)) == 48
            and all(self.is_read(entity, period) for period in periods(earlier))
        ]
        if self.market.working(day):
            return eligible[:10] if len(eligible) >= 5 else []
        if len(eligible) < 4:
            return []
        return sorted(eligible[:4], key=partial(self.daily_total, entity))[1:3]

    def daily_total(self, entity: Entity, day: date) -> Fraction:
        return sum((total(self.metered(entity, period)) for period in periods(day)), ZERO)

    def unadjusted(self, entity: Entity, period: Period) -> ByMeter:
        days = self.days(entity, period.day)
        return mean([self.metered(entity, corresponding(period, day)) for day in days])

    def window(self, entity: Entity, day: date) -> list[Period]:
        """The three hours to Gate Closure for the first period with an acceptance, if any."""
        if not (accepted := instructions.accepted(self.market, entity.bm_unit_id, day)):
            return []
        two_days = periods(day - DAY) + periods(day)
        gate_closure = two_days.index(accepted[0]) - 2
        return two_days[gate_closure - 6 : gate_closure]

    def window_lacks_data(self, entity: Entity, day: date) -> bool:
        window = self.window(entity, day)
        return not all(self.is_read(entity, p) and self.days(entity, p.day) for p in window)

    def _adjustment(self, entity: Entity, day: date) -> ByMeter:
        """The window's mean excess of metered over usual (3.4.3)."""
        window = self.window(entity, day)
        if not window or self.window_lacks_data(entity, day):
            return dict.fromkeys(entity.signs, ZERO)
        metered = mean([self.metered(entity, period) for period in window])
        usual = mean([self.unadjusted(entity, period) for period in window])
        return {meter_id: metered[meter_id] - usual[meter_id] for meter_id in metered}

    def _of(self, entity: Entity, period: Period) -> Baseline:
        metered, days = self.metered(entity, period), self.days(entity, period.day)
        baseline, adjustment = metered, {}
        if days:
            usual, adjustment = self.unadjusted(entity, period), self.adjustment(entity, period.day)
            baseline = {meter_id: usual[meter_id] + adjustment[meter_id] for meter_id in usual}
        if entity.use != "differencing":
            # Net import falls to one meter or the other, if the pair has it (3.4.4).
            (pair,), net = entity.added, total(baseline)
            sides = zip(pair, (max(net, ZERO), min(net, ZERO)), strict=True)
            baseline = {meter_id: mwh for meter_id, mwh in sides if meter_id}
        meters = self.market.meters(period.day)
        losses = {
            meter_id: mwh * (self.market.loss_factor(meters[meter_id], period) - 1)
            for meter_id, mwh in baseline.items()
        }
        return Baseline(
            baseline_mwh=total(baseline),
            metered_mwh=total(metered),
            delivered_mwh=total(baseline) - total(metered),
            adjustment_mwh=total(adjustment),
            losses_mwh=total(losses),
            days_used=len(days),
        )
