"""Metering System Identifiers (MSIDs), their asset twins (AMSIDs) and GSP Groups (BSCP602)."""

import polars as pl

MSID_PATTERN = r"^[0-9]{13}$"
AMSID_PREFIX = "77"
CHECK_WEIGHTS = (3, 5, 7, 13, 17, 19, 23, 29, 31, 37, 41, 43)

GSP_GROUPS = {
    "_A": "Eastern",
    "_B": "East Midlands",
    "_C": "London",
    "_D": "Merseyside and North Wales",
    "_E": "Midlands",
    "_F": "Northern",
    "_G": "North Western",
    "_H": "Southern",
    "_J": "South Eastern",
    "_K": "South Wales",
    "_L": "South Western",
    "_M": "Yorkshire",
    "_N": "South Scotland",
    "_P": "North Scotland",
}


def check_digit(first_twelve: str) -> int:
    """The thirteenth digit of an MSID or AMSID."""
    return sum(int(d) * w for d, w in zip(first_twelve, CHECK_WEIGHTS, strict=True)) % 11 % 10


def with_check_digit(first_twelve: str) -> str:
    return f"{first_twelve}{check_digit(first_twelve)}"


def is_msid(text: str) -> bool:
    """Whether this is 13 digits with the right check digit. AMSIDs pass too."""
    return (
        len(text) == 13
        and text.isascii()
        and text.isdigit()
        and with_check_digit(text[:12]) == text
    )


def msid_numbers(ids: pl.Series) -> pl.Series:
    """Each id as a number if it is 13 digits, the first not 0. Quicker than matching a pattern."""
    numbers = ids.cast(pl.Int64, strict=False)
    is_other = (ids.str.len_bytes() != 13) | (numbers < 10**12)
    return numbers.set(is_other, None) if is_other.any() else numbers


def check_digit_of(first_twelve: pl.Expr) -> pl.Expr:
    """`check_digit` for a column of whole numbers."""
    weighted = (first_twelve // 10 ** (11 - n) % 10 * w for n, w in enumerate(CHECK_WEIGHTS))
    return pl.sum_horizontal(weighted, ignore_nulls=False) % 11 % 10


def distributor_of(msid: pl.Expr) -> pl.Expr:
    """The distributor's id: an MSID's first two digits. It says nothing of the GSP Group."""
    return msid.str.slice(0, 2)
