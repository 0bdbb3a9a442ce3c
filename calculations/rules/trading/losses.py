"""Transmission Loss Multipliers (Section T 2)."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from calculations.rules.formula import Formula
from calculations.rules.trading.exact import ONE, ZERO, product, total
from calculations.rules.trading.market import Pool, Position, Unit

MULTIPLIER = Formula("1 + factor + offset")
#: TLMO, by whether the side is delivering.
OFFSETS = {
    True: Formula("-(alpha * losses + located) / metered"),
    False: Formula("-((1 - alpha) * losses + located) / metered"),
}


@dataclass(frozen=True)
class Losses:
    """One period's transmission losses and how they are shared."""

    volume: Fraction
    delivering_units: frozenset[str]
    delivering_offset: Fraction = ZERO
    offtaking_offset: Fraction = ZERO
    shared: bool = False
    """False where nothing delivers or nothing offtakes, so the losses cannot be measured."""

    def is_delivering(self, unit: Unit) -> bool:
        """A Secondary BM Unit follows its GSP Group's Base Trading Unit (P344 BR2.7)."""
        return unit.trading_unit in self.delivering_units

    def offset(self, unit: Unit) -> Fraction:
        """TLMO for the side that a BM Unit is on."""
        return self.delivering_offset if self.is_delivering(unit) else self.offtaking_offset

    def multiplier(self, unit: Unit) -> Fraction:
        """TLM = 1 + TLF + TLMO, but 1 for an interconnector (Section T 2.3.1)."""
        if unit.is_interconnector:
            return ONE
        kind = (unit.loss_factor.as_integer_ratio(), unit.trading_unit in self.delivering_units)
        if kind not in self._multipliers:
            inputs = {"factor": unit.loss_factor, "offset": self.offset(unit)}
            self._multipliers[kind] = MULTIPLIER.value(inputs)
        return self._multipliers[kind]

    def loss_adjusted(self, pool: Pool) -> Fraction:
        """The sum of each BM Unit's metered volume times its TLM."""
        if pool.is_interconnector:
            return pool.metered
        offset = self.delivering_offset if pool.is_delivering else self.offtaking_offset
        return total([pool.metered, pool.located, product(pool.metered, offset)])

    @cached_property
    def _multipliers(self) -> dict[tuple[tuple[int, int], bool], Fraction]:
        """Thousands of BM Units share the factors of a few zones."""
        return {}


def delivering_units(positions: Iterable[Position]) -> frozenset[str]:
    """The Trading Units whose primary BM Units export more than they import (Section T 2.1.1)."""
    members: dict[str, list[Fraction]] = defaultdict(list)
    for position in positions:
        members[position.unit.trading_unit].append(position.metered)
    return frozenset(name for name, metered in members.items() if total(metered) > 0)


def transmission_losses(
    positions: Sequence[Position],
    alpha: Fraction,
    pools: Sequence[Pool] = (),
    delivering: frozenset[str] | None = None,
) -> Losses:
    """Lay a share alpha of the losses on delivering Trading Units, and the rest on offtaking ones.

    The offsets are such that the loss-adjusted metered volumes sum to zero (Section T 2.3.1).
    Where some BM Units are in `pools`, the caller must say which Trading Units are `delivering`.
    """
    primary = [p for p in positions if not p.unit.is_secondary]
    exporting = delivering_units(primary) if delivering is None else delivering
    volume = total([*(p.metered for p in primary), *(pool.metered for pool in pools)])

    def offset(is_delivering: bool) -> Fraction | None:
        side = [
            p
            for p in primary
            if not p.unit.is_interconnector and (p.unit.trading_unit in exporting) == is_delivering
        ]
        pooled = [p for p in pools if not p.is_interconnector and p.is_delivering == is_delivering]
        metered = total([*(p.metered for p in side), *(p.metered for p in pooled)])
        located = total(
            [*(product(p.metered, p.unit.loss_factor) for p in side), *(p.located for p in pooled)]
        )
        inputs = {"alpha": alpha, "losses": volume, "located": located, "metered": metered}
        return OFFSETS[is_delivering].value(inputs) if metered else None

    delivering_offset, offtaking_offset = offset(True), offset(False)
    if delivering_offset is None or offtaking_offset is None:
        return Losses(volume, exporting)
    return Losses(volume, exporting, delivering_offset, offtaking_offset, shared=True)
