"""Whether a column of a meter file that nothing reads could change its readings."""

import re
from functools import partial

from registers.domain.faults import Fault
from registers.domain.tables.metering import READINGS
from registers.files.cells.identifiers import looks_like_msid
from registers.files.cells.numbers import is_number
from registers.files.cells.text import fold, shown, words_of
from registers.files.faults import UnclearColumns
from registers.files.layouts.doubts import Doubt, multiplier, withdrawal
from registers.files.meters import choices
from registers.files.meters import vocabulary as words
from registers.files.meters.series import Layout
from registers.files.meters.times.half_hour_columns import runs_in
from registers.files.options import ReadOptions
from registers.files.streaming.body import Body

_EXTRA = re.compile(r"\b(dst|bst|extra|additional|spare|clock|long|repeat\w*|autumn)\b")
#: Columns of a meter's standing data, whose letters look like qualities.
_STANDING = re.compile(r"class|energi[sz]|gsp|group|band|tariff|rate|conn|voltage|phase|fuel|block")
_NOT_ACTUAL = re.compile(r"(?i)(estimated?|interpolated|substituted?|infill(ed)?)\b(?! annual)")
_A_DAY = 20

NO_READINGS = (
    "This column is wholly empty, so the file has no readings. Fill it in, or download it again."
)


def refuse_doubts(body: Body, layout: Layout, options: ReadOptions) -> None:
    spare = body.spare(layout.columns | {layout.total or -1})
    cells = {place: found for place, found in body.cells(spare).items() if found}
    doubts: dict[int, Doubt] = {}
    finders = [_readings, _gaps_filled, _further_half_hours, _qualities, _measures, _remarks]
    finders += [] if options.clock else [_zones]
    # A finder may search the whole file, which one with no spare values is saved from.
    for find in finders if cells else ():
        doubts = find(body, layout, cells) | doubts
    faults = [doubt.fault(body, place) for place, doubt in sorted(doubts.items())]
    if not faults and _has_no_readings(body, layout):
        label = body.label(layout.series[0].value)
        faults = [Fault(NO_READINGS, body.source, body.header_row or None, label, "header")]
    if faults:
        in_doubt = {place: doubt.column for place, doubt in doubts.items()}
        raise UnclearColumns(faults, READINGS, choices.describe(body, layout, in_doubt))


Cells = dict[int, list[str]]


def _has_no_readings(body: Body, layout: Layout) -> bool:
    places = [each.value for each in layout.series]
    if not body.sample or any(map(body.values, places)):
        return False
    return not any(body.cells(places).values())


def _figures(body: Body, cells: Cells) -> list[int]:
    """The columns of numbers that might be active energy."""
    names = (words.MSID_NAME, words.METER_NAME, words.PLACE_NAME)
    return [
        place
        for place, found in cells.items()
        if words.mostly(is_number, found) and not words.mostly(looks_like_msid, found)
        if words.measure_of(body.headers[place]).flow != words.OTHER
        if not any(words.says(name, body.headers[place]) for name in names)
    ]


def _readings(body: Body, layout: Layout, cells: Cells) -> dict[int, Doubt]:
    if layout.is_row_per_day or not _has_no_readings(body, layout):
        return {}
    reason = f"It holds numbers, and {body.label(layout.series[0].value)} is wholly empty."
    return dict.fromkeys(_figures(body, cells), Doubt(reason, "kwh"))


def _gaps_filled(body: Body, layout: Layout, cells: Cells) -> dict[int, Doubt]:
    """Such as Night kWh beside Day kWh: energy in just the rows that have no reading."""
    if layout.is_row_per_day:
        return {}
    has_reading = [any(row[each.value] for each in layout.series) for row in body.sample]
    flows = {each.flow or words.IMPORT for each in layout.series}
    found = {}
    for place in _figures(body, cells):
        measure = words.measure_of(body.headers[place])
        beside = {own for row, own in zip(body.sample, has_reading, strict=True) if row[place]}
        if measure.unit and (measure.flow or words.IMPORT) in flows and beside == {False}:
            label = body.label(layout.series[0].value)
            reason = f"It holds energy in rows where {label} is empty."
            found[place] = Doubt(reason, cure="Put the two in one column")
    return found


