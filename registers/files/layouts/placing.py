"""Which of a file's columns is which of the table's. What is in doubt stops the file."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from registers.domain.batches import FileColumn
from registers.domain.faults import Fault
from registers.domain.tables import Column, Kind, Table
from registers.domain.tables.metering import DEMAND_DISCONNECTIONS
from registers.files.cells.identifiers import looks_like_msid
from registers.files.cells.text import BadCell, fold, name_key, shown, words_of
from registers.files.faults import UnclearColumns
from registers.files.layouts import spare_columns
from registers.files.layouts.doubts import Doubt
from registers.files.layouts.headers import (
    CHOSEN,
    LOOSE,
    ROW_PER_METER,
    match_columns,
    names_period,
)
from registers.files.layouts.meter_columns import ROLE, role_in
from registers.files.layouts.periods import PERIOD, Across, find_across, periods_in
from registers.files.layouts.units import is_unit, stated_unit, takes_units
from registers.files.options import IGNORE, ReadOptions
from registers.files.streaming.body import Body

#: A range of periods in two columns, which any table with a period may have in its place.
RANGE = ("first_period", "last_period")


@dataclass
class Placing:
    #: Where each of the table's columns is. Meters and the items of a list may be in several.
    places: dict[str, list[int]] = field(default_factory=dict)
    #: The columns that have a column of the file for each period.
    across: dict[str, Across] = field(default_factory=dict)
    #: The period of a row, as the two ends of a range or the other way round.
    ranges: dict[str, int] = field(default_factory=dict)
    #: The unit that a header or a title gives, and the column that gives one row by row.
    units: dict[str, str | None] = field(default_factory=dict)
    unit_column: dict[str, int] = field(default_factory=dict)
    columns: list[FileColumn] = field(default_factory=list)

    def of(self, name: str) -> list[int]:
        """Every column of the file that holds values of one of the table's."""
        across = self.across[name].periods if name in self.across else ()
        return [*self.places.get(name, ()), *across]


def targets(table: Table) -> list[str]:
    """What the user may say that a column is."""
    return [*table.schema, *(RANGE if PERIOD in table.schema else ())]


def across_column(table: Table, placed: Mapping[str, object], said: str) -> str | None:
    """The column whose values a run of periods holds, if the table or the words `said` show it."""
    figures = [c for c in table.columns if c.kind is Kind.DECIMAL]
    if PERIOD not in table.schema or not figures:
        return None
    if "value" in table.schema:
        named = [c for c in figures if c.name.split("_")[0] in words_of(said).split()]
        return (named or figures)[0].name
    free = [c for c in figures if c.required] or [c for c in figures if c.name not in placed]
    if len(free) > 1:
        words = words_of(said.replace("%", " percent ")).replace("percentage", "percent").split()
        free = [c for c in free if c.name.split("_")[0] in words]
    return free[0].name if len(free) == 1 else None


def place_columns(
    body: Body, table: Table, options: ReadOptions, defaults: Mapping[str, str]
) -> Placing:
    if body.sheet.is_made and body.headers == table.schema.names():
        return Placing({name: [n] for n, name in enumerate(table.schema)})
    return _Placer(body, table, options, defaults).placing()


