"""What a validation or a run found that somebody should look at."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

#: The kinds that always have a figure, so that their 0 is a true one.
ESTIMATED = {
    "blocks_over_capacity",
    "missing_base_bm_unit",
    "missing_bid_offer_pair",
    "missing_category",
    "missing_delivered_volume",
    "missing_load_shape",
    "missing_metered_volume",
    "missing_physical_notification",
    "missing_take",
    "no_boundary_pair",
    "no_opposite_msid",
    "sub_meter_fallback",
    "sub_meters_exceed_reading",
    "uncorrected_take",
    "undeliverable_volume",
    "unmatched_delivered_volume",
    "unregistered_readings",
    "wrong_bm_unit",
}


@dataclass(frozen=True)
class Finding:
    """One cause on one subject. It becomes an exception case, which lasts as long as the cause."""

    kind: str
    subject: str
    message: str
    #: The Party that may see it and can put it right. With none, it is for analysts alone.
    party_id: str | None = None
    settlement_date: date | None = None
    periods: tuple[int, ...] = ()
    #: The energy at stake.
    mwh: Decimal = Decimal(0)


def is_estimated(kind: str, mwh: Decimal) -> bool:
    """Whether an exception's `mwh` is what is at stake, and not a 0 for want of a figure."""
    return bool(mwh) or kind in ESTIMATED
