"""What a Secondary BM Unit meters (Annex S-3 5.1.1C)."""

from collections.abc import Iterator
from fractions import Fraction

from tests.reference.holdings import Entity
from tests.reference.market import Period, Row
from tests.reference.metering import Metering


def secondary_demand(
    metering: Metering, entities: list[Entity], period: Period
) -> Iterator[tuple[Row, str, Fraction]]:
    """Each meter as it is classed, its quality and its signed MWh."""
    for entity in entities:
        parts = []
        for meter_id, sign in entity.signs.items():
            meter, volume = metering.received_or_zero(meter_id, period)
            parts.append((meter, volume.quality, sign * volume.kwh / 1000))
        if entity.use == "differencing":
            direction = "import" if sum(mwh for _, _, mwh in parts) >= 0 else "export"
            parts = [(meter | {"direction": direction}, *rest) for meter, *rest in parts]
        yield from parts
