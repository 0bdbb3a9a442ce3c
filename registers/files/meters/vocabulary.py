"""What the words in a meter file's headers and cells mean."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from registers.domain.quantities import QUALITIES
from registers.files.cells.dates import parse_stamp, parse_time, split_range
from registers.files.cells.keywords import spellings
from registers.files.cells.numbers import unit_in
from registers.files.cells.text import BadCell, fold, has_no_value, shown, tidy, words_of

IMPORT, EXPORT = "import", "export"
#: Reactive power, gas, money: anything that is not active electrical energy.
OTHER = "other"
#: The quality of a cell that holds no reading, whatever number stands in it.
MISSING = "missing"


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"\b({pattern})\b")


# The letters MPAN also stand in "company".
MSID_NAME = _words(r"\w*((?<!co)mpan|msid|mpxn)\w*|mprn?|mpn|supply ?(number|no)|meter ?point")
METER_NAME = _words(
    r"meter( ?(id|no|number|ref|reference|identifier))?$|sub ?meter\w*|msn|\w*serial\w*"
)
PLACE_NAME = _words(r"\w{0,9}id|site|ref|reference|household|meter name|location|device")
DATE = _words(r"\w*(date|stamp|datetime)\w*|day|tstp|ts|dt|when|epoch\w*|utc|gmt")
TIME = _words(r"\w*time\w*|hour|hhmm")
PERIOD = _words(r"\w*period\w*|sp|hh|half ?hour|interval\w*|slot")
START = _words(r"\w*start\w*|from|begin\w*|commenc\w*")
END = _words(r"(period|interval|hh|time|date)?end(ing|s|ed|time|date|utc)?|to|until|finish")
NOT_THE_READINGS_TIME = _words(
    r"created|updated|modified|received|issued|exported|submitted|bill\w*"
)
SETTLEMENT = _words(r"sett\w*|sp|period")
QUALITY = _words(
    r"\w*(quality|flag|indicator|marker|actual|estimat)\w*|est|a e|(read|reading|data) ?type"
)
MAYBE_QUALITY = _words(r"\w*(type|status|source)\w*")
CHANNEL = _words(r"direction|flow|import (or )?export|measurement ?quantity\w*|mq|mqid|units?|uom")
FUEL = _words(r"fuel|commodity|utility")
QUANTITY = _words(
    r"\w*(consum|usage|energy|electricity|import|export)\w*|values?|read(ing)?s?|volume|units|"
    r"quantity|demand|advance|load|power|generat\w*|ai|ae"
)
SUMMARY = _words(r"\w*total\w*|sum|daily|max\w*|min|minimum|peak|average|avg")
CUMULATIVE = _words(r"cumulative|register|index|accumulated|running")
ZONE = _words(r"time ?zone|tz|offset|clock|dst|bst|daylight|summer ?time")
#: What a column of zones says where it names the London clock, and so no one offset.
LOCAL = "local"

_EXPORT = _words(r"\w*export\w*|exp|ae|generat\w*|feed ?in|outgoing")
_IMPORT = _words(r"\w*import\w*|imp|ai")
_OTHER = _words(
    r"\w*(reactive|apparent|cost|price|charge|carbon|tariff)\w*|[km] ?v ?a ?r? ?h?|var ?h?|r[ie]|"
    r"lag\w*|lead|leading|rate|pence|gbp|co|gas|water|cubic|m$|ft|temp\w*|voltage|current|"
    r"factor|complete"
)
_TIMES = _words(r"\w*(time|clock|zone|stamp|utc|gmt)\w*|bst|london|periods?|hours?|dates?")
_TIME_OF_DAY = re.compile(r"\d:\d\d|\d ?[ap]m\b", re.I)
_MONTH = re.compile(r"(?i)\b(jan|feb|mar(ch|\b)|apr|jun|jul|aug|sep|oct|nov|dec|month|year)")
_AMOUNT = re.compile(r"(?<!\d)(?!(19|20)\d\d\b)\d+ ?[km]?wh?\b", re.I)
_SUMMER_TIME = re.compile(r"(?i)daylight[ -]?saving|summer ?time|\bdst\b|gmt standard time")
#: How Windows names a zone: its winter offset, then its cities.
_NAMED_ZONE = re.compile(r"(?i)\((?:utc|gmt)(?: ?[+-]00?:?00)?\) ?(?=[^()]*\b(london|dublin)\b)")
_OFFSET = re.compile(r"(?i)(utc|gmt)? ?([+-])(\d\d?):?(\d\d)?")
_FOREIGN_ZONE = re.compile(
    r"(?i)\b([ce]es?t|central european)\b|\b(utc|gmt) ?(-(?!00)|\+(?!00?:?00|0\b))\d"
)
#: Every word of a cell that says what its row measures, under a header that does not.
_MEASURE_WORDS = re.compile(
    r"((re)?active|apparent|import(ed)?|export(ed)?|energy|power|consumption|generation|interval|"
    r"half|hour(ly)?|hh|data|lag(ging)?|lead(ing)?|electricity|[km] ?(wh?|va?r?h?)|wh|[ar][ie]| )+"
)
_DENIAL = re.compile(
    r"\b(not|no(?= (bst|dst|daylight|adjust|clock))|never|without|rather than)\b[^.,;)]*", re.I
)
_FLOWS = {
    IMPORT: {"ai", "import", "activeimport", "importactive", "imp", "consumption"},
    EXPORT: {"ae", "export", "activeexport", "exportactive", "exp", "generation", "production"},
    None: {"electricity", "electric", "elec", "power", "active", "activeenergy", "activepower"},
}


def says(pattern: re.Pattern[str], header: str) -> bool:
    return bool(pattern.search(words_of(header)))


@dataclass(frozen=True)
class Measure:
    """What a column of numbers measures, as far as its header says."""

    unit: str | None
    flow: str | None


def measure_of(header: str) -> Measure:
    if says(_OTHER, header) or re.search(r"(?i)[£$€%]|\bp/|\(p\)|kvar|m3", header):
        return Measure(None, OTHER)
    is_import, is_export = says(_IMPORT, header), says(_EXPORT, header)
    flow = None if is_import == is_export else IMPORT if is_import else EXPORT
    return Measure(unit_in(header), flow)


def clock_in(text: str) -> str | None:
    """The clock that a header or a title names."""
    utc = says(_words(r"\w*(utc|gmt)"), text)
    if says(_words(r"local(?! authority)|localtime|bst|clock ?time|uk time|europe london"), text):
        return "local"
    return "utc" if utc else None


def clock_in_remarks(rows: list[list[str]]) -> str | None:
    """The clock that titles or footers name. "Printed 09:12 BST" is not about the readings."""
    for written, line in zip(rows, _asserted(rows), strict=True):
        line, is_named = _NAMED_ZONE.subn("", re.sub(r"(?i)(utc|gmt) ?\+00:?00", r"\1", line))
        if is_named:
            is_denied = _SUMMER_TIME.search(" ".join(written)) and not _SUMMER_TIME.search(line)
            return "utc" if is_denied else "local"
        clock = "local" if _SUMMER_TIME.search(line) else clock_in(line)
        if clock and says(_TIMES, line) and not _TIME_OF_DAY.search(line):
            return clock
    return None


def stamps_in_remarks(rows: list[list[str]]) -> str | None:
    """Which end of a half hour they say a time marks. "Period ending 30 June" is the report's."""
    for line in _asserted(rows):
        is_about = says(_words(r"intervals?|periods?|half ?hour(s|ly)?|hh"), line)
        if is_about and not re.search(r"\d", line.replace("30", "", 1)) and not _MONTH.search(line):
            starts, ends = (
                says(_words(r"start\w*|begin\w*"), line),
                says(_words("end(s|ing)?"), line),
            )
            if starts != ends and says(_words(r"time\w*|stamp\w*|readings?|data|values"), line):
                return "start" if starts else "end"
    return None


