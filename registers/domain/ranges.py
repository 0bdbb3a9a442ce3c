"""Whole numbers written as ranges."""

from collections.abc import Iterable


def as_ranges(numbers: Iterable[int]) -> list[str]:
    """1, 2, 3 and 9 give "1-3" and "9"."""
    ranges: list[list[int]] = []
    for number in sorted(set(numbers)):
        if ranges and number == ranges[-1][1] + 1:
            ranges[-1][1] = number
        else:
            ranges.append([number, number])
    return [str(first) if first == last else f"{first}-{last}" for first, last in ranges]
