"""The volume that is at stake in each of a run's exceptions."""

from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from functools import partial

import polars as pl

from calculations.engine.exceptions.findings import merged
from calculations.engine.trading import findings as trading_findings
from calculations.explain.context import Context, at, first, kwh
from calculations.explain.steps import OTHERS_DATA, Row, Source, Step, Terms, Working, show
from calculations.explain.trading import scene
from calculations.explain.trading.unit_charges import UnitSteps
from calculations.explain.volumes import baselines, flexibility, market_meters, meters, suppliers
from calculations.rules.exact import as_mwh
from calculations.rules.grids import PERIOD
from calculations.rules.supplier_volumes.classes import CLASS_KEYS
from calculations.rules.supplier_volumes.load_shapes import BACK_STOP_WH, CHARACTERISTICS
from registers.domain import calendar
from registers.domain.findings import ESTIMATED, Finding, is_estimated

ROUNDED_SUM = "round(sum, 0.000001)"
#: What tells apart the rows of one exception, so that each term keeps its place.
ORDER = (PERIOD, "meter_id", "import_id", "bm_unit_id", "gsp_group", "domestic", *CLASS_KEYS)
SIZES = "Each volume counts by its size, whichever its sign."
NOT_ESTIMATED = (
    "Not estimated: this kind of exception puts no figure on what is at stake. Downloads and the "
    "API give 0, which does not mean that nothing is."
)
NOTHING = Working("0", note=NOT_ESTIMATED)


def _size_of(volume: Step) -> Working:
    return Working(
        "abs(volume) / 1000" if volume.unit == "kWh" else "abs(volume)", {"volume": volume}
    )


def _unallocated(x: Context, row: Row) -> Working:
    inputs = suppliers.group_totals(x, row["gsp_group"], row[PERIOD])
    return Working("abs(take - metered)", {name: inputs[name] for name in ("take", "metered")})


def _without_take(x: Context, row: Row) -> Working:
    """A GSP Group's metered volume or, where it has no Suppliers' meters, a Secondary BM Unit's."""
    if row.get("bm_unit_id") is None:
        return _size_of(suppliers.group_totals(x, row["gsp_group"], row[PERIOD])["metered"])
    every = x.flexibility.consumption(bm_unit_id=row["bm_unit_id"])
    rows = at(every, row[PERIOD], **{name: row[name] for name in CLASS_KEYS})
    make = partial(flexibility.meter_demand, x)
    return Working("abs(sum)", Terms.of(rows, "mwh", ["meter_id"], make, pl.col("mwh")))


def _back_stopped(x: Context, row: Row) -> Working:
    if row.get("meter_id"):
        note = "The meter had no reading and no load shape, so it took the back-stop value."
        return Working(f"{show(kwh(BACK_STOP_WH))} / 1000", note=note)
    every = x.population(x.day, row[PERIOD], **{name: row[name] for name in CHARACTERISTICS})
    return Working("sum / 1000", meters.as_terms(x, x.day, row[PERIOD], every.filter("defaulted")))


def _submitted(table: str, x: Context, row: Row) -> Working:
    subject = "import_id" if table == "delivered_volumes" else "bm_unit_id"
    keys = {name: row[name] for name in ("party_id", subject)}
    sent = first(at(x.inputs.table(table, x.day), row[PERIOD], **keys))
    source = Working(sources=[Source(table, sent, "mwh")])
    return _size_of(Step("The volume submitted", row["mwh"], "MWh", open=lambda: source))


def _whole_reading(x: Context, row: Row) -> Working:
    return _size_of(meters.before_splitting(x, row["subject"], row[PERIOD]))


def _unsettled(x: Context, row: Row) -> Working:
    """A meter that is in no register has readings all day, or a share in one period."""
    meter_id = row["meter_id"]
    if row.get(PERIOD):
        return _size_of(meters.settled(x, meter_id, x.day, row[PERIOD], row["wh"]))
    return _read_all_day(x, meter_id)


def _read_all_day(x: Context, meter_id: str) -> Working:
    if market_meters.is_stood_in_for(x.inputs, x.day, meter_id):
        return meters.STOOD_IN
    read = x.meters(x.day, meter_id).readings([meter_id]).iter_rows(named=True)
    terms = (meters.as_sent(x, meter_id, x.day, row[PERIOD], row["wh"]) for row in read)
    return Working("sum / 1000", Terms.listed(terms))


def _misplaced(x: Context, keys: Row) -> Working:
    """A run keeps only the total of these meters, so they are found again."""

    def term(row: Row) -> Step:
        meter_id = f"{row['meter']:013}"
        if not x.viewer.may_read(meter_id, x.day):
            return Step("Another Party's meter", None, "MWh", open=lambda: OTHERS_DATA)
        working = partial(_read_all_day, x, meter_id)
        return Step(f"Readings of meter {meter_id}", row["mwh"], "MWh", open=working)

    rows = market_meters.misplaced(x.inputs, keys["party_id"], keys["subject"])
    rows = rows.with_columns(mwh=as_mwh(pl.col("wh")))
    return Working("sum", Terms.of(rows, "mwh", ["meter"], term, pl.col("mwh")))


