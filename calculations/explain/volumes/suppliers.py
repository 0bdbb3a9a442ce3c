"""Suppliers' volumes, and GSP Group Correction (Annex S-3 3.7, 3.8 and 6)."""

from collections.abc import Callable
from decimal import Decimal
from functools import partial

import polars as pl

from calculations.explain.context import Context, at, first
from calculations.explain.steps import OTHERS_DATA, Row, Source, Step, Terms, Working, given
from calculations.explain.volumes import meters
from calculations.rules.dated import latest
from calculations.rules.exact import as_mwh
from calculations.rules.grids import PERIOD
from calculations.rules.supplier_volumes import aggregation, correction
from calculations.rules.supplier_volumes.classes import CLASS_KEYS, classify
from calculations.rules.supplier_volumes.subtotals import LLF_KEYS

LLF_IDS_NAMED = 5
#: What correction multiplies a volume by, given the name of its weight.
CORRECTION = f"({correction.CORRECTED.where(volume='1', weighted='weight')})".replace(
    "weight", "{}"
)


def mwh(title: str, value: Decimal | None, paragraph: str, working: Callable[[], Working]) -> Step:
    return Step(title, value, "MWh", f"Annex S-3 {paragraph}", working)


def group_totals(x: Context, group: str, period: int) -> dict[str, Step]:
    """A GSP Group's Take, and the totals that its correction factors are worked out from."""
    row = first(at(x.suppliers.factors, period, gsp_group=group))

    def total(title: str, name: str, value: str, **keys: object) -> Step:
        def by_class() -> Working:
            if not x.viewer.sees_all:
                return OTHERS_DATA
            rows, note = _components(x, period, gsp_group=group, **keys)
            make = _signed_volume if name == "metered" else _weighted
            terms = Terms.of(rows, value, ["bm_unit_id", "ccc_id"], partial(make, x))
            return Working("sum", terms, note)

        return mwh(title, row[name], "6.2.1", by_class)

    take = first(at(x.suppliers.takes, period, gsp_group=group))
    source = Working(sources=[Source("gsp_group_takes", take, "mwh")] if take else [])
    return {
        "take": Step("GSP Group Take", row["take"], "MWh", open=lambda: source),
        "metered": total("Import less export, with losses", "metered", "mwh"),
        **{
            f"weighted_{side}": total(
                f"Weighted {side}", f"weighted_{side}", "weighted", direction=side
            )
            for side in ("import", "export")
        },
    }


def factor(x: Context, group: str, period: int, direction: str) -> Step:
    row = first(at(x.suppliers.factors, period, gsp_group=group))

    def working() -> Working:
        if row.get("take") is None:
            return Working("1", note="No GSP Group Take had been loaded, so nothing is corrected.")
        idle = f"The GSP Group has no weighted {direction} to correct."
        note = "" if row[f"weighted_{direction}"] else idle
        return Working.of(correction.FACTORS[direction], group_totals(x, group, period), note)

    title = f"GSP Group Correction Factor for {direction} in {group}"
    return Step(title, row.get(f"{direction}_factor", 1), "", "Annex S-3 6.2.1", working)


def weight(x: Context, ccc: Row) -> Step:
    rows = latest(x.inputs.table("consumption_component_classes"), x.day, "ccc_id")
    row = first(rows.filter(ccc_id=ccc["ccc_id"]))
    title, missing = f"Scaling weight of class {ccc['ccc_id']}", "No class covers this volume."
    return given(title, ccc["weight"], "consumption_component_classes", row, missing, 0)


def corrected_meters(
    x: Context, rows: pl.DataFrame, paragraph: str, volume: Callable[[Row], tuple[str, dict]]
) -> Working:
    """The sum of some meters' `mwh`, each with its losses and corrected in its own classes.

    `volume` gives a formula for a row's `mwh`, and that formula's inputs.
    """
    rows = rows.drop_nulls("mwh").sort("meter_id", "mwh").with_row_index("term")
    rows = rows.join(x.suppliers.correct_meters(lambda: rows, "term").drop(PERIOD), on="term")

    def term(row: Row) -> Step:
        def working() -> Working:
            kind = pl.DataFrame({name: [row[name]] for name in CLASS_KEYS})
            formula, inputs = volume(row)
            inputs |= {
                "llf": meters.loss_factor(x, {"meter_id": row["meter_id"]}, x.day, row[PERIOD]),
                "factor": factor(x, row["gsp_group"], row[PERIOD], row["direction"]),
                "weight": weight(x, first(classify(kind, x.suppliers.classes, "consumption"))),
                "losses_weight": weight(x, first(classify(kind, x.suppliers.classes, "losses"))),
            }
            losses = correction.LINE_LOSSES.where(volume=CORRECTION.format("losses_weight"))
            return Working(f"{formula} * ({CORRECTION.format('weight')} + {losses})", inputs)

        return mwh(f"Meter {row['meter_id']}, corrected", row["corrected"], paragraph, working)

    return Working("sum", Terms.of(rows, "corrected", ["term"], term, pl.col("corrected")))