def foreign_zone_in(rows: list[list[str]]) -> str | None:
    """A line that gives the times a zone which is neither UTC nor London's."""
    lines = (line for line in _asserted(rows) if re.search(r"(?i)zone|times (are|in)", line))
    return next((line for line in lines if _FOREIGN_ZONE.search(line)), None)


def zone_of(cell: str, header: str = "") -> str | None:
    """An offset such as +01:00, or `LOCAL`. Some words are zones only under a header of zones."""
    word, is_headed = fold(cell), says(ZONE, header)
    if word in ("utc", "gmt", "etcutc") or (is_headed and word == "z"):
        return "+00:00"
    if word in ("bst", "britishsummertime"):
        return "+01:00"
    if (offset := _OFFSET.fullmatch(cell)) and (offset[1] or offset[4]) and int(offset[3]) < 15:
        is_plain_number = not (offset[1] or is_headed or ":" in cell)
        return None if is_plain_number else f"{offset[2]}{int(offset[3]):02}:{offset[4] or '00'}"
    local = ("europelondon", "localtime", "clocktime", "uktime", "gmtstandardtime", "gmtbst")
    is_london = word in local or (is_headed and word in ("local", "london", "uk", "clock"))
    return LOCAL if is_london or _NAMED_ZONE.match(cell) else None