class _Placer:
    def __init__(
        self, body: Body, table: Table, options: ReadOptions, defaults: Mapping[str, str]
    ) -> None:
        self.body, self.table, self.options, self.defaults = body, table, options, defaults
        self.found = Placing()
        self.faults: list[Fault] = []
        self.doubts: dict[int, Doubt] = {}
        #: Each run of periods, as the user is shown it, by its first place.
        self.runs: dict[int, FileColumn] = {}
        self.in_runs: set[int] = set()

    def placing(self) -> Placing:
        body, found = self.body, self.found
        body.choose(self.options, targets(self.table))
        self._by_header()
        if PERIOD in self.table.schema:
            self._periods_across()
        self._ranges()
        self._refuse_totals_of_ranges()
        self._units()
        used = {name: found.of(name) for name in self.table.schema if found.of(name)}
        spare = [n for n in self._spare() if n not in self.doubts]
        lacking = [column for column in self.table.columns if self._lacks(column)]
        # A column that the login supplies is not needed, but one in the file would overrule it.
        open_to = [
            replace(c, required=(c.required or self._is_needed(c)) and c.name not in self.defaults)
            for c in lacking
        ]
        self.doubts |= spare_columns.doubts(body, self.table, used, spare, open_to)
        guessed = spare_columns.guesses(
            body,
            [n for n in spare if n not in self.doubts],
            [c for c in open_to if all(doubt.column != c.name for doubt in self.doubts.values())],
        )
        self._refuse_what_is_unclear(open_to, guessed)
        taken_for = {n: name for name, places in found.places.items() for n in places}
        taken_for |= {n: name for name, n in found.ranges.items()}
        taken_for |= guessed | {n: doubt.column for n, doubt in self.doubts.items()}
        hidden = {*self.in_runs, *found.unit_column.values()}
        described = body.describe(taken_for, {*self.doubts, *guessed}, hidden)
        found.columns = [*described, *self.runs.values()]
        if self.faults:
            raise UnclearColumns([*self.faults, *self._wrong_targets()], self.table, found.columns)
        body.note_unused(set(range(len(body.written))) - set(spare))
        return found

    def _fault(self, column: str, message: str) -> None:
        body = self.body
        self.faults.append(Fault(message, body.source, body.header_row or None, column, "header"))

    def _spare(self) -> list[int]:
        found = self.found
        places = (n for places in found.places.values() for n in places)
        return self.body.spare(
            {*places, *self.in_runs, *found.ranges.values(), *found.unit_column.values()}
        )

    def _by_header(self) -> None:
        body, places = self.body, self.found.places
        for name, claims in match_columns(body.headers, self.table, body.chosen).items():
            (weight, first), others = claims[0], claims[1:]
            places[name] = [first]
            if name == ROW_PER_METER.get(self.table.name):
                more = [n for w, n in others if w == CHOSEN or self._holds_msids(n)]
                places[name] = sorted([first, *more])
                if self.table.name == "shared_meters" and weight == LOOSE:
                    self._with_primary()
            elif self.table[name].many and weight in (CHOSEN, LOOSE):
                places[name] += [n for w, n in others if w == weight]
            elif others and (
                others[0][0] == weight or (weight == CHOSEN and not body.is_empty(others[0][1]))
            ):
                second = others[0][1]
                both = " and ".join(f"{body.label(n)} (column {n + 1})" for n in (first, second))
                cure = f"Remove one, or leave it out as with --ignore {body.quoted(second)}."
                self._fault(name, f"Both {both} could be this column. {cure}")
                self.doubts[second] = Doubt("")

    def _holds_msids(self, place: int) -> bool:
        cells = self.body.cells([place])[place]
        return not cells or any(looks_like_msid(cell) or cell[:12].isdecimal() for cell in cells)

    def _with_primary(self) -> None:
        """A row of a Primary and its Secondaries stands for the Primary's own row too."""
        claims = match_columns(self.body.headers, self.table, self.body.chosen)
        if "primary_msid" in claims and not {"opposite_msid", "sub_meter_id"} & claims.keys():
            self.found.places["msid"].insert(0, claims["primary_msid"][0][1])

    def _periods_across(self) -> None:
        body, found = self.body, self.found
        spare = self._spare()
        titles = " ".join([*(cell for cells in body.titles for cell in cells), *body.sheet.names])
        has_periods = any(not body.is_empty(n) for n in found.places.get(PERIOD, ()))
        for run in find_across([h if n in spare else "" for n, h in enumerate(body.written)]):
            name = run.name(body)
            said, chosen = self.options.choices().get(name_key(name), ("", ""))
            column = across_column(self.table, found.places, run.title)
            column = column or across_column(self.table, found.places, titles)
            if chosen == IGNORE:
                body.notes.add(f"{name} were left out, as you chose.")
            elif chosen in self.table.schema and self.table[chosen].kind is Kind.DECIMAL:
                column = chosen
            else:
                said = ""
            cells = [cell for cells in body.cells(run.periods).values() for cell in cells]
            is_clear = column and column not in found.across and not has_periods
            if is_clear and chosen != IGNORE:
                found.across[str(column)] = run
            elif cells and chosen != IGNORE:
                self._refuse_run(name, has_periods=has_periods)
            taken_for = str(column) if is_clear and chosen != IGNORE else ""
            in_doubt = bool(cells) and not is_clear and chosen != IGNORE
            samples = tuple(dict.fromkeys(cells))[:3]
            self.runs[min(run.periods)] = FileColumn(name, samples, taken_for, in_doubt, said)
            self.in_runs |= set(run.periods)
        if found.across:
            found.places.pop(PERIOD, None)
        # Beside its periods a row has their total, but a schedule has the value for the others.
        for name in found.across.keys() - {"value"}:
            found.places.pop(name, None)

    def _refuse_run(self, name: str, *, has_periods: bool) -> None:
        figures = [c.name for c in self.table.columns if c.kind is Kind.DECIMAL]
        if has_periods:
            reason = f"These hold further periods, beside a column of {PERIOD}. Keep one layout"
        else:
            reason = (
                f"These hold periods, of {' or '.join(figures)}. "
                f'Say which, as with --map "{name}={figures[0]}"'
            )
        self._fault(name, f'{reason}. If they do not matter, give --ignore "{name}".')

    def _ranges(self) -> None:
        body, found = self.body, self.found
        free = [*self._spare(), *(n for name in RANGE for n in body.chosen_for(name))]
        if PERIOD in self.table.schema and not (found.across or PERIOD in found.places):
            headers = [h if n in free else "" for n, h in enumerate(body.written)]
            claims = match_columns(headers, DEMAND_DISCONNECTIONS, body.chosen)
            if all(name in claims for name in RANGE):
                found.ranges = {name: claims[name][0][1] for name in RANGE}
        elif RANGE[0] in self.table.schema and not set(RANGE) & found.places.keys():
            periods = [n for n in free if names_period(body.written[n])]
            found.ranges = {PERIOD: periods[0]} if len(periods) == 1 else {}
        for name in RANGE:
            if name not in (*self.table.schema, *found.ranges) and body.chosen_for(name):
                self._fault(name, f"A range needs both {' and '.join(RANGE)}, and no {PERIOD}.")

    def _refuse_totals_of_ranges(self) -> None:
        """A value for a range is that of each period, which a total is not."""
        body, found = self.body, self.found
        for name, (place, *_) in found.places.items():
            is_total = "total" in words_of(body.written[place]).split()
            if not is_total or self.table[name].kind is not Kind.DECIMAL:
                continue
            periods = body.cells(found.places.get(PERIOD, ())).values()
            if found.ranges or any(len(periods_in(cell)) > 1 for own in periods for cell in own):
                message = (
                    f"This says that it is a total, but {name} is for each period of a range. "
                    "Give each period's own figure, and take Total out of the header."
                )
                self._fault(body.label(place), message)

    def _units(self) -> None:
        body, found = self.body, self.found
        present = [column for column in self.table.columns if found.of(column.name)]
        for column in present:
            headers = {body.written[n]: body.label(n) for n in found.places.get(column.name, ())}
            if run := found.across.get(column.name):
                headers = {run.title: run.name(body)} | headers
            for header, label in headers.items():
                try:
                    unit = stated_unit(body, column, header)
                except BadCell as bad:
                    self._fault(label, bad.message)
                    continue
                if unit and found.units.setdefault(column.name, unit) != unit:
                    self._fault(label, f"This is in {unit}, and its periods are not. Use one unit.")
        takers = [c.name for c in present if takes_units(c)]
        takers = ["value"] if "value" in takers else takers
        for place, cells in body.cells(self._spare() if len(takers) == 1 else ()).items():
            if cells and all(map(is_unit, cells)):
                found.unit_column.setdefault(takers[0], place)

    def _lacks(self, column: Column) -> bool:
        found, name = self.found, column.name
        # A default that is empty marks a column that this sender cannot state.
        if found.of(name) or self.defaults.get(name) == "":
            return False
        if column.kind is Kind.PERIOD:
            return not (found.ranges or found.across or any(r.in_doubt for r in self.runs.values()))
        meters = found.places.get("meter_id", ())
        return not (name == ROLE and any(role_in(self.body.written[n]) for n in meters))

    def _refuse_what_is_unclear(self, lacking: list[Column], guessed: dict[int, str]) -> None:
        body, table = self.body, self.table
        required = [c.name for c in lacking if c.required]
        likely = guessed | {n: doubt.column for n, doubt in self.doubts.items()}
        asked = set()
        for name in required:
            message = f"The header lacks this column, which {table.name} needs."
            if places := [n for n in likely if likely[n] == name]:
                asked |= set(places)
                cure = f"If it is {body.label(places[0])}, rename that or give --map"
                self._fault(name, f"{message} {cure} {body.quoted(places[0], f'={name}')}.")
            else:
                self._fault(name, f"{message} Add it.")
        for place, doubt in self.doubts.items():
            if doubt.reason and place not in asked:
                self.faults.append(doubt.fault(body, place))
        values = [column for column in table.columns if column.name not in table.key]
        kinds = {column.kind for column in values} - {Kind.BOOLEAN}
        is_all_optional = kinds == {Kind.DECIMAL} and not any(c.required for c in values)
        places = [n for column in values for n in self.found.of(column.name)]
        if is_all_optional and body.sample and not self.faults and all(map(body.is_empty, places)):
            names = " or ".join(column.name for column in values)
            message = f"The rows would have no values, as no header with any is {names}. Add one."
            self._fault("", message)

    def _is_needed(self, column: Column) -> bool:
        """An optional column without which the others would mean nothing."""
        if (self.table.name, column.name) == ("price_stack", "price"):
            return True
        places = [n for name in ("method", "msid") for n in self.found.places.get(name, ())]
        if (self.table.name, column.name) != ("allocation_schedules", "value") or len(places) < 2:
            return False
        methods, msids = self.body.cells(places).values()
        return len(msids) > 1 and any(not fold(method).startswith("pro") for method in methods)

    def _wrong_targets(self) -> Iterator[Fault]:
        headers = set(map(name_key, self.body.written))
        for key, (header, column) in self.options.choices().items():
            if key in headers and column not in (IGNORE, *targets(self.table)):
                names = ", ".join(self.table.schema)
                message = f"{self.table.name} has no column {shown(column)}. Use one of: {names}."
                yield Fault(message, self.body.source, None, header, "option")