def _without_loss_factors(x: Context, period: int, **traits: object) -> pl.DataFrame:
    """The meters with a volume whose Line Loss Factor is missing, in their classes of losses."""
    factors = at(x.inputs.table("line_loss_factors", x.day), period)
    used = pl.concat([x.suppliers.subtotals.llf_ids, x.suppliers.meters.standing.select(LLF_KEYS)])
    # Finding the meters costs a pass over the half hour, so it waits until a factor is lacking.
    if used.drop_nulls().join(factors, on=LLF_KEYS, how="anti").is_empty():
        return pl.DataFrame(schema=dict.fromkeys(("ccc_id", *LLF_KEYS), pl.String))
    lacking = x.population(x.day, period, **traits).join(factors, on=LLF_KEYS, how="anti")
    return classify(lacking.filter(pl.col("wh") != 0), x.suppliers.classes, "losses")


def _loss_factors_note(lacking: pl.DataFrame) -> str:
    ids = sorted(" ".join(key) for key in lacking.select(LLF_KEYS).unique().iter_rows())
    if not ids:
        return ""
    more = len(ids) - LLF_IDS_NAMED
    named = ", ".join(ids[:LLF_IDS_NAMED]) + (f" and {more:,} more" if more > 0 else "")
    return (
        f"No Line Loss Factor had been loaded for {named} in this period, so it is 1 and those "
        "meters have no losses."
    )


def _components(x: Context, period: int, **keys: object) -> tuple[pl.DataFrame, str]:
    """The classes with a volume, or with none for want of a loss factor, and a note of those."""
    grid, lacking = x.suppliers.components.filter(**keys), _without_loss_factors(x, period, **keys)
    rows = at(correction.corrected_components(grid, x.suppliers.factors), period)
    defaulted = pl.col("ccc_id").is_in(lacking["ccc_id"].unique().implode())
    return rows.filter((pl.col("mwh") != 0) | defaulted), _loss_factors_note(lacking)


def _class_volume(x: Context, row: Row) -> Step:
    """A BM Unit's or a Supplier's uncorrected volume in one class."""
    period, losses = row[PERIOD], row["component"] == "losses"
    traits = {name: row[name] for name in ("gsp_group", "supplier_id", "bm_unit_id") if name in row}

    def line_losses(meter: Row) -> Step:
        volume = meters.in_population(x, x.day, period, meter)
        if volume.value is None:
            return volume
        inputs = {"llf": meters.loss_factor(x, meter, x.day, period), "volume": volume}
        working = Working.of(correction.LINE_LOSSES, inputs)
        title = f"Losses of meter {meter['meter']:013}"
        return Step(title, meter["lost"].scaleb(3), "kWh", "Annex S-3 3.7.7", lambda: working)

    def working() -> Working:
        every = x.population(x.day, period, **traits)
        rows = classify(every, x.suppliers.classes, row["component"]).filter(ccc_id=row["ccc_id"])
        if not losses:
            return Working("sum / 1000", meters.as_terms(x, x.day, period, rows))
        factors = at(x.inputs.table("line_loss_factors", x.day), period)
        rows = rows.join(factors, on=["distributor", "llf_id"], how="left").with_columns(
            lost=correction.line_losses(as_mwh(pl.col("wh")), pl.col("factor").fill_null(1))
        )
        terms = Terms.of(rows, "lost", ["meter"], line_losses, adds=pl.col("lost") * 1000)
        note = _loss_factors_note(rows.filter(pl.col("factor").is_null(), pl.col("wh") != 0))
        return Working("round(sum / 1000, 0.000001)", terms, note)

    return mwh(
        f"{_class_title(row)}, uncorrected", row["mwh"], "3.7.7" if losses else "3.7.6", working
    )


def _class_title(row: Row) -> str:
    whose = row.get("bm_unit_id", row["supplier_id"])
    return f"{row['direction'].capitalize()} {row['component']} of {whose} in class {row['ccc_id']}"


def _signed_volume(x: Context, row: Row) -> Step:
    return _class_volume(x, row).less_if(row["direction"] == "export")


def _weighted(x: Context, row: Row) -> Step:
    def working() -> Working:
        return Working.of(
            correction.WEIGHTED, {"volume": _class_volume(x, row), "weight": weight(x, row)}
        )

    return mwh(f"{_class_title(row)}, weighted", row["weighted"], "6.2.1", working)


def corrected_class(x: Context, row: Row) -> Step:
    def working() -> Working:
        inputs = {
            "volume": _class_volume(x, row),
            "factor": factor(x, row["gsp_group"], row[PERIOD], row["direction"]),
            "weight": weight(x, row),
        }
        return Working(f"volume * {CORRECTION.format('weight')}", inputs)

    step = mwh(_class_title(row), row["corrected"], "6.3.1", working)
    return step.less_if(row["direction"] == "export")


