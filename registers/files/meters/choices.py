"""What the user may say that a meter file's columns are, and how their word is put into effect."""

from collections.abc import Mapping, Sequence

from registers.domain.batches import UNDECIDED, FileColumn
from registers.files.meters import vocabulary as words
from registers.files.meters.series import Layout
from registers.files.meters.times.half_hour_columns import runs_in
from registers.files.options import IGNORE
from registers.files.streaming.body import Body

#: Each part that a column can play, and a header that would give it that part.
TARGETS = {
    "meter_id": "meter_id",
    "period_start": "start",
    "period_end": "end",
    "date": "date",
    "time": "time",
    "settlement_period": "period",
    "time_zone": "time zone",
    "kwh": "reading",
    "quality": "quality flag",
    "unit_or_direction": "unit",
}
TIMES = ("period_start", "period_end", "date", "time", "settlement_period")


def as_chosen(headers: Sequence[str], chosen: Mapping[int, str]) -> list[str]:
    """Headers that say what the user said, and keep the unit, direction or clock that they gave."""
    changed = list(headers)
    for place, target in chosen.items():
        if target == "kwh":
            measure = words.measure_of(headers[place])
            kept = [measure.unit, measure.flow if measure.flow != words.OTHER else None]
        elif target == "quality":
            kept = [word for word in ("actual", "estimated") if word[:6] in headers[place].lower()]
        else:
            kept = [words.clock_in(headers[place]) if target in TIMES else None]
        if target in TARGETS:
            changed[place] = " ".join(filter(None, (TARGETS[target], *kept)))
        elif target == IGNORE:
            changed[place] = ""
    return changed


def describe(
    body: Body, layout: Layout | None = None, in_doubt: Mapping[int, str] | None = None
) -> list[FileColumn]:
    """The columns, less those of the half hours, and the part that each was given."""
    parts = _parts(layout) if layout else {}
    many: set[int] = {
        place for run in runs_in(body.headers) if len(run.slots) >= 20 for place, _ in run.slots
    }
    if layout and len(layout.series) > 2:
        many = {
            *many,
            *(n for each in layout.series for n in (each.value, each.quality or each.value)),
        } - {*parts}
    if layout is None:
        parts = dict.fromkeys(body.spare(many), UNDECIDED)
    parts |= {n: part for n, part in body.chosen.items() if part != IGNORE}
    return body.describe({**parts, **(in_doubt or {})}, in_doubt or (), many)


def _parts(layout: Layout) -> dict[int, str]:
    when = layout.when
    is_stamp = when.time is None and not layout.is_row_per_day
    stamp = "period_end" if when.stamps == "end" else "period_start"
    parts: dict[object, str] = {
        when.day: stamp if is_stamp else "date",
        when.time: "settlement_period" if when.numbered else "time",
        when.end: "period_end",
        when.zone: "time_zone",
        **dict.fromkeys(layout.channels, "unit_or_direction"),
        **{each.meter: "meter_id" for each in layout.series},
    }
    if len(layout.series) <= 2:
        parts |= {each.value: "kwh" for each in layout.series}
    if len(flags := {each.quality for each in layout.series}) == 1:
        parts[flags.pop()] = "quality"
    return {place: part for place, part in parts.items() if isinstance(place, int)}
