"""Each meter's volume in a period: read, defaulted or shared (Annex S-3 3.6.7, 3.7.5)."""

from functools import cache

from tests.reference.load_shapes import LoadShapes
from tests.reference.market import ZERO, Market, Period, Row, Volume
from tests.reference.shared_meters import split


class Metering:
    def __init__(self, market: Market) -> None:
        self.market = market
        self.load_shapes = LoadShapes(market)
        self.shares = cache(self._shares)

    def whole(self, meter_id: str, period: Period) -> Volume | None:
        """A meter's reading, or its default, or nothing if it is de-energised."""
        if reading := self.market.readings.get((meter_id, period.start)):
            return reading
        meter = self.market.meters(period.day)[meter_id]
        if meter["energised"] != "true":
            return None
        kwh = ZERO
        if meter["direction"] == "import":
            kwh = self.load_shapes.default_for(meter, period.day, period.start)
        return Volume(kwh, self.market.default_quality(meter, period.day), received=False)

    def _shares(self, period: Period) -> dict[str, Volume]:
        rows = self.market.rows("shared_meters", period.day)
        second_round = {r["msid"] for r in rows if r["msid"] != r["primary_msid"]}
        return {
            msid: whole._replace(kwh=kwh)
            for primary in {r["primary_msid"] for r in rows} - second_round
            if (whole := self.whole(primary, period))
            for msid, kwh in split(self.market, primary, whole.kwh, period).items()
        }

    def is_shared(self, meter_id: str, period: Period) -> bool:
        rows = self.market.rows("shared_meters", period.day)
        return any(meter_id in (r["msid"], r["opposite_msid"]) for r in rows)

    def settled(self, msid: str, period: Period) -> Volume | None:
        """What a Supplier is settled on."""
        if self.is_shared(msid, period):
            return self.shares(period).get(msid)
        return self.whole(msid, period)

    def received(self, meter_id: str, period: Period) -> Volume | None:
        """What pairs, assets and declarations may use: never a default, nor a share of one."""
        if not self.is_shared(meter_id, period):
            return self.market.readings.get((meter_id, period.start))
        share = self.shares(period).get(meter_id)
        return share if share and share.received else None

    def received_or_zero(self, meter_id: str, period: Period) -> tuple[Row, Volume]:
        meter = self.market.meters(period.day)[meter_id]
        missing = Volume(ZERO, self.market.default_quality(meter, period.day), received=False)
        return meter, self.received(meter_id, period) or missing