def _sum_of_classes(x: Context, formula: str, period: int, **keys: object) -> Working:
    rows, note = _components(x, period, **keys)
    terms = Terms.of(rows, "corrected", ["bm_unit_id", "ccc_id"], partial(corrected_class, x))
    return Working(formula, terms, note)


def allocated_demand(x: Context, row: Row) -> Step:
    unit, period = row["bm_unit_id"], row[PERIOD]
    value = at(x.suppliers.demand, period, bm_unit_id=unit)["allocated_demand_mwh"].sum()
    working = partial(_sum_of_classes, x, "sum", period, bm_unit_id=unit)
    return mwh(f"Allocated demand of {unit}", Decimal(value), "6.5.1", working)


def gross_demand(x: Context, row: Row) -> Step:
    unit, period = row["bm_unit_id"], row[PERIOD]
    value = Decimal(at(x.suppliers.demand, period, bm_unit_id=unit)["import_mwh"].sum())
    working = partial(_sum_of_classes, x, "sum", period, bm_unit_id=unit, direction="import")
    return Step(f"Corrected import of {unit}", value, "MWh", "Section T 4.11.1", working)


def _take(x: Context, row: Row, *, cap: bool) -> Step:
    keys = {"gsp_group": row["gsp_group"], "supplier_id": row["supplier_id"]}
    take = first(correction.supplier_takes(at(x.suppliers.demand, row[PERIOD], **keys)))
    whose = f"Take of {row['supplier_id']} in {row['gsp_group']}"
    if cap:
        working = partial(
            _sum_of_classes, x, correction.CAP_TAKE.text, row[PERIOD], **keys, direction="import"
        )
        return mwh(f"Cap {whose}", take["cap_take_mwh"], "6.6.1", working)
    working = partial(_sum_of_classes, x, "sum", row[PERIOD], **keys)
    return mwh(f"Deemed {whose}", take["deemed_take_mwh"], "6.4.1", working)


def _component(x: Context, row: Row) -> Row:
    grid = x.suppliers.components.filter(bm_unit_id=row["bm_unit_id"], ccc_id=row["ccc_id"])
    return first(at(correction.corrected_components(grid, x.suppliers.factors), row[PERIOD]))


def _supplier_consumption(x: Context, row: Row) -> Step:
    keys = {name: row[name] for name in ("gsp_group", "supplier_id", "ccc_id")}
    grid = x.suppliers.components_by(("gsp_group", "supplier_id")).filter(**keys)
    rows = grid.to_rows("wh").with_columns(mwh=as_mwh(pl.col("wh")))
    return _class_volume(x, first(at(rows, row[PERIOD])))


def _meter_count(x: Context, row: Row) -> Step:
    """A losses class has no meters of its own."""
    period, component = row[PERIOD], _component(x, row)

    def working() -> Working:
        if component["component"] == "losses":
            return Working(note="Meters are counted in their consumption class.")
        every = x.population(x.day, period, bm_unit_id=row["bm_unit_id"])
        rows = classify(every, x.suppliers.classes, "consumption").filter(
            pl.col("energised") | (pl.col("wh") != 0), ccc_id=row["ccc_id"]
        )
        note = "A de-energised meter counts only where its reading is not zero."
        return Working("count", meters.as_terms(x, x.day, period, rows), note)

    counts = aggregation.meter_counts(x.suppliers.tally, x.suppliers.classes, x.inputs.parameters)
    own = counts.filter(bm_unit_id=row["bm_unit_id"], ccc_id=row["ccc_id"]).to_rows("meters")
    title = f"Meters of {row['bm_unit_id']} in class {row['ccc_id']}"
    return Step(title, first(at(own, period)).get("meters"), "", "Annex S-3 3.7.6", working)


FIGURES = {
    ("bm_unit_volumes", "allocated_demand_mwh"): allocated_demand,
    ("supplier_takes", "deemed_take_mwh"): partial(_take, cap=False),
    ("final_demand", "gross_demand_mwh"): gross_demand,
    ("supplier_takes", "cap_take_mwh"): partial(_take, cap=True),
    ("gsp_group_corrections", "import_factor"): lambda x, r: factor(
        x, r["gsp_group"], r[PERIOD], "import"
    ),
    ("gsp_group_corrections", "export_factor"): lambda x, r: factor(
        x, r["gsp_group"], r[PERIOD], "export"
    ),
    ("corrected_components", "corrected_mwh"): lambda x, r: corrected_class(x, _component(x, r)),
    ("corrected_components", "uncorrected_mwh"): lambda x, r: _class_volume(x, _component(x, r)),
    ("supplier_consumption", "uncorrected_mwh"): _supplier_consumption,
    ("corrected_components", "meters"): _meter_count,
}
