"""Splitting one reading between the MSIDs that share a meter (BSCP550 4.2, Annex S-3 3.6.7)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from calculations.rules.sharing.allocation_schedules import FIXED_BLOCK_METHODS, Row
from registers.domain.quantities import WH_PER_KWH


@dataclass
class Split:
    """One reading's shares, in Wh."""

    shares: dict[str, int]
    #: What fixed blocks took beyond the reading, by the opposite MSID that it goes to.
    shortfall: dict[str, int] = field(default_factory=dict)
    #: The kinds of exception that it raises.
    exceptions: list[str] = field(default_factory=list)


def to_step(numerator: int, denominator: int, row: Row) -> int:
    """numerator / denominator Wh, to the whole kWh or the agreed tenth (BSCP550 4.2.5.3)."""
    step = row.step_wh
    return (2 * numerator + denominator * step) // (2 * denominator * step) * step


def percentage(reading: int, percent: Decimal | None, row: Row) -> int:
    """A percentage of the reading (BSCP550 4.2.1)."""
    numerator, denominator = (percent or Decimal(0)).as_integer_ratio()
    return to_step(reading * numerator, 100 * denominator, row)


def block(row: Row) -> int:
    """A block of energy, capped or fixed (BSCP550 4.2.2, 4.2.3, 4.2.4)."""
    return int((row.value or 0) * WH_PER_KWH)


def proportional(reading: int, own: int, all_sub_meters: int, row: Row) -> int:
    """The reading in proportion to the sub-meters (BSCP550 4.2.5.1)."""
    return to_step(reading * own, all_sub_meters, row)


def loss_adjusted(own: int, row: Row) -> int:
    """The sub-meter's reading times its agreed loss factor (BSCP550 4.2.5.1)."""
    numerator, denominator = (row.value or Decimal(0)).as_integer_ratio()
    return to_step(own * numerator, denominator, row)


def remainder_taker(primary: str, rows: Sequence[Row]) -> str:
    """The MSID whose value is empty. In proportional splitting all are, and it is the Primary.

    Where every percentage is given, as in 70 and 30, it is the highest Secondary MSID.
    """
    empty = [row.msid for row in rows if row.value is None]
    if not empty and rows[0].method == "percentage":
        return max((row.msid for row in rows if row.msid != primary), default=primary)
    return empty[0] if len(empty) == 1 else primary


def claims(
    reading: int, rows: Sequence[Row], taker: str, sub_meters: Mapping[str, int | None]
) -> tuple[dict[str, int], bool]:
    """What each MSID but the remainder's taker asks for, and whether that is the fallback.

    Where the sub-meters cannot say, the agreed percentages apply (BSCP550 4.2.5.1).
    """
    method = rows[0].method
    others = [row for row in rows if row.msid != taker]
    if method == "percentage":
        return {row.msid: percentage(reading, row.value, row) for row in others}, False
    if method not in ("proportional", "loss_factor"):
        return {row.msid: block(row) for row in others}, False

    needed = [
        row.msid
        for row in rows
        if row.msid != taker or (method == "proportional" and taker in sub_meters)
    ]
    read = {msid: wh for msid in needed if (wh := sub_meters.get(msid)) is not None}
    total = sum(read.values())
    if len(read) < len(needed) or (method == "proportional" and total == 0):
        return {row.msid: percentage(reading, row.fallback_percent, row) for row in others}, True
    if method == "proportional":
        return {
            row.msid: proportional(reading, read[row.msid], total, row) for row in others
        }, False
    return {row.msid: loss_adjusted(read[row.msid], row) for row in others}, False


def split(
    reading: int,
    primary: str,
    rows: Sequence[Row],
    sub_meters: Mapping[str, int | None],
    opposites: Mapping[str, str],
) -> Split:
    """Share out a reading between any number of MSIDs (Annex S-3 3.6.7, BSCP550 4.2.5.2).

    They are served in ascending order, each capped at what is left, and one takes the remainder.
    Fixed blocks are not capped: their shortfall goes to that one's opposite MSID.
    """
    if not rows:
        return Split({primary: reading})
    method, taker = rows[0].method, remainder_taker(primary, rows)
    asked, fell_back = claims(reading, rows, taker, sub_meters)
    exceptions = ["sub_meter_fallback"] if fell_back else []
    excess = sum(asked.values()) - reading
    if excess > 0 and method in FIXED_BLOCK_METHODS:
        if taker in opposites:
            return Split({**asked, taker: 0}, {opposites[taker]: excess})
        exceptions.append("no_opposite_msid")
    elif excess > 0 and method == "loss_factor" and not fell_back:
        exceptions.append("sub_meters_exceed_reading")

    shares, left = {}, reading
    for msid, wh in asked.items():
        shares[msid] = min(wh, left)
        left -= shares[msid]
    return Split({**shares, taker: left}, exceptions=exceptions)
