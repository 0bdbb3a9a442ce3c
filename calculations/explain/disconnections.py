"""The demand that Demand Disconnection Events took away (Annex S-3 3.10, 6.5.2)."""

from functools import partial

import polars as pl

from calculations.explain import meters
from calculations.explain.context import Context, at, first
from calculations.explain.steps import OTHERS_DATA, Row, Source, Step, Working, given
from calculations.explain.suppliers import corrected_meters, mwh
from calculations.rules import correction
from calculations.rules.grids import PERIOD


def _compared(x: Context, row: Row) -> dict[str, Step]:
    """A disconnected meter's volumes on its reference day and on the day."""
    meter_id, reference = row["meter_id"], (row["reference_date"], row["like"])
    return {
        "reference": meters.settled(x, meter_id, *reference, row["reference_wh"] or 0),
        "metered": meters.settled(x, meter_id, x.day, row[PERIOD], row["wh"] or 0),
    }


def _compared_mwh(name: str, x: Context, keys: Row) -> Step:
    row = first(at(x.volumes.disconnections.on_meters, keys[PERIOD], meter_id=keys["msid"]))
    working = Working(f"{name} / 1000", {name: _compared(x, row)[name]})
    title = f"Volume of {keys['msid']} on the {'day' if name == 'metered' else 'reference day'}"
    return mwh(title, row[f"{name}_mwh"], "3.10.2, 3.10.6", lambda: working)


def _disconnected(x: Context, meter_id: str, period: int) -> Step:
    row = first(at(x.volumes.disconnections.on_meters, period, meter_id=meter_id))

    def working() -> Working:
        inputs = _compared(x, row)
        events = x.inputs.table("demand_disconnections", x.day)
        event = Source(
            "demand_disconnections", first(events.filter(msid=meter_id, event_id=row["event_id"]))
        )
        if row["segment"] != "advanced" or row["non_bm_stor_mwh"] is None:
            return Working("max((reference - metered) / 1000, 0)", inputs, sources=[event])
        if not x.viewer.sees_all:
            return OTHERS_DATA  # the reserve is the NETSO's to know
        reserve = first(at(x.inputs.table("non_bm_stor_volumes", x.day), period, msid=meter_id))
        inputs["reserve"] = given(
            "Non-BM STOR, MWh", reserve["mwh"], "non_bm_stor_volumes", reserve
        )
        return Working("max((reference - metered) / 1000 - reserve, 0)", inputs, sources=[event])

    return mwh(f"Disconnected demand of {meter_id}", row["mwh"], "3.10.2, 3.10.6", working)


def _unit_disconnection(x: Context, row: Row) -> Step:
    unit, period, events = row["bm_unit_id"], row[PERIOD], x.volumes.disconnections

    def volume(meter: Row) -> tuple[str, dict]:
        formula = "volume" if meter["direction"] == "import" else "-volume"
        return formula, {"volume": _disconnected(x, meter["meter_id"], period)}

    rows = at(events.on_meters, period, supplier_bm_unit_id=unit)
    signed = rows.with_columns(mwh=correction.as_demand(pl.col("mwh")))
    value = first(at(events.allocated, period, bm_unit_id=unit))["disconnection_mwh"]
    working = partial(corrected_meters, x, signed, "6.3.2", volume)
    return mwh(f"Disconnected demand of {unit}", value, "6.5.2", working)


FIGURES = {
    ("disconnection_volumes", "disconnection_mwh"): _unit_disconnection,
    ("meter_disconnection_volumes", "reference_mwh"): partial(_compared_mwh, "reference"),
    ("meter_disconnection_volumes", "metered_mwh"): partial(_compared_mwh, "metered"),
    ("meter_disconnection_volumes", "disconnected_mwh"): lambda x, r: _disconnected(
        x, r["msid"], r[PERIOD]
    ),
}
