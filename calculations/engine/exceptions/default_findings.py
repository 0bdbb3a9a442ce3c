"""The exceptions for a 0 or a 1 that stood in for something missing, that day or an earlier one."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date

import polars as pl

from calculations.engine.allocation.disconnections import Disconnections
from calculations.engine.allocation.flexibility import Flexibility
from calculations.engine.allocation.load_shapes import LoadShapes
from calculations.engine.allocation.meters import Meters
from calculations.engine.allocation.sites import Sites
from calculations.engine.allocation.suppliers import Suppliers
from calculations.engine.exceptions.findings import by_subject
from calculations.rules.dated import latest
from calculations.rules.exact import as_mwh, exact
from calculations.rules.grids import PERIOD, every_period
from calculations.rules.sharing.allocation_schedules import applying
from calculations.rules.supplier_volumes import load_shapes
from calculations.rules.supplier_volumes.load_shapes import CHARACTERISTICS
from calculations.rules.supplier_volumes.subtotals import LLF_KEYS
from registers.domain import calendar
from registers.domain.findings import Finding

KIND_OF_METER = pl.concat_str("gsp_group", "segment", "connection_type", separator=" ")
LOOKED_BACK = "This was so on {}, which the run looks back on."


def of_defaulted_readings(suppliers: Suppliers) -> Iterator[Finding]:
    """Ordinary meters' missing readings that took 1 kWh or zero (Annex S-3 3.5.6, 3.7.5)."""
    missing = suppliers.summary.subtotals.tally.missing.sum_by(CHARACTERISTICS).to_rows("meters")
    missing = missing.filter(pl.col("meters") > 0)
    wh = pl.col("meters").cast(pl.Int64) * load_shapes.BACK_STOP_WH
    # Import that fits no category is for findings.of_categories.
    category = load_shapes.categorise(missing, suppliers.shapes.categories(suppliers.day))
    missing = missing.remove(category["category_id"].is_null(), direction="import")
    return _of_defaults(suppliers.day, missing.with_columns(wh=wh), suppliers.shapes, suppliers.day)


def of_defaulted_shares(suppliers: Suppliers) -> Iterator[Finding]:
    """The same for shared meters, which are defaulted whole and then split."""
    meters = suppliers.meters
    missing = meters.whole.remove("received").join(meters.standing, on="meter_id")
    return _of_defaults(suppliers.day, missing, suppliers.shapes, suppliers.day)


def _of_defaults(
    day: date, missing: pl.DataFrame, shapes: LoadShapes, of_day: date
) -> Iterator[Finding]:
    """`missing` are rows of CHARACTERISTICS and period, with the `wh` that the back-stop gives."""
    if missing.is_empty():
        return
    on = ["category_id", PERIOD]
    rows = load_shapes.categorise(missing, shapes.categories(of_day)).join(
        shapes.of_settlement_day(of_day).select(*on, "flag"), on=on, how="left"
    )
    imports, mwh = rows.filter(direction="import"), as_mwh(pl.col("wh"))
    uncategorised = imports.filter(pl.col("category_id").is_null())
    yield from by_subject(day, "missing_category", uncategorised, KIND_OF_METER, mwh=mwh)
    yield from by_subject(
        day, "missing_load_shape", imports.filter(flag="B"), "category_id", mwh=mwh
    )
    exports = rows.filter(direction="export")
    for each in by_subject(day, "missing_export_readings", exports, "gsp_group", mwh=exact(0)):
        counted = _how_many(exports.filter(gsp_group=each.subject))
        yield replace(each, message=f"{each.message} {counted}")


def _how_many(unread: pl.DataFrame) -> str:
    """Shared meters are known by name. Of the rest, a run keeps only each period's count."""
    if "meter_id" in unread:
        ids = unread["meter_id"].unique().sort()
        return f"Shared meters among them: {len(ids):,}, starting with {ids[0]}."
    counts = unread.group_by(PERIOD).agg(pl.sum("meters"))
    period, most = counts.sort("meters", PERIOD, descending=[True, False]).row(0)
    return (
        f"The most in one period is {most:,}, in period {period}. To list them, open this "
        "exception's At stake in the run's results, or use `explain exceptions mwh`."
    )


def of_schedules(meters: Meters) -> Iterator[Finding]:
    """Periods in which the Secondary MSIDs got zero for want of a schedule (Annex S-3 3.6.9)."""
    shared = meters.shared
    lacking = [
        (primary, period)
        for primary in shared.arrangements
        for period in calendar.periods(meters.day)
        if not applying(shared.schedules.get(primary, ()), meters.day, period)[0]
    ]
    rows = pl.DataFrame(lacking, {"meter_id": pl.String, PERIOD: pl.Int32}, orient="row")
    rows = rows.join(meters.standing, on="meter_id", how="left")
    return by_subject(meters.day, "missing_schedule", rows, "meter_id", "supplier_id")


