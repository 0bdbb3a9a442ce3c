"""What a change would have done to a settled day. Nothing is saved, in registers or the store."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date

import polars as pl

from calculations import comparisons, results
from calculations.engine import comparison
from calculations.engine.suppliers import Suppliers
from calculations.engine.variants import NamedMetersOnly, Supposed
from calculations.engine.volumes import Volumes
from calculations.models.runs import Run
from calculations.rules.grids import PERIOD
from calculations.storage import store
from registers.actors import Actor
from registers.domain.tables import TABLES
from registers.operations.readings_access import visible_days

MOST_METERS = 200
"""A larger submission gets no what-if, so that its preview stays quick."""
RUNS_TRIED = 400

#: Emptied but for the rows in question, so that only their meters are read.
NAMING_METERS = (
    "msid_pairs", "assets", "asset_allocations", "emr_declarations",
    "non_final_demand_declarations", "demand_disconnections",
)  # fmt: skip


@dataclass(frozen=True)
class Effect:
    """The MWh by period that some meters gave in a run, and that they would have given."""

    run: Run
    settled: pl.DataFrame
    supposed: pl.DataFrame


def of_parameter(run: Run, name: str, value: str) -> pl.DataFrame:
    """Every figure of the market as it was published, and with one parameter changed."""
    others = results.inputs_of(run).table("parameters").filter(pl.col("name") != name)
    tried = pl.DataFrame({"name": [name], "value": [value], "effective_from": [date(1990, 1, 1)]})
    tables = {"parameters": pl.concat([others, tried], how="diagonal")}
    market = Suppliers(Supposed(store(), comparisons.pins_of(run), tables))
    return comparison.difference(comparisons.published(run), comparison.figures_of(market))


def of_pairs(pairs: pl.DataFrame, actor: Actor) -> Effect | None:
    """The demand that some boundary pairs would have added to their Secondary BM Units."""
    pairs = pairs.filter(pl.col("bm_unit_id").is_not_null(), use="boundary")
    found = _latest_visible([*pairs["import_msid"], *pairs["export_msid"].drop_nulls()], actor)
    if found is None:
        return None
    run, day = found[0], found[0].settlement_date
    inputs = results.inputs_of(run)
    held = inputs.table("msid_pairs", day).filter(use="boundary")
    held = held.join(pairs, on=["party_id", "import_msid"], how="semi")
    newest = pairs.sort("effective_from").unique("import_msid", keep="last")

    # The BM Unit may be newer than the day. A pair is always in its meters' GSP Group.
    groups = inputs.registrations(pairs["import_msid"]).sort("effective_from")
    groups = groups.filter(pl.col("effective_from") <= day).unique("meter_id", keep="last")
    new_units = (
        newest.join(groups.select("gsp_group", import_msid="meter_id"), on="import_msid")
        .join(inputs.table("bm_units", day), on="bm_unit_id", how="anti")
        .select("bm_unit_id", "party_id", "gsp_group", type=pl.lit("secondary"), effective_from=day)
        .unique("bm_unit_id")
    )
    units = pl.concat([inputs.table("bm_units"), new_units], how="diagonal")

    def demand(rows: pl.DataFrame) -> pl.DataFrame:
        volumes = _volumes(run, {"msid_pairs": rows, "bm_units": units})
        return _by_period(volumes.flexibility.demand, "demand_mwh")

    return Effect(run, demand(held), demand(_in_force_from(day, newest)))


def of_declarations(declared: pl.DataFrame, actor: Actor) -> Effect | None:
    """The non-chargeable demand that some EMR Declarations would have given.

    They are taken to have begun when the actor could first see all their meters' readings, so
    that no reference day tells it of earlier ones.
    """
    found = _latest_visible(declared["meter_id"], actor)
    if found is None:
        return None
    run, since = found
    inputs = results.inputs_of(run)
    stored = inputs.table("emr_declarations").join(declared, on="supplier_id", how="semi")
    on_these_meters = stored.join(declared, on="meter_id", how="semi")
    held = stored.join(on_these_meters, on="declaration_id", how="semi")
    newest = declared.filter(
        pl.col("effective_from") == pl.max("effective_from").over("declaration_id")
    )

    def non_chargeable(rows: pl.DataFrame) -> pl.DataFrame:
        assets = inputs.table("assets").filter(
            pl.any_horizontal(
                pl.col("import_amsid", "export_amsid").is_in(rows["meter_id"].implode())
            )
        )
        volumes = _volumes(run, {"emr_declarations": rows, "assets": assets})
        return _by_period(volumes.sites.non_chargeable, "non_chargeable_mwh")

    return Effect(run, non_chargeable(held), non_chargeable(_in_force_from(since, newest)))


def _latest_visible(meter_ids: Iterable[str], actor: Actor) -> tuple[Run, date] | None:
    """The latest run on whose day the actor may see all the readings, and since when it may."""
    wanted = set(meter_ids)
    if not 0 < len(wanted) <= MOST_METERS:
        return None
    spans = [visible_days(actor, meter_id) for meter_id in wanted]
    runs = Run.objects.visible_to(actor).published().exclude(run_type=Run.Type.INDICATIVE)
    for run in runs.order_by("-settlement_date", "-pk")[:RUNS_TRIED]:
        day = run.settlement_date
        starts = [
            [first for first, last in each if first <= day <= (last or day)] for each in spans
        ]
        if all(starts):
            return run, max(first for (first,) in starts)
    return None


def _in_force_from(day: date, rows: pl.DataFrame) -> pl.DataFrame:
    return rows.with_columns(effective_from=day, effective_to=None)


def _volumes(run: Run, tables: Mapping[str, pl.DataFrame]) -> Volumes:
    """Just these rows' meters, corrected by the run's published factors."""
    supposed = {name: TABLES[name].empty() for name in NAMING_METERS} | dict(tables)
    inputs = Supposed(store(), comparisons.pins_of(run), supposed)
    return Volumes(inputs, NamedMetersOnly(inputs, results.read(run, "gsp_group_corrections")))


def _by_period(rows: pl.DataFrame, column: str) -> pl.DataFrame:
    return rows.group_by(PERIOD).agg(mwh=pl.sum(column)).sort(PERIOD)
