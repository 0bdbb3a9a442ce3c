"""Each meter's volume in a period: read, defaulted or shared (Annex S-3 3.6.7, 3.7.5)."""

from datetime import date
from functools import cache

from tests.reference.load_shapes import LoadShapes
from tests.reference.market import ZERO, Market, Period, Row, Volume
from tests.reference.shared_meters import split


class Metering:
    def __init__(self, market: Market) -> None:
        self.market = market
        self.load_shapes = LoadShapes(market)
        self.sharers = cache(self._sharers)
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

    def _sharers(self, day: date) -> dict[str, str]:
        """For each MSID that takes a share, the one that carries the whole reading."""
        rows = self.market.rows("shared_meters", day)
        first_round = {r["msid"]: r["primary_msid"] for r in rows if r["msid"] != r["primary_msid"]}
        return {
            msid: first_round.get(r["primary_msid"], r["primary_msid"])
            for r in rows
            for msid in (r["msid"], r["opposite_msid"])
            if msid
        }

    def _shares(self, primary: str, period: Period) -> dict[str, Volume]:
        if not (whole := self.whole(primary, period)):
            return {}
        shares = split(self.market, primary, whole.kwh, period)
        return {msid: whole._replace(kwh=kwh) for msid, kwh in shares.items()}

    def settled(self, msid: str, period: Period) -> Volume | None:
        """What a Supplier is settled on."""
        if primary := self.sharers(period.day).get(msid):
            return self.shares(primary, period).get(msid)
        return self.whole(msid, period)

    def received(self, meter_id: str, period: Period) -> Volume | None:
        """What pairs, assets and declarations may use: never a default, nor a share of one."""
        primary = self.sharers(period.day).get(meter_id)
        reading = self.market.readings.get((primary or meter_id, period.start))
        return self.settled(meter_id, period) if primary and reading else reading

    def received_or_zero(self, meter_id: str, period: Period) -> tuple[Row, Volume]:
        meter = self.market.meters(period.day)[meter_id]
        if volume := self.received(meter_id, period):
            return meter, volume
        return meter, Volume(ZERO, self.market.default_quality(meter, period.day), received=False)