def names_a_measure(cell: str) -> bool:
    """Such as "Reactive Energy Import" or "Active Import Interval (kWh)", and nothing more."""
    is_all_measure = _MEASURE_WORDS.fullmatch(words_of(cell)[:80]) and not re.search(r"\d", cell)
    return bool(is_all_measure) and can_read(parse_channel, cell, "")


def unit_in_remarks(rows: list[list[str]]) -> str | None:
    """The one unit that they give, but not in an amount. One of power may be a capacity's."""
    units = {
        unit
        for line in (_AMOUNT.sub(" ", line) for line in _asserted(rows))
        if (unit := measure_of(line).unit) and (unit.endswith("h") or says(CHANNEL, line))
    }
    return units.pop() if len(units) == 1 else None


def _asserted(rows: list[list[str]]) -> list[str]:
    """Each line without what it denies, as in "Times are GMT, and not adjusted for BST"."""
    return [_DENIAL.sub(" ", " ".join(cells)) for cells in rows]


def parse_channel(cell: str, header: str) -> Measure:
    """A cell that says what its row measures, such as AI, Export, kVArh or Gas."""
    text = tidy(cell)
    word = fold(text)
    if has_no_value(text):
        return Measure(None, None)
    if says(FUEL, header) and word in ("e", "g"):
        return Measure(None, OTHER if word == "g" else None)
    if says(CHANNEL, header) and word in ("i", "e"):
        return Measure(None, IMPORT if word == "i" else EXPORT)
    for flow, spelt in _FLOWS.items():
        if word in spelt:
            return Measure(None, flow)
    measure = measure_of(text)
    if measure.unit or measure.flow:
        return measure
    message = f"{shown(text)} is not a unit or a direction. Use kWh, Wh, MWh, kW, import or export."
    raise BadCell("unit", message)


def parse_quality(cell: str, header: str) -> str | None:
    """A quality indicator, from one or from a word such as Actual."""
    text = tidy(cell)
    word = fold(text)
    if word in ("m", "missing", "nodata", "noread", "noreading", "gap"):
        return MISSING
    if has_no_value(text):
        return None
    if quality := spellings(QUALITIES).get(word):
        return quality
    # A column headed Estimated or Actual may answer yes or no.
    asked = [q for q, stem in (("A", "actual"), ("E", "estimat")) if stem in header.lower()]
    if len(asked) == 1 and word in ("y", "yes", "t", "true", "1"):
        return asked[0]
    if len(asked) == 1 and word in ("n", "no", "f", "false", "0"):
        return "E" if asked == ["A"] else "A"
    message = f"{shown(text)} is not a quality. Use Actual, Estimated, or a code such as A or E2."
    raise BadCell("choice", message)


def is_quality(cell: str, header: str) -> bool:
    return can_read(parse_quality, cell, header)


def is_date(text: str) -> bool:
    start = split_range(text)[0]
    return any(can_read(parse_stamp, start, order) for order in ("dmy", "mdy", "ymd"))


def is_time(text: str) -> bool:
    return can_read(parse_time, split_range(text)[0])


def can_read(parse: Callable[..., object], *arguments: str) -> bool:
    try:
        parse(*arguments)
    except BadCell:
        return False
    return True


def mostly(test: Callable[[str], bool], values: list[str]) -> bool:
    """Whether half or more of some first values pass. A total or a bad cell does not spoil it."""
    some = values[:12]
    return bool(some) and 2 * sum(map(test, some)) >= len(some)
