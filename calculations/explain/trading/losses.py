"""Metered volumes, and the transmission losses that they show (Section T 2, 4.2)."""

from collections.abc import Callable
from fractions import Fraction

from calculations.engine.trading.rows import exact
from calculations.explain.steps import Step, Working
from calculations.explain.trading.scene import Scene, described, stated, step, sum_of
from calculations.rules.trading.exact import total
from calculations.rules.trading.losses import MULTIPLIER, OFFSETS
from calculations.rules.trading.market import Position, Unit

PARAGRAPH = "Section T 2.3.1"


def metered_volume(scene: Scene, unit: Unit) -> Working:
    if unit.id not in scene.day.allocated_units:
        rows = scene.rows("metered_volumes", bm_unit_id=unit.id)
        return stated("", Fraction(0), "", "metered_volumes", rows, "mwh").open()
    if unit.is_secondary:
        source = "Demand", "secondary_bm_unit_volumes", "demand_mwh"
    else:
        source = "Allocated demand", "bm_unit_volumes", "allocated_demand_mwh"
    demand = scene.published(*source, bm_unit_id=unit.id)
    if unit.is_secondary and scene.rows("reported_asset_volumes", bm_unit_id=unit.id):
        inputs = {"demand": demand, "reported": reported(scene, unit, "metered_mwh")}
        return Working("-demand + reported", inputs)
    return Working("-demand", {"demand": demand})


def reported(scene: Scene, unit: Unit, column: str) -> Step:
    """What its Lead Party reported for a Secondary BM Unit's own assets (Section T 1.3.10)."""
    table, counts = "reported_asset_volumes", scene.day.takes_reported_volumes(unit.id)
    rows = scene.rows(table, bm_unit_id=unit.id) if counts else []
    title = f"Reported for its assets as {column.removesuffix('_mwh')}"
    return stated(title, total(exact(row[column]) for row in rows), "MWh", table, rows, column)


def _factor(scene: Scene, unit: Unit) -> Step:
    title = "Transmission Loss Factor"
    if unit.is_secondary:
        title += f" of Base Trading Unit {unit.trading_unit}"
    rows = scene.day.loss_factors.rows(unit.id)[:1]
    return stated(title, unit.loss_factor, "", "transmission_loss_factors", rows, "factor")


def _over_units(
    scene: Scene, title: str, wanted: Callable[[Unit], bool], *, located: bool = False
) -> Step:
    """Some primary BM Units' metered volumes, each times its loss factor if `located`."""
    chosen = [p for p in scene.period.positions if not p.unit.is_secondary and wanted(p.unit)]

    def value(p: Position) -> Fraction:
        return p.metered * p.unit.loss_factor if located else p.metered

    def term(p: Position) -> Step:
        metered = step(p.unit.id, p.metered, "MWh", lambda: metered_volume(scene, p.unit))
        if not located:
            return metered
        working = Working(
            "metered * factor", {"metered": metered, "factor": _factor(scene, p.unit)}
        )
        return step(p.unit.id, value(p), "MWh", lambda: working)

    opener = scene.for_bscco(lambda: sum_of(map(term, chosen)))
    return step(title, total(map(value, chosen)), "MWh", opener, PARAGRAPH)


def transmission_losses(scene: Scene) -> Step:
    opener = _over_units(scene, "", lambda unit: True).open
    whose, volume = f"period {scene.number}", scene.settled.losses.volume
    return described("system_cashflows", "losses_mwh", whose, volume, opener)


def offset(scene: Scene, *, delivering: bool) -> Step:
    losses, side = scene.settled.losses, "delivering" if delivering else "offtaking"

    def on_the_side(unit: Unit) -> bool:
        return not unit.is_interconnector and losses.is_delivering(unit) == delivering

    def working() -> Working:
        if not losses.shared:
            return Working("0", note="Nothing was delivering, or nothing was offtaking.")
        inputs = {
            "alpha": scene.parameter("loss_share_delivering", "Share borne by delivery", ""),
            "losses": transmission_losses(scene),
            "located": _over_units(
                scene, "Metered volumes times loss factors", on_the_side, located=True
            ),
            "metered": _over_units(scene, f"Metered volume of {side} Trading Units", on_the_side),
        }
        return Working.of(OFFSETS[delivering], inputs)

    value = losses.delivering_offset if delivering else losses.offtaking_offset
    return step(f"Offset for {side} Trading Units", value, "", working, PARAGRAPH)


def loss_multiplier(scene: Scene, unit: Unit) -> Working:
    if unit.is_interconnector:
        return Working("1", note="An interconnector bears no transmission losses.")
    side = offset(scene, delivering=scene.settled.losses.is_delivering(unit))
    note = "A Secondary BM Unit has its Base Trading Unit's multiplier (Section T 2.3.3)."
    inputs = {"factor": _factor(scene, unit), "offset": side}
    return Working.of(MULTIPLIER, inputs, note if unit.is_secondary else "")
