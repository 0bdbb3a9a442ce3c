"""Where a set of written result tables departs from the exact calculation."""

from collections.abc import Iterator
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from tests.reference.baselines import Baseline
from tests.reference.expected_volumes import Expected
from tests.reference.load_shape_totals import totals
from tests.reference.load_shapes import LoadShapes
from tests.reference.market import ZERO, Tables
from tests.reference.settle import KEYS, Results

#: Each table's value columns, and the decimal places to which each is written.
PLACES = {
    "bm_unit_volumes": {"allocated_demand_mwh": 6, "non_chargeable_mwh": 6, "absvd_mwh": 6},
    "supplier_takes": {"deemed_take_mwh": 6, "cap_take_mwh": 6},
    "gsp_group_corrections": {"import_factor": 9, "export_factor": 9},
    "secondary_bm_unit_volumes": {"demand_mwh": 6},
    "supplier_delivered_volumes": {"delivered_mwh": 6},
    "meter_delivered_volumes": {"delivered_mwh": 6, "losses_mwh": 6},
    "baselines": dict.fromkeys(Baseline._fields, 6) | {"days_used": 0},
    "expected_volumes": dict.fromkeys(Expected._fields, 6),
    "shared_meter_allocations": {"kwh": 3},
    "on_site_allocations": {"storage_proportion": 9, "non_chargeable_proportion": 9},
    "non_final_demand": {"demand_mwh": 6},
}
#: Half a unit of the last place, and a hair more: nothing rests on how a final figure's tie falls.
TOLERANCE = Fraction(501, 1000)
#: The exceptions that a run may also raise for subjects that the reference does not look at.
AT_LEAST = {"missing_line_loss_factor", "declared_meter_lost"}


class Check(NamedTuple):
    """One written value, or one that should have been written, beside the exact one."""

    table: str
    column: str
    key: tuple[str | int, ...]
    exact: object
    written: object
    agrees: bool

    def __str__(self) -> str:
        exact = f"{float(self.exact):.10f}" if isinstance(self.exact, Fraction) else self.exact
        return f"{self.table}.{self.column} {self.key}: should be {exact}, is {self.written}"


def figures(exact: Results, written: Tables) -> Iterator[Check]:
    """Every written figure must be the exact one, rounded. A missing row stands for zeros."""
    cells = {}
    for table, columns in PLACES.items():
        for row in written.get(table, []):
            key = (int(row["settlement_period"]), *(row[name] for name in KEYS[table]))
            for column in columns.keys() & row.keys():
                if (table, column, *key) in cells:
                    yield Check(table, column, key, "written once", "written twice", agrees=False)
                cells[table, column, *key] = row[column]
    for place in sorted({*exact.figures, *exact.undetermined, *cells}):
        table, column, key = str(place[0]), str(place[1]), place[2:]
        neutral = Fraction(1) if table == "gsp_group_corrections" else ZERO
        want = None if place in exact.undetermined else exact.figures.get(place, neutral)
        got = cells.get(place)
        if want is None or got == "":
            agrees = want is None and not got
        else:
            agrees = abs(want - Fraction(got or neutral)) * 10 ** PLACES[table][column] <= TOLERANCE
        yield Check(table, column, key, want, got, agrees)


def load_shapes(exact: Results, written: Tables) -> Iterator[Check]:
    shapes = {
        (row["period_start"], row["category_id"]): (Fraction(row["kwh"]), row["flag"])
        for row in written.get("load_shapes", [])
    }
    for key, want in exact.load_shapes.items():
        yield Check("load_shapes", "kwh", key, want, shapes.get(key), want == shapes.get(key))


def load_shape_totals(shapes: LoadShapes, day: date, written: Tables) -> Iterator[Check]:
    """They are one of the long reports, which not every run is asked for."""
    rows = {(row["utc_date"], row["category_id"]): row for row in written["load_shape_totals"]}
    for category_id in shapes.categories(day):
        key = (str(day), category_id)
        for column, want in totals(shapes, category_id, day)._asdict().items():
            got = rows.get(key, {}).get(column)
            agrees = bool(got) and abs(want - Fraction(got)) * 1000 <= TOLERANCE
            yield Check("load_shape_totals", column, key, want, got, agrees)


def exceptions(exact: Results, written: Tables) -> Iterator[Check]:
    for kind, want in exact.exceptions.items():
        got = {row["subject"] for row in written.get("exceptions", []) if row["kind"] == kind}
        for subject in sorted(want if kind in AT_LEAST else want | got):
            due, raised = subject in want, subject in got
            yield Check("exceptions", kind, (subject,), due, raised, due == raised)


def checks(exact: Results, written: Tables) -> list[Check]:
    return [*figures(exact, written), *load_shapes(exact, written), *exceptions(exact, written)]


def differences(exact: Results, written: Tables) -> list[str]:
    return [str(check) for check in checks(exact, written) if not check.agrees]
