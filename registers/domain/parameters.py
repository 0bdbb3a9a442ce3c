"""The parameters that the product knows by name, and the values that each may take."""

import difflib
import re
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from registers.domain import modifications
from registers.domain.quantities import QUALITIES
from registers.domain.tables.trading.parameters import DEFAULTS as TRADING_DEFAULTS

#: How like a known name an unknown one must be to count as a slip of the keyboard.
TYPO_LIKENESS = 0.9


@dataclass(frozen=True)
class Values:
    description: str
    pattern: str
    maximum: int | None = None

    def allow(self, text: str) -> bool:
        if not re.fullmatch(self.pattern, text, re.IGNORECASE | re.ASCII):
            return False
        return self.maximum is None or Decimal(text) <= self.maximum


class Dates(Values):
    def allow(self, text: str) -> bool:
        try:
            return super().allow(text) and bool(date.fromisoformat(text))
        except ValueError:
            return False


_UNSIGNED = r"\d+\.?\d*|\.\d+"
_WHOLE = r"\d+(\.0*)?"
NUMBER = Values("a number, zero or more", _UNSIGNED)
PRICE = Values("a number", rf"-?({_UNSIGNED})")
PROPORTION = Values("a number from 0 to 1", _UNSIGNED, 1)
DAYS = Values("a whole number of days, up to 1000", _WHOLE, 1000)
QUALITY = Values("a quality indicator, such as E8 or ZE1", "|".join(QUALITIES))
SWITCH = Values("true or false", "true|false|yes|no|[tfyn01]")
DATE = Dates("a date, such as 2025-11-06", r"\d{4}-\d\d-\d\d")

KNOWN: dict[str, Values] = {
    "ncsp_default": PROPORTION,
    "ncsp_reference_days": DAYS,
    "default_import_quality": QUALITY,
    "default_export_quality": QUALITY,
    "consent_required": SWITCH,
    "correction_factor_tolerance": NUMBER,
    "pair_notice_working_days": DAYS,
    "pair_amendment_working_days": DAYS,
    "declaration_notice_working_days": DAYS,
    **{f"{run}_working_days": DAYS for run in ("ii", "sf", "r1", "r2", "r3", "rf")},
    **{name: PRICE if name.endswith("_price") else NUMBER for name in TRADING_DEFAULTS},
    "compensation_price": PRICE,
    **dict.fromkeys(modifications.PARAMETERS.values(), DATE),
}


def misspelling_of(name: str) -> str | None:
    """The known parameter that an unknown name is clearly meant for."""
    if name in KNOWN:
        return None
    return next(iter(difflib.get_close_matches(name.lower(), KNOWN, 1, TYPO_LIKENESS)), None)
