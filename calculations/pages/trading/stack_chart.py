"""One side of a price stack: each action is as wide as its volume and as tall as its price."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

from registers.pages.common.charts import Tick, round_steps

STEPS = (
    "volume_mwh",
    "after_de_minimis_mwh",
    "after_arbitrage_mwh",
    "after_niv_mwh",
    "after_par_mwh",
)
#: What became of the volume that each step removed, and last of what was left, with its colour.
FATES = {
    "De minimis tagged": 5,
    "Arbitrage tagged": 2,
    "NIV tagged": 7,
    "PAR tagged": 0,
    "Sets the price": 1,
}
#: A few actions are priced in thousands. The axis stops at so many times the imbalance price.
REACH = 4


def fates(action: dict[str, Any]) -> dict[str, float]:
    """The MWh of an action that met each fate."""
    left = [abs(float(action[step])) for step in STEPS]
    parts = (before - after for before, after in pairwise([*left, 0]))
    return {fate: mwh for fate, mwh in zip(FATES, parts, strict=True) if mwh}


def outcome(action: dict[str, Any]) -> str:
    """An action's fates in words."""
    return ", ".join([*(["Repriced"] if action["repriced"] else []), *fates(action)])


class Block(NamedTuple):
    x: float
    width: float
    y: float
    height: float
    colour: int
    #: Where the replacement price is, for volume that was repriced.
    repriced_y: float | None
    text: str

    @property
    def end(self) -> float:
        return self.x + self.width


@dataclass(frozen=True)
class StackChart:
    """Positions are percentages of the plot. The actions run from cheapest to dearest."""

    title: str
    actions: list[dict[str, Any]]
    system_price: float

    @cached_property
    def scale(self) -> list[float]:
        limit = REACH * max(abs(self.system_price), 50)
        prices = [float(a[k]) for a in self.actions for k in ("price", "final_price") if a[k]]
        shown = [0, self.system_price, *(max(-limit, min(price, limit)) for price in prices)]
        return round_steps(min(shown), max(shown))

    @cached_property
    def volume(self) -> float:
        return sum(abs(float(action["volume_mwh"])) for action in self.actions)

    def y(self, price: float) -> float:
        bottom, top = self.scale[0], self.scale[-1]
        return 100 * (top - max(bottom, min(float(price), top))) / (top - bottom)

    def price_y(self) -> float:
        return self.y(self.system_price)

    def y_ticks(self) -> list[Tick]:
        return [Tick(self.y(price), f"{price:z,g}") for price in self.scale]

    def x_ticks(self) -> list[Tick]:
        steps = (mwh for mwh in round_steps(0, self.volume) if mwh <= self.volume)
        return [Tick(100 * mwh / self.volume, f"{mwh:,g}") for mwh in steps if self.volume]

    def blocks(self) -> Iterator[Block]:
        """Arbitrage takes from an action's cheap end, and NIV tagging from its dear end."""
        reached = 0.0
        for action in self.actions:
            price, parts = action["price"], fates(action)
            ends = (0, 100) if price is None else sorted((self.y(0), self.y(price)))
            priced = "no price" if price is None else f"£{price:z,.2f}/MWh"
            for fate in sorted(parts, key=lambda fate: fate == "NIV tagged"):
                repriced = action["repriced"] and fate in ("PAR tagged", "Sets the price")
                yield Block(
                    x=100 * reached / self.volume,
                    width=max(
                        100 * parts[fate] / self.volume, 0.5 if fate == "Sets the price" else 0
                    ),
                    y=min(ends[0], 99),
                    height=max(ends[1] - ends[0], 1),
                    colour=FATES[fate],
                    repriced_y=self.y(action["final_price"]) if repriced else None,
                    text=f"{action['id']}: {parts[fate]:,.3f} MWh at {priced}. {fate}.",
                )
                reached += parts[fate]

    def in_drawing_order(self) -> list[Block]:
        """What sets the price is often a sliver, so it is drawn last."""
        return sorted(self.blocks(), key=lambda block: block.colour == FATES["Sets the price"])

    def legend(self) -> list[tuple[str, int]]:
        return list(FATES.items())
