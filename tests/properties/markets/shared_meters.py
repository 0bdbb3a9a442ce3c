"""A shared meter for every splitting method, with late, replaced and oversized schedules."""

from datetime import UTC, date, datetime, time, timedelta

from tests.properties.markets.builder import GROUPS, SUPPLIERS, Builder
from tests.properties.markets.meters import meter
from tests.reference.market import DAY, HALF_HOUR, Row, periods

FIXED = ("fixed_block", "multiple_fixed_block")
SUB_METERED = ("proportional", "loss_factor")
STANDARD = ("percentage", "capped_block", *FIXED)
CAPACITY = 100


def add(market: Builder) -> tuple[Row | None, Row | None]:
    """Add the arrangements. Give an importing share to put in a pair, and another to declare."""
    shares = []
    for method in market.sample((*STANDARD, *SUB_METERED), 6):
        direction = market.choice(["import", "import", "export"])
        primary = meter(market, market.choice(GROUPS), direction, energised=market.chance(0.9))
        usable = direction == "import" and primary["energised"] == "true"
        days = market.since(12 if usable and not shares else 1)  # the first may be baselined
        market.read_days(primary["msid"], days, CAPACITY, whole=0.9)
        members = arrange(market, primary, method, days)
        if market.chance(0.35):
            members += arrange(market, members[-1], market.choice(STANDARD), days)[1:]
        if usable:
            shares.append(market.choice(members))
    paired, declared, *_ = *shares, None, None
    return paired, declared


def arrange(market: Builder, primary: Row, method: str, days: list[date]) -> list[Row]:
    group, direction = primary["gsp_group"], primary["direction"]
    count = {"fixed_block": 1, "multiple_fixed_block": 2}.get(method) or market.randint(1, 2)
    rivals = market.sample([s for s in SUPPLIERS if s != primary["supplier_id"]], count)
    members = [primary, *(meter(market, group, direction, supplier_id=s) for s in rivals)]
    remainder = primary if method in SUB_METERED else market.choice(members)
    for member in members:
        opposite = sub_meter = None
        if method in FIXED and member is remainder:
            other_way = "export" if direction == "import" else "import"
            opposite = meter(market, group, other_way, supplier_id=member["supplier_id"])["msid"]
        if method == "proportional" or (method == "loss_factor" and member is not remainder):
            sub_meter = f"SUB-{member['msid']}"
            market.read_days(sub_meter, days, market.choice([1, 70]), whole=0.3)
        market.dated(
            "shared_meters",
            primary_msid=primary["msid"],
            msid=member["msid"],
            opposite_msid=opposite,
            sub_meter_id=sub_meter,
        )
    msids = [member["msid"] for member in members]
    for version, (first, submitted) in enumerate(submissions(market), 1):
        heading = {
            "schedule_id": f"AS-{primary['msid']}-{version}",
            "primary_msid": primary["msid"],
            "effective_from": first,
            "method": method,
            "max_kwh": CAPACITY if method in FIXED else None,
            "rounding_kwh": market.choice([None, "1", "0.1"]),
            "submitted_by": market.supplier_of(primary["msid"], first),
            "submitted_at": submitted,
        }
        for period in listed_periods(market):
            for cells in shares_of(market, method, msids, remainder["msid"]):
                market.add("allocation_schedules", **heading, settlement_period=period, **cells)
    return members


def submissions(market: Builder) -> list[tuple[date, datetime]]:
    """Each schedule's first day and when it came: long before, at Gate Closure, or just after."""
    early = datetime.combine(market.opening, time(), UTC)
    day = market.choice(market.days)

    def around_gate_closure(day: date) -> datetime:
        closure = market.choice(periods(day)).start - 2 * HALF_HOUR
        return closure + timedelta(seconds=market.choice([-1, 0, 0, 1]))

    candidates = [
        (0.8, market.opening + 5 * DAY, early),
        (0.3, day - DAY, around_gate_closure(day - DAY)),
        (0.3, day - 9 * DAY, around_gate_closure(day)),
        (0.5, day, early + DAY),
        (0.6, day, around_gate_closure(day)),
        (0.3, day + DAY, early + 2 * DAY),
    ]
    return [(first, at) for odds, first, at in candidates if market.chance(odds)]


def listed_periods(market: Builder) -> list[int | None]:
    if market.chance(0.2):
        return list(range(1, 49))
    return [None, *market.sample([1, 2, 20, 46, 47, 48, 49, 50], market.randint(0, 3))]


def shares_of(market: Builder, method: str, msids: list[str], remainder: str) -> list[dict]:
    others = [msid for msid in msids if msid != remainder]

    def percentages() -> dict[str, int]:
        most = 100 // len(others)
        return {msid: market.choice([0, 25, most, market.randint(0, most)]) for msid in others}

    values: dict = {}
    if method == "percentage":
        values = percentages()
    elif method == "loss_factor":
        values = {msid: market.choice(["1.05", market.number(1, 1.1, 3)]) for msid in others}
    elif method != "proportional":
        full = CAPACITY // len(others)
        values = {
            m: market.choice([0, full, full + 1, *market.sample(range(full), 3)]) for m in others
        }
    fallback = percentages() if method in SUB_METERED else {}
    if fallback:
        fallback[remainder] = 100 - sum(fallback.values())
    return [{"msid": m, "value": values.get(m), "fallback_percent": fallback.get(m)} for m in msids]
