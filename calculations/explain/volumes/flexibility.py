"""Secondary BM Units' demand, and delivered volumes (Annex S-3 3.12, 5.1, 6.5.3 to 6.5.5)."""

from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from functools import partial

import polars as pl

from calculations.explain.context import Context, at, first
from calculations.explain.steps import OTHERS_DATA, Row, Source, Step, Terms, Working
from calculations.explain.volumes import baselines, meters
from calculations.explain.volumes.suppliers import corrected_meters, mwh
from calculations.rules.flexibility.delivered_volumes import DELIVERED_BY, EXPORT_SHARE, OWN_PART
from calculations.rules.formula import Formula
from calculations.rules.grids import PERIOD
from calculations.rules.supplier_volumes.correction import LINE_LOSSES


def _metered_demand(x: Context, row: Row) -> tuple[str, dict]:
    reading = meters.received(x, row["meter_id"], x.day, row[PERIOD], row["mwh"])
    return f"{'-' if row['mwh'] < 0 else ''}reading / 1000", {"reading": reading}


def _secondary_demand(x: Context, row: Row) -> Step:
    unit, period = row["bm_unit_id"], row[PERIOD]

    def working() -> Working:
        rows = at(x.flexibility.consumption(bm_unit_id=unit), period)
        note = "Export is negative, and an asset in a differencing scheme has its sign reversed."
        return replace(corrected_meters(x, rows, "6.3.4", partial(_metered_demand, x)), note=note)

    value = first(at(x.flexibility.demand, period, bm_unit_id=unit))["demand_mwh"]
    return mwh(f"Demand of {unit}", value, "6.5.3", working)


def meter_demand(x: Context, meter: Row) -> Step:
    title = f"Demand of meter {meter['meter_id']}"
    return mwh(title, meter["mwh"], "5.1.1C", lambda: Working(*_metered_demand(x, meter)))


def _secondary_meter(x: Context, row: Row, *, losses: bool) -> Step:
    group = x.flexibility.consumption(bm_unit_id=row["bm_unit_id"], import_id=row["import_id"])
    meter = first(at(group, row[PERIOD], meter_id=row["meter_id"]))
    step = meter_demand(x, meter)
    return _losses(x, meter, step, meter["losses"], "5.2.2") if losses else step


def _losses(x: Context, meter: Row, volume: Step, value: Decimal, paragraph: str) -> Step:
    def working() -> Working:
        llf = meters.loss_factor(x, {"meter_id": meter["meter_id"]}, x.day, meter[PERIOD])
        return Working.of(LINE_LOSSES, {"llf": llf, "volume": volume})

    return mwh(f"Line losses at meter {meter['meter_id']}", value, paragraph, working)


def pair_volume(x: Context, row: Row) -> Step:
    """One Party's volume as it arrives at the MSID Pair."""
    period, keys = row[PERIOD], {"party_id": row["party_id"], "import_id": row["import_id"]}

    def origin() -> Working:
        if row["group_id"]:
            return baselines.share(x, row)
        sent = first(at(x.inputs.table("delivered_volumes", x.day), period, **keys))
        return Working(sources=[Source("delivered_volumes", sent, "mwh")])

    own = mwh(f"Delivered by {row['party_id']} at {row['import_id']}", row["mwh"], "3.12.1", origin)
    if row["import_id"] == row["import_msid"]:
        return own

    def at_boundary() -> Working:
        asset, boundary = (
            meters.loss_factor(x, {"meter_id": row[name]}, x.day, period)
            for name in ("import_id", "import_msid")
        )
        inputs = {"at_asset": own, "asset_llf": asset, "boundary_llf": boundary}
        return Working("at_asset * asset_llf / boundary_llf", inputs)

    return mwh(f"{own.title}, at the boundary", row["delivered"], "3.12.2", at_boundary)


def _allocation(x: Context, own: Row, msid: str, total: Step) -> Working:
    """How a pair's total is divided between its meters, and one Party's proportion of that."""
    inputs, paired = {"total": total, "own": pair_volume(x, own)}, own["export_msid"] is not None
    for side in ("import", "export") if paired else ("import",):
        metered = own[f"metered_{side}"]
        inputs[f"{side}ed"] = meters.received(x, own[f"{side}_msid"], x.day, own[PERIOD], metered)
    on_export = EXPORT_SHARE.where(
        metered_import="imported / 1000", metered_export="exported / 1000" if paired else "0"
    )
    if paired:
        formula = OWN_PART.where(part="total - share" if msid == own["import_msid"] else "share")
        note = (
            "More output falls first on export, and less output first on import, up to what was "
            "metered."
        )
    else:
        formula = Formula("0 if share != 0 else whole").where(whole=OWN_PART.where(part="total"))
        note = "The pair has no Export MSID, so nothing is allocated if any would fall on one."
    return Working.of(formula.where(share=on_export), inputs, note)