def _further_half_hours(body: Body, layout: Layout, cells: Cells) -> dict[int, Doubt]:
    # Another whole day, in kW or for another channel, was set aside knowingly.
    whole = {n for run in runs_in(body.headers) if len(run.slots) >= 46 for n, _ in run.slots}
    figures = [n for n in _figures(body, cells) if n not in whole]
    if not layout.is_row_per_day:
        return {}
    first, last = (pick(each.value for each in layout.series) for pick in (min, max))
    has_gaps = len({each.time for each in layout.series}) < 48
    found = {}
    for place in figures:
        header = body.headers[place]
        is_extra = (
            (
                place > first
                and (not header or re.search(r"\d", header) or _EXTRA.search(words_of(header)))
            )
            or (place > last and 2 * len(body.values(place)) < len(body.sample))
            or (has_gaps and first - 2 <= place <= last + 2)
        )
        is_padding = not has_gaps and not any(re.search("[1-9]", cell) for cell in cells[place])
        if is_extra and not is_padding and not words.says(words.SUMMARY, header):
            cure = "Head it by its time like the others, or number the columns from 1 to 50"
            found[place] = Doubt(
                "It holds numbers beside the half hours, and may be a further one.", cure=cure
            )
    return found


def _qualities(body: Body, layout: Layout, cells: Cells) -> dict[int, Doubt]:
    """Flags that are not all "actual", where the readings would otherwise all be taken as that."""

    def other_than_actual(place: int, found: list[str]) -> bool:
        read = [c for c in found if words.is_quality(c, body.headers[place])]
        others = (words.parse_quality(cell, body.headers[place]) != "A" for cell in read)
        return 2 * len(read) > len(found) and any(others)

    used = body.cells({each.quality for each in layout.series if each.quality is not None})
    is_stated = any(found and fold(body.headers[n]) == "quality" for n, found in used.items())
    if is_stated or len(used) >= _A_DAY or any(other_than_actual(*each) for each in used.items()):
        return {}
    gap = "no other column gives a quality that is not actual"
    found = {}
    for place, own in cells.items():
        header = body.headers[place]
        measure = words.measure_of(header)
        if measure.flow == words.OTHER or _STANDING.search(header.lower()):
            continue
        is_named = words.says(words.QUALITY, header) or re.search(
            "(?i)substitut|interpolat", header
        )
        is_coded = is_named and 1 < len(own) < 10 and all(len(cell) <= 5 for cell in own)
        if other_than_actual(place, own):
            found[place] = Doubt(f"It holds quality flags, and {gap}.", "quality")
        elif is_coded and not measure.unit and not words.says(words.QUANTITY, header):
            cure = "Head it quality and write Actual or Estimated in it"
            found[place] = Doubt(
                "It seems to hold qualities, in a code that we do not know.", cure=cure
            )
    return found


def _remarks(body: Body, layout: Layout, cells: Cells) -> dict[int, Doubt]:
    """Words that scale a reading, take it back, or call it estimated where no quality does."""
    has_qualities = any(each.quality is not None for each in layout.series)
    found = {}
    for place, own in cells.items():
        header = words_of(body.headers[place])
        denials = {"n", "no", "false", "0"} if re.search(r"\b(valid|ok|good)$", header) else ()
        said = next((c for c in own if _NOT_ACTUAL.match(c) or fold(c) in denials), None)
        if doubt := multiplier(header, own) or withdrawal(own):
            found[place] = doubt
        elif said and not has_qualities and words.measure_of(header).flow != words.OTHER:
            reason = f"It says {shown(said)} of a reading, which would be taken as actual."
            found[place] = Doubt(reason, cure="Add a quality column that says Actual or Estimated")
    return found


def _zones(body: Body, layout: Layout, cells: Cells) -> dict[int, Doubt]:
    found = {}
    for place, own in cells.items():
        header = body.headers[place]
        is_zone = partial(words.zone_of, header=header)
        is_stamp = words.mostly(
            lambda cell: len(cell) > 4 and (words.is_date(cell) or words.is_time(cell)), own
        )
        is_named = words.says(words.ZONE, header) and not re.search(r"\d", header) and not is_stamp
        is_nothing = all(fold(cell) in ("0", "n", "no", "false") for cell in own)
        if all(map(is_zone, own)) or (
            is_named and not is_nothing and words.measure_of(header).flow != words.OTHER
        ):
            cure = "Write GMT, BST or an offset such as +01:00 in it, or say which with --clock"
            found[place] = Doubt("It seems to say which clock the times are on.", cure=cure)
    return {} if layout.when.zone is not None else found


def _measures(body: Body, layout: Layout, cells: Cells) -> dict[int, Doubt]:
    def is_another(cell: str) -> bool:
        measure = words.measure_of(cell)
        return measure.flow in (words.EXPORT, words.OTHER) or measure.unit not in (None, "kWh")

    reason = "It says what some rows measure, which is not all imported energy in kWh."
    return {
        place: Doubt(reason, "unit_or_direction")
        for place, own in cells.items()
        if any(len(cell) > 2 and words.names_a_measure(cell) and is_another(cell) for cell in own)
    }
