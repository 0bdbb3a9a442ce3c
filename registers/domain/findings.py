"""What a validation or a run found that somebody should look at."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal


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
