"""Where a set of written result tables departs from the exact calculation."""

from fractions import Fraction

from tests.reference.market import ZERO, Tables
from tests.reference.settle import KEYS, Results

#: Each table's value columns, and the decimal places to which each is written.
PLACES = {
    "bm_unit_volumes": {"allocated_demand_mwh": 6, "non_chargeable_mwh": 6, "absvd_mwh": 6},
    "supplier_takes": {"deemed_take_mwh": 6, "cap_take_mwh": 6},
    "gsp_group_corrections": {"import_factor": 9, "export_factor": 9},
    "secondary_bm_unit_volumes": {"demand_mwh": 6},
    "supplier_delivered_volumes": {"delivered_mwh": 6},
    "meter_delivered_volumes": {"delivered_mwh": 6},
    "shared_meter_allocations": {"kwh": 3},
    "on_site_allocations": {"storage_proportion": 9, "non_chargeable_proportion": 9},
    "non_final_demand": {"demand_mwh": 6},
}
#: Half a unit of the last place, and a hair more: nothing rests on how a final figure's tie falls.
TOLERANCE = Fraction(501, 1000)


def differences(exact: Results, written: Tables) -> list[str]:
    """Every written figure must be the exact one, rounded. A missing row stands for zeros."""
    figures = {
        (table, column, int(row["settlement_period"]), *(row[key] for key in KEYS[table])): row[
            column
        ]
        for table, columns in PLACES.items()
        for row in written.get(table, [])
        for column in columns
    }
    found = []
    for key in sorted({*exact.figures, *figures}):
        table, column = str(key[0]), str(key[1])
        neutral = Fraction(1) if table == "gsp_group_corrections" else ZERO
        want, got = exact.figures.get(key, neutral), Fraction(figures.get(key, neutral))
        if abs(want - got) * 10 ** PLACES[table][column] > TOLERANCE:
            found.append(f"{key}: should be {float(want):.10f}, is {figures.get(key)}")

    for row in written["load_shapes"]:
        shape = (row["period_start"], row["category_id"])
        kwh, flag = exact.load_shapes.get(shape, (Fraction(row["kwh"]), row["flag"]))
        if (kwh, flag) != (Fraction(row["kwh"]), row["flag"]):
            found.append(f"{shape}: should be {float(kwh)} {flag}, is {row['kwh']} {row['flag']}")

    exceptions = written.get("exceptions", [])
    undeliverable = {r["subject"] for r in exceptions if r["kind"] == "undeliverable_volume"}
    if undeliverable != exact.undeliverable:
        found.append(f"undeliverable: should be {exact.undeliverable}, is {undeliverable}")
    return found