def _unread_exports(x: Context, rows: pl.DataFrame) -> Working:
    """A run keeps only counts of these meters, so they are found again."""

    def listed(row: Row) -> Working:
        period = row[PERIOD]
        every = x.population(x.day, period, **{name: row[name] for name in CHARACTERISTICS})
        return Working("sum / 1000", meters.as_terms(x, x.day, period, every.filter("defaulted")))

    def term(row: Row) -> Step:
        if row.get("meter_id"):
            title = f"Shared meter {row['meter_id']}, unread in period {row[PERIOD]}"
            return Step(title, 0, "MWh", open=lambda: Working("0", note="It was settled at zero."))
        premises = "domestic" if row["domestic"] else "non-domestic"
        kind = f"{premises} {row['segment']}, connection type {row['connection_type']}"
        title = f"Export meters unread in period {row[PERIOD]}: {row['meters']:,} ({kind})"
        return Step(title, 0, "MWh", open=partial(listed, row))

    size = "meters" if "meters" in rows else "size"
    terms = Terms.of(rows, size, [name for name in ORDER if name in rows], term)
    return Working("sum", terms, f"{NOT_ESTIMATED} Open a period to list its meters.")


#: For each kind of exception, how one of the rows that it was raised on comes by its volume.
VOLUMES: dict[str, Callable[[Context, Row], Working]] = {
    "missing_take": _without_take,
    "uncorrected_take": _unallocated,
    "missing_category": _back_stopped,
    "missing_load_shape": _back_stopped,
    "missing_base_bm_unit": lambda x, row: _size_of(suppliers.allocated_demand(x, row)),
    "unregistered_readings": _unsettled,
    "blocks_over_capacity": _whole_reading,
    "sub_meter_fallback": _whole_reading,
    "sub_meters_exceed_reading": _whole_reading,
    "no_opposite_msid": _whole_reading,
    "undeliverable_volume": lambda x, row: _size_of(flexibility.pair_volume(x, row)),
    "unmatched_delivered_volume": partial(_submitted, "delivered_volumes"),
    "not_lead_party": partial(_submitted, "submitted_expected_volumes"),
    "no_boundary_pair": lambda x, row: _size_of(baselines.figure(x, row, "delivered")),
}
#: The same for trading, as a column of the subject's `bm_unit_charges`.
TRADED_VOLUMES = {"missing_metered_volume": "expected_mwh"}


def _of_volumes(x: Context, keys: Row) -> tuple[list[Finding], Callable[[], Working]]:
    kind, (findings, stakes) = keys["kind"], x.exceptions()

    def term(row: Row) -> Step:
        where = [f"period {row[PERIOD]}" if row.get(PERIOD) else "", row.get("meter_id")]
        title = f"{keys['subject']}, {', '.join(filter(None, where))}".removesuffix(", ")
        opener = partial(VOLUMES[kind], x, row) if kind in VOLUMES else Working
        return Step(f"At stake for {title}", row["size"], "MWh", open=opener)

    def working() -> Working:
        if kind == "wrong_bm_unit":
            return _misplaced(x, keys)
        own = pl.col("party").eq_missing(keys["party_id"]), pl.col("subject") == keys["subject"]
        found = [rows.filter(own) for rows in stakes.get(kind, ())]
        if not any(map(len, found)):
            return NOTHING
        rows = pl.concat(found, how="diagonal_relaxed").with_columns(size=pl.col("at_stake").abs())
        if kind == "missing_export_readings":
            return _unread_exports(x, rows)
        order = [name for name in ORDER if name in rows]
        terms = Terms.of(rows.drop_nulls("size"), "size", order, term, pl.col("size"))
        return Working(ROUNDED_SUM, terms, SIZES)

    return merged(findings), working


def _of_trading(x: Context, keys: Row) -> tuple[list[Finding], Callable[[], Working]]:
    kind, subject = keys["kind"], keys["subject"]
    scenes = {number: scene.Scene(x, number) for number in calendar.periods(x.day)}
    day = scenes[1].day
    causes = [(0, cause) for cause in trading_findings.day_causes(day)]
    for number, each in scenes.items():
        causes += [(number, c) for c in trading_findings.period_causes(day, number, each.settled)]
    own = [(number, cause) for number, cause in causes if cause[:2] == (kind, subject)]

    def of_period(number: int) -> Working:
        if kind not in TRADED_VOLUMES:
            return UnitSteps(scenes[number], subject).at_stake(kind)
        return _size_of(UnitSteps(scenes[number], subject)[TRADED_VOLUMES[kind]])

    def working() -> Working:
        terms = [
            scene.step(f"At stake for {subject}, period {n}", mwh, "MWh", partial(of_period, n))
            for n, (_, _, mwh) in own
            if mwh
        ]
        if not terms and kind not in ESTIMATED:
            return NOTHING
        return replace(scene.sum_of(terms, ROUNDED_SUM), note=SIZES)

    return trading_findings.merged(day, own), working


def _at_stake(x: Context, keys: Row) -> Step:
    of_stage = _of_trading if keys["kind"] in trading_findings.MESSAGES else _of_volumes
    findings, working = of_stage(x, keys)
    wanted = (keys["kind"], keys["subject"], keys["party_id"])
    value: Decimal = next(f.mwh for f in findings if (f.kind, f.subject, f.party_id) == wanted)
    title = f"At stake in {keys['kind'].replace('_', ' ')}: {keys['subject']}"
    return Step(
        title, value, "MWh", open=working, unestimated=not is_estimated(keys["kind"], value)
    )


FIGURES = {("exceptions", "mwh"): _at_stake}
