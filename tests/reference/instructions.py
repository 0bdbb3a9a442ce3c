"""The periods in which the NETSO instructed a BM Unit."""

from datetime import date, datetime, timedelta

from tests.reference.market import HALF_HOUR, Market, Period, periods

Span = tuple[datetime, datetime]


def acceptances(market: Market, unit: str) -> list[Span]:
    return [
        (datetime.fromisoformat(row["time_from"]), datetime.fromisoformat(row["time_to"]))
        for row in market.tables["acceptances"]
        if row["bm_unit_id"] == unit
    ]


def rr_activations(market: Market, unit: str) -> list[Span]:
    spans = []
    for row in market.tables["rr_activations"]:
        if row["bm_unit_id"] == unit:
            length = timedelta(minutes=int(row["resolution"].strip("PTM")))
            end = datetime.fromisoformat(row["auction_start"]) + int(row["position"]) * length
            spans.append((end - length, end))
    return spans


def spanned(spans: list[Span], day: date) -> list[Period]:
    return [
        period
        for period in periods(day)
        if any(start < period.start + HALF_HOUR and end > period.start for start, end in spans)
    ]


def accepted(market: Market, unit: str, day: date) -> list[Period]:
    return spanned(acceptances(market, unit), day)


def instructed(market: Market, unit: str, day: date) -> list[Period]:
    return spanned(acceptances(market, unit) + rr_activations(market, unit), day)
