"""Transmission Loss Multipliers (Section T 2)."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from calculations.rules.trading.exact import ONE, ZERO, product, total
from calculations.rules.trading.market import Position, Unit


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
        return ONE if unit.is_interconnector else total([ONE, unit.loss_factor, self.offset(unit)])


def transmission_losses(positions: Sequence[Position], alpha: Fraction) -> Losses:
    """Lay a share alpha of the losses on delivering Trading Units, and the rest on offtaking ones.

    The offsets are such that the loss-adjusted metered volumes sum to zero (Section T 2.3.1).
    """
    primary = [p for p in positions if not p.unit.is_secondary]
    members: dict[str, list[Fraction]] = defaultdict(list)
    for position in primary:
        members[position.unit.trading_unit].append(position.metered)
    net = {name: total(metered) for name, metered in members.items()}
    delivering = frozenset(name for name, volume in net.items() if volume > 0)
    volume = total(net.values())

    def offset(share: Fraction, is_delivering: bool) -> Fraction | None:
        side = [
            p
            for p in primary
            if not p.unit.is_interconnector and (p.unit.trading_unit in delivering) == is_delivering
        ]
        metered = total(p.metered for p in side)
        located = total(product(p.metered, p.unit.loss_factor) for p in side)
        return -(share * volume + located) / metered if metered else None

    delivering_offset, offtaking_offset = offset(alpha, True), offset(1 - alpha, False)
    if delivering_offset is None or offtaking_offset is None:
        return Losses(volume, delivering)
    return Losses(volume, delivering, delivering_offset, offtaking_offset, shared=True)
