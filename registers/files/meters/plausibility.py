"""Numbers that are not what they claim to be: running totals, error codes, totals that disagree."""

from decimal import Decimal

import polars as pl

from registers.domain.batches import ROW
from registers.files.cells.distinct import as_text
from registers.files.cells.numbers import Marks, is_number, parse_number, split_unit
from registers.files.cells.text import fold, shown
from registers.files.faults import describe_rows, refusal
from registers.files.meters import vocabulary as words
from registers.files.meters.series import Layout
from registers.files.streaming.body import Body

#: What meters and loggers write for "no reading": a full register of 16 to 32 bits, or all nines.
_ERROR_CODES = sorted(
    {
        float(code)
        for whole in (
            *(2**bits - less for bits in (15, 16, 24, 31, 32) for less in (0, 1, 2)),
            *(10**n - 1 for n in range(4, 10)),
        )
        for places in range(4)
        if (code := whole / 10**places) >= 30
    }
)
#: How many times its meter's usual reading an error code, or any other reading, must be.
_CODE_RATIO, _ANY_RATIO = 20, 1000
_WARNINGS = 5


def refuse_running_total(
    body: Body, layout: Layout, readings: pl.DataFrame, *, is_named: bool = False
) -> None:
    """`readings` are the first, with `wall`. A column that the user named gets a warning.

    Within a day a running total goes down only where it rolls over or drops out.
    """
    kwh = pl.col("kwh").cast(pl.Float64)
    step = pl.col("step").drop_nulls()
    falls = (step < 0).sum()
    meters = (
        readings.drop_nulls(["kwh", "wall"])
        .sort("wall")
        .with_columns(step=kwh.diff().over("meter_id", "flow", pl.col("wall").dt.date()).round(3))
        .group_by("meter_id", "flow")
        .agg(
            pl.col("part").min(),
            steps=step.len(),
            rises=((step > 0).mean() > 0.3)
            & ((falls == 0) | (20 * falls <= step.len()) & (step > 0).mean().gt(0.8)),
            is_high=kwh.min() > pl.max_horizontal(500, 200 * step.max()),
            # Nothing but a test's figures rises by the same amount every time.
            is_uneven=step.n_unique() > 4,
        )
        .filter("rises")
        .sort("part")
    )
    for part, steps, is_high, is_uneven in meters["part", "steps", "is_high", "is_uneven"].rows():
        series = layout.series[part]
        # A column that says plain kWh is given more benefit of the doubt.
        is_sure = is_uneven and steps >= 19 if fold(series.title) == "kwh" else steps >= 3
        if (is_uneven and steps >= 36) or (is_high and is_sure):
            name = series.title or body.label(series.value)
            if is_named:
                body.notes.add(f"Warning: {shown(name)} only rises, like a meter's running total.")
                return
            message = (
                f"{shown(name)} only rises with time, like a meter's running total. Download the "
                "energy used in each half hour or, if this is it, name it with --column."
            )
            raise refusal(body.source, "layout", message, body.header_row or None)


def warn_of_watt_hours(body: Body, readings: pl.DataFrame) -> None:
    """For readings whose unit nothing gives. Meters count whole Wh, and seldom whole kWh."""
    kwh = readings["kwh"].drop_nulls().cast(pl.Float64)
    if len(kwh) >= 24 and (kwh == kwh.floor()).all() and 2 * (kwh >= 30).sum() > len(kwh):
        body.notes.add(
            "Warning: the file gives no unit, and its readings are all whole numbers, so they may "
            "be Wh. They were read as kWh. Overrule with --unit."
        )


def warn_of_error_codes(body: Body, readings: pl.DataFrame) -> None:
    """A long file is searched for the usual codes alone, which is quick."""
    largest = readings["kwh"].max()
    if not isinstance(largest, Decimal) or largest < _ERROR_CODES[0]:
        return
    kwh = pl.col("kwh").cast(pl.Float64)
    is_code = kwh.round(3).is_in(_ERROR_CODES)
    is_suspect = is_code if body.sheet.is_long else is_code | (kwh > 100)
    suspects = readings.filter(pl.col("kwh") >= int(_ERROR_CODES[0])).filter(is_suspect)
    if suspects.is_empty():
        return
    usual = (
        readings.join(suspects, on="meter_id", how="semi")
        .filter(kwh > 0, ~is_code)
        .group_by("meter_id")
        .agg(usual=kwh.quantile(0.75, "lower"))
    )
    ratio = pl.when(is_code).then(_CODE_RATIO).otherwise(_ANY_RATIO)
    odd = suspects.join(usual, on="meter_id", maintain_order="left").filter(
        kwh > ratio * pl.col("usual")
    )
    body.notes.count("Readings that may be a meter's error code", len(odd))
    for meter, value, row, near in odd.head(_WARNINGS)["meter_id", "kwh", ROW, "usual"].rows():
        if sum(line.startswith("Warning: row") for line in body.notes.lines) < _WARNINGS:
            body.notes.add(
                f"Warning: row {row} gives {meter} {value} kWh, among readings near {near:g}. "
                "It may be the meter's error code. If so, empty the cell and send the file again."
            )


def total_column(body: Body, layout: Layout) -> int | None:
    """The column beside a day's half hours that is their sum, or that says it is."""
    places = [each.value for each in layout.series]
    if not layout.is_row_per_day or len(places) > 50:
        return None

    def number(cell: str) -> Decimal:
        return (
            parse_number(split_unit(cell)[0], Marks(comma=True)) if is_number(cell) else Decimal()
        )

    rows = body.sample[:12]
    sums = [sum(number(cells[n]) for n in places) for cells in rows]
    spare = [n for n in body.spare(layout.columns) if words.mostly(is_number, body.values(n))]
    for place in spare:
        gaps = [abs(number(cells[place]) - total) for cells, total in zip(rows, sums, strict=True)]
        if any(sums) and 2 * sum(gap <= Decimal("0.1") for gap in gaps) > len(rows):
            return place
    named = ("total", "totalkwh", "dailytotal", "daytotal", "dailytotalkwh", "sum")
    return next((n for n in spare if fold(body.headers[n]) in named), None)


def warn_of_wrong_totals(body: Body, layout: Layout, chunk: pl.DataFrame) -> None:
    def number(place: int) -> pl.Series:
        return as_text(chunk[str(place)]).str.strip_chars().cast(pl.Float64, strict=False)

    if layout.total is None:
        return
    halves = pl.DataFrame([number(each.value) for each in layout.series])
    total = number(layout.total)
    # Each half hour may have been rounded, and a row that is not all plain numbers proves nothing.
    is_wrong = (halves.sum_horizontal() - total).abs() > 0.5 + total.abs() / 100
    is_plain = pl.select(
        pl.all_horizontal(
            halves[name].is_null() == chunk[name].is_null() for name in halves.columns
        )
    ).to_series()
    rows = describe_rows(chunk[ROW].filter(is_wrong & is_plain), most=10)
    if rows and not any("do not add up" in line for line in body.notes.lines):
        label = body.label(layout.total)
        body.notes.add(f"Warning: the half hours do not add up to {label} in {rows}.")
