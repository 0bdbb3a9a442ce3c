"""Splitting a shared meter's reading between Suppliers (BSCP550 4.2, 4.3; Annex S-3 3.6.7)."""

from datetime import datetime
from fractions import Fraction

from tests.reference.market import DAY, HALF_HOUR, ZERO, Market, Period, Row, periods, rounded

FIXED = ("fixed_block", "multiple_fixed_block")


def rows_that_apply(market: Market, primary: str, period: Period) -> list[Row]:
    in_time = [
        r
        for r in market.rows("allocation_schedules", period.day)
        if r["primary_msid"] == primary
        and datetime.fromisoformat(r["submitted_at"]) <= period.start - 2 * HALF_HOUR
    ]
    if not in_time:
        return []
    winner = max(in_time, key=lambda r: (r["effective_from"], r["submitted_at"]))["schedule_id"]
    rows = next(
        found
        for label in (str(period.number), "", "48")
        if (
            found := [
                r for r in in_time if (r["schedule_id"], r["settlement_period"]) == (winner, label)
            ]
        )
    )
    blocks = sum(Fraction(r["value"] or 0) for r in rows)
    if rows[0]["method"] in FIXED and blocks > Fraction(rows[0]["max_kwh"]):
        return rows_that_apply(market, primary, periods(period.day - DAY)[: period.number][-1])
    return rows


def split(market: Market, primary: str, whole: Fraction, period: Period) -> dict[str, Fraction]:
    """Each MSID's share of `whole`, after any second round."""
    arrangements = market.rows("shared_meters", period.day)
    members = {r["msid"]: r for r in arrangements if r["primary_msid"] == primary}
    shares = one_round(market, members, primary, whole, period)
    for msid in members.keys() & {r["primary_msid"] for r in arrangements} - {primary}:
        shares |= split(market, msid, shares[msid], period)
    return shares


def one_round(
    market: Market, members: dict[str, Row], primary: str, whole: Fraction, period: Period
) -> dict[str, Fraction]:
    shares = {m: ZERO for r in members.values() for m in (r["msid"], r["opposite_msid"]) if m}
    rows = sorted(rows_that_apply(market, primary, period), key=lambda r: r["msid"])
    if not rows:
        return shares | {primary: whole}

    method = rows[0]["method"]
    last = primary if method == "proportional" else next(r["msid"] for r in rows if not r["value"])
    others = [r for r in rows if r["msid"] != last]
    readings = {
        r["msid"]: market.readings.get((members[r["msid"]]["sub_meter_id"], period.start))
        for r in (rows if method == "proportional" else others)
    }
    sub_meters = {msid: reading.kwh for msid, reading in readings.items() if reading}
    all_read, total = len(sub_meters) == len(readings), sum(sub_meters.values())

    left = whole
    for row in others:
        step = Fraction(row["rounding_kwh"] or 1)
        if method in (*FIXED, "capped_block"):
            claim = Fraction(row["value"])
        elif method == "percentage":
            claim = rounded(whole * Fraction(row["value"]) / 100, step)
        elif method == "proportional" and all_read and total:
            claim = rounded(whole * sub_meters[row["msid"]] / total, step)
        elif method == "loss_factor" and all_read:
            claim = rounded(sub_meters[row["msid"]] * Fraction(row["value"]), step)
        else:
            claim = rounded(whole * Fraction(row["fallback_percent"]) / 100, step)
        shares[row["msid"]] = claim if method in FIXED else min(claim, left)
        left -= shares[row["msid"]]
    shares[last if left >= 0 else members[last]["opposite_msid"]] = abs(left)
    return shares
