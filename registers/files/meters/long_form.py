"""Any layout as a row per reading, with its meter, unit and direction worked out."""

from collections.abc import Sequence
from functools import partial

import polars as pl

from registers.domain.batches import ROW
from registers.domain.tables.metering import READINGS
from registers.files.cells import plain
from registers.files.cells.cell_rules import Style, rule_for
from registers.files.cells.distinct import Rule, as_text, parse_column
from registers.files.cells.text import BadCell, shown, tidy
from registers.files.meters import vocabulary as words
from registers.files.meters.series import Cell, Layout
from registers.files.options import ReadOptions
from registers.files.streaming.body import Body
from registers.files.streaming.row_stream import TOTAL, Cleaned, missing

#: Joins cells that are read together, such as a date and a time.
JOIN = "\x1f"
#: Comes before the zone that a row gives its time.
IN_ZONE = "\x1e"


class LongForm:
    """Its frames have `row`, `part` (the series), `meter_id`, `when`, `kwh`, `quality`, `flow`.

    `when` is still as written. `kwh` is null where there is no reading.
    """

    def __init__(self, body: Body, layout: Layout, style: Style, options: ReadOptions) -> None:
        self.body, self.layout, self.style, self.options = body, layout, style, options
        self.series = layout.series
        units = {each.unit for each in self.series}
        #: The unit of readings whose own column and row give none.
        self.unit = (
            options.unit
            or words.unit_in_remarks(body.titles)
            or (None in units and words.unit_in_remarks(body.footers))
            or "kWh"
        )
        #: The unit of every reading, where no row or column can differ.
        self.one_unit = options.unit
        if not self.one_unit and len(units) == 1 and not layout.channels:
            self.one_unit = self.series[0].unit or self.unit
        has_unit_column = any(
            words.measure_of(cell).unit for n in layout.channels for cell in body.values(n)[:1]
        )
        self.is_unit_assumed = not options.unit and None in units and not has_unit_column
        if self.is_unit_assumed:
            body.notes.add(f"The readings were taken to be in {self.unit}. Overrule with --unit.")

    def of(self, chunk: pl.DataFrame) -> Cleaned:
        count = len(self.series)
        turns = pl.int_range(len(chunk) * count, dtype=pl.UInt32, eager=True) if count > 1 else None
        spread = partial(_spread, chunk, turns)
        rows = spread([ROW] * count)
        parts = turns % count if turns is not None else pl.zeros(len(chunk), pl.UInt32, eager=True)
        problems: list[pl.DataFrame] = []

        def parsed(cells: pl.Series, rule: Rule, places: Sequence[Cell]) -> pl.Series:
            result = parse_column(cells, rule)
            if len(result.bad):
                labels = pl.Series([self.label(place) for place in places]).gather(parts)
                problems.append(result.problems(rows, labels).with_columns(at=result.bad["index"]))
            return result.values

        def of_series(name: str) -> tuple[pl.Series, list[Cell]]:
            places = [getattr(each, name) for each in self.series]
            return spread([_column(place) for place in places]), places

        flow = self._stated("flow", spread)
        unit = None if self.one_unit else self._stated("unit", spread)
        for place in self.layout.channels:
            cells, header = spread([str(place)] * count), self.body.headers[place]
            own = parsed(cells, _channel_rule(header, "flow"), [place] * count)
            flow = own.zip_with((own == words.OTHER).fill_null(False), flow.fill_null(own))
            if unit is not None:
                unit = parse_column(cells, _channel_rule(header, "unit")).values.fill_null(unit)
        cells, places = of_series("value")
        kwh = parsed(*self._energy(cells, unit), places)
        cells, places = of_series("quality")
        header = next((self.body.headers[n] for n in places if isinstance(n, int)), "")
        parse = partial(words.parse_quality, header=header)
        rule = Rule(pl.String(), parse, plain=partial(plain.word, usual="A"))
        quality = parsed(cells, rule, places)
        cells, places = of_series("meter")
        ids = parse_column(
            self._by_block(rows) if self.layout.blocks else cells, self._meter_rule()
        )
        when = self._when(spread)
        if self.layout.when.has_offsets:
            zones = as_text(spread([_column(self.layout.when.zone)] * count))
            when = as_text(when) + IN_ZONE + zones.fill_null("")
        frame = pl.DataFrame(
            {ROW: rows, "part": parts, "meter_id": ids.values, "when": when}
            | {"kwh": kwh, "quality": quality, "flow": flow}
        )
        # What stands in a row of gas or reactive power is no concern of ours.
        found = [
            p.filter(flow.gather(p["at"]).ne_missing(words.OTHER)).drop("at") for p in problems
        ]
        found.append(ids.problems(rows, self.label(places[0])))
        if ids.values.has_nulls():
            with_reading = frame.filter(pl.col("meter_id").is_null() & pl.col("kwh").is_not_null())
            empty = missing(ids, rows, self.label(places[0]))
            found.append(empty.join(with_reading, on=ROW, how="semi"))
        return frame, found

    def label(self, place: Cell) -> str:
        return self.body.label(place) if isinstance(place, int) else ""

    def _by_block(self, rows: pl.Series) -> pl.Series:
        starts = pl.Series(list(self.layout.blocks))
        return pl.Series(list(self.layout.blocks.values())).gather(starts.search_sorted(rows) - 1)

    def _stated(self, name: str, spread: partial[pl.Series]) -> pl.Series:
        return spread([_column(getattr(each, name)) for each in self.series])

    def _when(self, spread: partial[pl.Series]) -> pl.Series:
        day, time = (self._stated(name, spread) for name in ("day", "time"))
        if self.series[0].time is None and self.layout.when.end is None:
            return day
        end = spread([_column(self.layout.when.end)] * len(self.series))
        parts = [
            as_text(part).fill_null("").str.replace_all(JOIN, "?") for part in (day, time, end)
        ]
        return parts[0] + JOIN + parts[1] + JOIN + parts[2]

    def _energy(self, cells: pl.Series, units: pl.Series | None) -> tuple[pl.Series, Rule]:
        """The cells and their rule. Where units vary, each cell is read together with its own."""
        rule = partial(rule_for, READINGS["kwh"], self.style)
        if units is None:
            used = [self.one_unit or self.unit]
        else:
            units = units.fill_null(self.unit)
            used = units.unique().sort().to_list()
        for unit in used:
            if unit != "kWh":
                mean = "" if unit.endswith("h") else ", as the mean over each half hour,"
                self.body.notes.add(f"Readings in {unit}{mean} were converted to kWh.")
        if units is None or len(used) == 1:
            return cells, rule(used[0])
        rules = {unit: rule(unit) for unit in used}

        def parse(cell: str) -> object:
            unit, _, value = cell.partition(JOIN)
            return rules[unit].parse(value)

        return units + JOIN + as_text(cells), Rule(READINGS["kwh"].dtype, parse)

    def _meter_rule(self) -> Rule:
        rule = rule_for(READINGS["meter_id"], self.style)
        assert rule.shortcut
        shortcut = rule.shortcut

        def parse(cell: str) -> object:
            if TOTAL.fullmatch(tidy(cell)):
                raise BadCell("id", f"{shown(cell)} is not a meter. Remove the row.")
            return rule.parse(cell)

        def with_digits(cell: pl.Expr) -> pl.Expr:
            return pl.when(cell.str.contains("[0-9]")).then(shortcut(cell))

        return Rule(rule.dtype, parse, with_digits, plain.meter_ids)


def _channel_rule(header: str, aspect: str) -> Rule:
    return Rule(pl.String(), lambda cell: getattr(words.parse_channel(cell, header), aspect))


def _column(place: Cell) -> str | tuple[str | None]:
    """The name of a chunk's column, or a constant wrapped to tell it from one."""
    return str(place) if isinstance(place, int) else (place,)


def _spread(
    chunk: pl.DataFrame, turns: pl.Series | None, sources: Sequence[str | tuple[str | None]]
) -> pl.Series:
    """One value for each row and series: the first row's series, then the second row's."""

    def whole(source: str | tuple[str | None]) -> pl.Series:
        if isinstance(source, str):
            return chunk[source]
        return pl.repeat(source[0], len(chunk), dtype=pl.String, eager=True)

    if turns is None:
        return whole(sources[0])
    count = len(sources)
    if len(set(sources)) == 1:
        return whole(sources[0]).gather(turns // count)
    columns = [as_text(whole(source)) for source in sources]
    return pl.concat(columns, rechunk=True).gather(turns % count * len(chunk) + turns // count)