def _on_meter(x: Context, meter: Row) -> Step:
    """The part of one submitted volume that fell on one MSID."""
    period, msid = meter[PERIOD], meter["meter_id"]

    def working() -> Working:
        every = at(x.flexibility.allocated, period, netso=meter["netso"])
        own = first(every.filter(**{k: meter[k] for k in ("party_id", "import_id", "import_msid")}))
        together = every.filter(import_msid=own["import_msid"])
        if not all(map(x.viewer.acts_for, together["party_id"])):
            return OTHERS_DATA
        terms = Terms.of(together, "delivered", ["party_id", "import_id"], partial(pair_volume, x))
        total = mwh("Total at the MSID Pair", own["total"], "3.12.3", lambda: Working("sum", terms))
        return _allocation(x, own, msid, total)

    return mwh(f"Delivered on meter {msid}", meter["mwh"], "3.12.6 to 3.12.9", working)


def _delivered(x: Context, row: Row) -> tuple[str, dict]:
    return "delivered", {"delivered": _on_meter(x, row)}


def _meter_delivered(x: Context, rows: pl.DataFrame, *, losses: bool) -> Step:
    meter = first(rows)
    terms = Terms.of(rows, "mwh", ["import_id"], partial(_on_meter, x))
    own = all(map(x.viewer.acts_for, rows["party_id"]))
    step = _on_meter(x, meter)
    if len(rows) > 1:
        working = Working("sum", terms) if own else OTHERS_DATA
        step = replace(step, value=Decimal(rows["mwh"].sum()), open=lambda: working)
    return _losses(x, meter, step, Decimal(rows["losses"].sum()), "5.2.3") if losses else step


def _for_party(x: Context, row: Row, *, losses: bool) -> Step:
    rows = at(x.flexibility.on_meters, row[PERIOD], party_id=row["party_id"], meter_id=row["msid"])
    return _meter_delivered(x, rows, losses=losses)


def _for_supplier(x: Context, row: Row, *, losses: bool) -> Step:
    netso = row["service"] == "netso"
    rows = at(x.flexibility.consented, row[PERIOD], meter_id=row["msid"], netso=netso)
    return _meter_delivered(x, rows, losses=losses)


def _by_unit(x: Context, row: Row, *, losses: bool) -> Step:
    rows = at(x.flexibility.consented, row[PERIOD], meter_id=row["msid"])
    own = rows.filter(DELIVERED_BY.eq(pl.lit(row["delivered_by"])))
    return _meter_delivered(x, own, losses=losses)


def _supplier_delivered(x: Context, row: Row) -> Step:
    period, unit, within = row[PERIOD], row["secondary_bm_unit_id"], row["supplier_bm_unit_id"]
    sums = at(
        x.flexibility.supplier_delivered,
        period,
        secondary_bm_unit_id=unit,
        supplier_bm_unit_id=within,
    )

    def working() -> Working:
        rows = at(x.flexibility.on_meters, period, bm_unit_id=unit, supplier_bm_unit_id=within)
        return corrected_meters(x, rows, "6.3.6", partial(_delivered, x))

    return mwh(
        f"Delivered by {unit} within {within}", first(sums)["delivered_mwh"], "6.5.4", working
    )


def _absvd(x: Context, row: Row) -> Step:
    """A Supplier sees the meters whose customers consent, and the rest as one total."""
    unit, period = row["bm_unit_id"], row[PERIOD]
    value = first(at(x.flexibility.absvd, period, bm_unit_id=unit)).get("absvd_mwh", Decimal(0))

    def working() -> Working:
        seen = x.flexibility.on_meters if x.viewer.sees_all else x.flexibility.consented
        rows = at(seen, period, supplier_bm_unit_id=unit, netso=True)
        shown = corrected_meters(x, rows, "6.3.5", partial(_delivered, x))
        if x.viewer.sees_all:
            return shown
        steps = [step for _, step in shown.listing(0, shown.count)]
        # Summed from the meters, since the total less those shown would agree with any total.
        every = at(x.flexibility.on_meters, period, supplier_bm_unit_id=unit, netso=True)
        others = every.join(rows, on=["party_id", "import_id", "meter_id"], how="anti")
        corrected = x.suppliers.correct_meters(lambda: others.drop_nulls("mwh"))["corrected"]
        rest = Decimal(corrected.sum())
        if round(rest, 12):
            steps.append(
                mwh("Meters without the customer's consent", rest, "5.1.7", lambda: OTHERS_DATA)
            )
        return Working("sum", Terms.listed(steps))

    return mwh(f"Balancing services for the NETSO in {unit}", value, "6.5.5", working)


def _with_losses(table: str, column: str, explain: Callable) -> dict:
    return {
        (table, column): partial(explain, losses=False),
        (table, "losses_mwh"): partial(explain, losses=True),
    }


FIGURES = {
    ("secondary_bm_unit_volumes", "demand_mwh"): _secondary_demand,
    ("supplier_delivered_volumes", "delivered_mwh"): _supplier_delivered,
    ("bm_unit_volumes", "absvd_mwh"): _absvd,
    **_with_losses("secondary_meter_volumes", "demand_mwh", _secondary_meter),
    **_with_losses("meter_delivered_volumes", "delivered_mwh", _for_party),
    **_with_losses("consented_delivered_volumes", "delivered_mwh", _for_supplier),
    **_with_losses("consented_delivered_components", "delivered_mwh", _by_unit),
}
