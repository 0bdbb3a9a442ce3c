"""The demand that Demand Disconnection Events took away (Annex S-3 3.10, 6.5.2)."""

from functools import partial

import polars as pl

from calculations.explain.context import Context, at, first
from calculations.explain.steps import OTHERS_DATA, Row, Source, Step, Terms, Working, given
from calculations.explain.volumes import meters
from calculations.explain.volumes.suppliers import corrected_meters, mwh
from calculations.rules.grids import PERIOD
from calculations.rules.supplier_volumes import correction, disconnection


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


def _in_class(x: Context, row: Row) -> Step:
    unit, period, ccc_id = row["bm_unit_id"], row[PERIOD], row["ccc_id"]
    rows = at(x.volumes.disconnections.classified, period, supplier_bm_unit_id=unit, ccc_id=ccc_id)

    def term(meter: Row) -> Step:
        volume = _disconnected(x, meter["meter_id"], period)
        if meter["component"] == "consumption":
            return volume
        llf = meters.loss_factor(x, {"meter_id": meter["meter_id"]}, x.day, period)
        working = Working("(llf - 1) * volume", {"llf": llf, "volume": volume})
        title = f"Line losses at meter {meter['meter_id']}"
        return mwh(title, meter["amount"], "3.10.4, 3.10.8", lambda: working)

    terms = Terms.of(rows, "amount", ["meter_id"], term, pl.col("amount"))
    value = first(disconnection.by_class(rows))["uncorrected_mwh"]
    title = f"Disconnected volume of {unit} in class {ccc_id}"
    return mwh(title, value, "3.10.5, 3.10.9", lambda: Working("sum", terms))


FIGURES = {
    ("disconnection_components", "uncorrected_mwh"): _in_class,
    ("disconnection_volumes", "disconnection_mwh"): _unit_disconnection,
    ("meter_disconnection_volumes", "reference_mwh"): partial(_compared_mwh, "reference"),
    ("meter_disconnection_volumes", "metered_mwh"): partial(_compared_mwh, "metered"),
    ("meter_disconnection_volumes", "disconnected_mwh"): lambda x, r: _disconnected(
        x, r["msid"], r[PERIOD]
    ),
}