def of_secondary_units(flexibility: Flexibility) -> Iterator[Finding]:
    """A Secondary BM Unit in a GSP Group that has neither Suppliers' meters nor a Take."""
    on = ["gsp_group", PERIOD]
    lacking = flexibility.by_class.join(flexibility.suppliers.factors, on=on, how="anti")
    return by_subject(flexibility.day, "missing_take", lacking, "gsp_group", mwh=pl.col("mwh"))


def of_reference_days(sites: Sites) -> Iterator[Finding]:
    """What the days behind a site's storage proportion lack (On-Site Methodology Step 2)."""
    if sites.declarations.is_empty():
        return
    no_factor, unread = [], []
    for day in sites.reference_days:
        held = sites.held_on(day)
        factors = sites.inputs.loss_factors(day, held)
        valid = sites.reference_flows.filter("complete", settlement_date=day)
        whole = valid.group_by("declaration_id").len().filter(len=calendar.period_count(day))
        unread.append(held.join(whole, on="declaration_id", how="anti"))
        needed = held.select(LLF_KEYS).unique().join(every_period(day), how="cross")
        lacking = held.join(needed.join(factors, on=[*LLF_KEYS, PERIOD], how="anti"), on=LLF_KEYS)
        no_factor.append(lacking.join(valid, on=["declaration_id", PERIOD], how="semi"))
    llf_id = pl.concat_str(LLF_KEYS, separator=" ")
    yield from _on_earlier_days(sites.day, "missing_line_loss_factor", no_factor, llf_id)
    yield from _on_earlier_days(
        sites.day, "missing_reference_readings", unread, "declaration_id", "supplier_id"
    )


def of_parameters(sites: Sites) -> Iterator[Finding]:
    """The default storage proportion is 0 only because the Panel's has not been loaded."""
    given = latest(sites.inputs.table("parameters"), sites.day, "name")["name"]
    if "ncsp_default" in given or sites.declarations.is_empty():
        return iter(())
    defaulted = sites.storage_proportions.filter(
        (pl.col("missing_periods") > 0) | (pl.col("storage_export") == 0)
    )
    return by_subject(sites.day, "missing_ncsp_default", defaulted, pl.lit("ncsp_default"))


def of_disconnections(disconnections: Disconnections) -> Iterator[Finding]:
    """Disconnected meters with no volume that day or on the reference day (Annex S-3 3.10.2)."""
    if disconnections.impacted.is_empty():
        return
    day, suppliers, rows = disconnections.day, disconnections.suppliers, disconnections.on_meters
    unregistered = disconnections.impacted.join(rows, on="meter_id", how="anti")
    yield from by_subject(day, "unregistered_disconnection", unregistered, "meter_id")
    no_reference = pl.col("reference_wh").is_null() | (
        ~pl.col("reference_received") & (pl.col("direction") == "export")
    )
    lacking = rows.filter(pl.col("wh").is_null() | no_reference)
    yield from by_subject(day, "missing_disconnection_reading", lacking, "meter_id", "supplier_id")
    for (earlier,), defaulted in rows.filter(reference_received=False).group_by("reference_date"):
        standing = Meters(suppliers.inputs, earlier, defaulted["meter_id"]).standing
        missing = defaulted.select("meter_id", pl.col("like").alias(PERIOD), wh="reference_wh")
        missing = missing.join(standing.filter(direction="import"), on="meter_id")
        for each in _of_defaults(day, missing, suppliers.shapes, earlier):
            yield _looking_back(each, [earlier])


def _on_earlier_days(
    day: date,
    kind: str,
    frames: list[pl.DataFrame],
    subject: pl.Expr | str,
    party: str | None = None,
) -> Iterator[Finding]:
    if not frames:
        return
    rows = pl.concat(frames).with_columns(subject=subject)
    days = dict(rows.group_by("subject").agg(pl.col("settlement_date").unique()).iter_rows())
    for each in by_subject(day, kind, rows, "subject", party):
        yield _looking_back(each, days[each.subject])


def _looking_back(finding: Finding, days: Iterable[date]) -> Finding:
    """Its periods are another day's, so it names the days instead."""
    named = ", ".join(map(str, sorted(days)))
    return replace(finding, message=f"{finding.message} {LOOKED_BACK.format(named)}", periods=())


def days_looked_back_on(finding: Finding) -> set[str]:
    """The earlier days that an exception's message names."""
    lists = re.findall(LOOKED_BACK.format("([-0-9, ]+)"), finding.message)
    return {day for named in lists for day in named.split(", ")}
