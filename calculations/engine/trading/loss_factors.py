"""Each BM Unit's Trading Unit and Transmission Loss Factor on one day."""

from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property

from calculations.engine.trading.rows import Row, exact
from calculations.rules.trading.exact import ZERO


class LossFactors:
    """Made from the day's rows of bm_units, trading_units and transmission_loss_factors."""

    def __init__(
        self, units: Iterable[Row], members: Iterable[Row], factors: Iterable[Row]
    ) -> None:
        self._units = {row["bm_unit_id"]: row for row in units}
        self._factors = {row["bm_unit_id"]: row for row in factors}
        stated = {row["bm_unit_id"]: row["trading_unit_id"] for row in members}
        self.trading_units = {
            name: _trading_unit(row, stated.get(name)) for name, row in self._units.items()
        }
        self._members: dict[str, list[str]] = defaultdict(list)
        for name in sorted(self._units, key=lambda n: (self._units[n]["type"] != "base", n)):
            if self._units[name]["type"] not in ("secondary", "interconnector"):
                self._members[self.trading_units[name]].append(name)

    def rows(self, name: str) -> list[Row]:
        """The rows that could give a BM Unit its factor. The first does.

        A Secondary BM Unit takes that of its GSP Group's Base Trading Unit (Section T 2.3.3, P344
        BR2.7), and looks to Base BM Units first. Its own counts only if that has no BM Units.
        """
        is_secondary = self._units[name]["type"] == "secondary"
        lenders = self._members.get(self.trading_units[name]) if is_secondary else None
        return [self._factors[each] for each in lenders or [name] if each in self._factors]

    def of(self, name: str) -> Fraction:
        return next((exact(row["factor"]) for row in self.rows(name)), ZERO)

    @cached_property
    def choices(self) -> dict[str, int]:
        """How many factors there are for each BM Unit that needs one and has not exactly one."""
        needing = (name for name, row in self._units.items() if row["type"] != "interconnector")
        counts = {name: len({row["factor"] for row in self.rows(name)}) for name in needing}
        return {name: count for name, count in counts.items() if count != 1}


def _trading_unit(unit: Row, stated: str | None) -> str:
    """A GSP Group's id names its Base Trading Unit, which a Secondary BM Unit always follows."""
    if stated and unit["type"] != "secondary":
        return stated
    follows_group = unit["type"] in ("base", "additional", "secondary")
    return unit["gsp_group"] if follows_group else unit["bm_unit_id"]
