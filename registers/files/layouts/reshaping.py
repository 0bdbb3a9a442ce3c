"""A chunk of the file as the table's own columns, still as text."""

import polars as pl

from registers.domain.batches import ROW
from registers.domain.tables import Table
from registers.files.cells.distinct import as_text
from registers.files.layouts import as_above, periods
from registers.files.layouts.headers import ROW_PER_METER
from registers.files.layouts.meter_columns import row_per_meter
from registers.files.layouts.periods import PERIOD, is_filled, label_of
from registers.files.layouts.placing import RANGE, Placing
from registers.files.streaming.body import Body

#: The rows of a schedule that are split together.
_SPLIT = ("schedule_id", "primary_msid", "method")


class Reshaper:
    def __init__(
        self, body: Body, table: Table, placing: Placing, defaults: dict[str, str]
    ) -> None:
        self.body, self.table, self.placing, self.defaults = body, table, placing, defaults
        self.meter = ROW_PER_METER.get(table.name, "")
        places = {name: found[0] for name, found in placing.places.items() if len(found) == 1}
        lines = [n for found in placing.places.values() if len(found) > 1 for n in found]
        lines += placing.ranges.values()
        if placing.across and "settlement_date" in places:
            lines.append(places["settlement_date"])
        filling = as_above.in_register(table, places, lines)
        required = [n for name, n in places.items() if table[name].required]
        as_above.fill(body, filling, {*required, *sorted(filling)[:1]})
        self.listed = self._listed_periods() if "value" in placing.across else None

    def cells(self, chunk: pl.DataFrame) -> pl.DataFrame:
        """Beside them it has `row`, and the marks and labels of `periods`."""
        body, placing = self.body, self.placing
        cells = self._by_name(chunk)
        if not body.sheet.is_made and (places := placing.places.get(self.meter)):
            if len(places) > 1 or "role" in self.table.schema:
                cells = row_per_meter(body, cells, chunk, self.meter, places)
        elif self.listed is not None:
            cells = self._schedule_down(cells, chunk, self.listed)
        elif placing.across:
            cells = periods.down(body, cells, chunk, placing.across)
            filled = cells.filter(pl.any_horizontal(is_filled(cells[n]) for n in placing.across))
            body.notes.count("Periods left blank, and so not given", len(cells) - len(filled))
            cells = filled
        if PERIOD in self.table.schema:
            cells = periods.each_period(body, cells, required=self.table[PERIOD].required)
        return self._with_units(cells)

    def _by_name(self, chunk: pl.DataFrame) -> pl.DataFrame:
        placing, columns = self.placing, {}
        for column in self.table.columns:
            parts = [chunk[str(n)] for n in placing.places.get(column.name, ())]
            if column.many and len(parts) > 1:
                joined = pl.concat_str(*map(as_text, parts), separator=";", ignore_nulls=True)
                parts = [pl.select(joined).to_series()]
            default = self.defaults.get(column.name) or None
            columns[column.name] = (
                parts[0] if parts else pl.repeat(default, len(chunk), dtype=pl.String, eager=True)
            )
        ends = {
            name: as_text(chunk[str(n)]).str.strip_chars() for name, n in placing.ranges.items()
        }
        if PERIOD in ends:
            first, last = (
                r"(?i)^(.*?\d) ?(?:[-\x{2013}]|to).*$",
                r"(?i)^.*?\d ?(?:[-\x{2013}]|to) ?(.*)$",
            )
            columns[RANGE[0]] = ends[PERIOD].str.replace(first, "$1")
            columns[RANGE[1]] = ends[PERIOD].str.replace(last, "$1")
        elif ends:
            first_period, last_period = (ends[name].fill_null("") for name in RANGE)
            is_one = (first_period == last_period) | (last_period == "")
            columns[PERIOD] = first_period.zip_with(is_one, first_period + "-" + last_period)
        for name, place in placing.unit_column.items():
            columns[f"_unit of {name}"] = as_text(chunk[str(place)])
        return pl.DataFrame({**columns, ROW: chunk[ROW]})

    def _with_units(self, cells: pl.DataFrame) -> pl.DataFrame:
        for name in self.placing.unit_column:
            text = as_text(cells[name])
            is_bare = text.str.contains(r"\d\s*$") & is_filled(cells[f"_unit of {name}"])
            with_unit = text + " " + cells[f"_unit of {name}"]
            cells = cells.with_columns(
                with_unit.zip_with(is_bare.fill_null(False), text).alias(name)
            )
        return cells

    def _split(self, cells: pl.DataFrame) -> pl.Series:
        parts = (as_text(cells[name]).str.to_lowercase().fill_null("") for name in _SPLIT)
        return pl.select(pl.concat_str(*parts).str.replace_all(r"\W", "")).to_series()

    def _listed_periods(self) -> pl.DataFrame:
        """The periods for which some row of each schedule has a cell. Null is the whole day."""
        found = [pl.DataFrame(schema={"_split": pl.String, PERIOD: pl.String})]
        for chunk in self.body.chunks():
            cells = self._by_name(chunk)
            cells = cells.with_columns(_split=self._split(cells))
            has_number = as_text(cells["value"]).str.contains(r"\d")
            each = periods.down(self.body, cells, chunk, self.placing.across)
            found += [
                cells.filter(has_number).select("_split", pl.lit(None, pl.String).alias(PERIOD)),
                each.filter(is_filled(each["value"])).select("_split", PERIOD).unique(),
            ]
        return pl.concat(found).unique()

    def _schedule_down(
        self, cells: pl.DataFrame, chunk: pl.DataFrame, listed: pl.DataFrame
    ) -> pl.DataFrame:
        """A blank period takes its row's `value`. If that is blank too, it is the remainder."""
        cells = cells.with_columns(as_text(cells["value"]), _split=self._split(cells))
        by_period = listed.drop_nulls(PERIOD)
        whole_day = pl.col("_split").is_in(
            listed.filter(pl.col(PERIOD).is_null())["_split"].implode()
        )
        is_listed = pl.col("_split").is_in(by_period["_split"].implode())
        each = periods.down(
            self.body, cells.with_columns(_usual="value"), chunk, self.placing.across
        )
        each = each.join(by_period, on=["_split", PERIOD], how="semi", maintain_order="left")
        own = is_filled(each["value"])
        each = each.with_columns(
            pl.when(own).then("value").otherwise("_usual").alias("value"),
            pl.when(own).then(label_of("value")).alias(label_of("value")),
        )
        both = pl.concat([cells.filter(whole_day | ~is_listed), each], how="diagonal_relaxed")
        return both.sort(ROW, maintain_order=True)
