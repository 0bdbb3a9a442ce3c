"""What a Party's pairs, assets or declarations would have done to a settled day."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl

from calculations.analysis import comparisons
from calculations.engine.allocation.mapping import NAMED_METERS
from calculations.engine.alternatives.variants import NamedMetersOnly, Supposed
from calculations.engine.volumes import Volumes
from calculations.ingest.storage import store
from calculations.models.runs import Run
from calculations.publication import results
from calculations.rules.grids import PERIOD
from registers import frames
from registers.actors import Actor
from registers.domain.tables import TABLES
from registers.models.records import MODELS
from registers.operations.readings_access import visible_days

MOST_METERS = 200
"""A larger submission gets no what-if, so that its preview stays quick."""
RUNS_TRIED = 400
#: The registers that make up a Secondary BM Unit, and the meter that names a row of each.
PORTFOLIO = {"msid_pairs": "import_msid", "asset_allocations": "import_amsid"}

#: Emptied but for the rows in question, so that only their meters are read. A shared meter's MSIDs
#: stay, since a pair on one of them takes its share.
NAMING_METERS = tuple(dict.fromkeys(n for n in (*NAMED_METERS, *PORTFOLIO) if n != "shared_meters"))


@dataclass(frozen=True)
class Effect:
    """The MWh by period that some meters gave in a run, and that they would have given."""

    run: Run
    settled: pl.DataFrame
    supposed: pl.DataFrame
    #: What they would have given without the change, with the registers as they now stand.
    standing: pl.DataFrame | None = None


def of_portfolio(table: str, rows: pl.DataFrame, actor: Actor) -> Effect | None:
    """The demand that some MSID Pairs or asset allocations would have given their BM Units.

    The Party's other pairs and assets count too, where an asset behind a pair links them to these.
    """
    rows = rows.drop_nulls("bm_unit_id")
    if not 0 < len(rows) <= MOST_METERS:
        return None
    supposed = _linked_to(table, rows)
    document = ["party_id", PORTFOLIO[table]]
    untouched = supposed[table].join(rows, on=document, how="anti")
    stored = _as_they_stand(table, rows, document).drop_nulls("bm_unit_id")
    standing = supposed | {table: pl.concat([untouched, stored], how="diagonal_relaxed")}
    both = [supposed, standing]
    pairs = pl.concat([each["msid_pairs"] for each in both], how="diagonal_relaxed")
    assets = supposed["assets"]
    counted = pairs.filter(pl.col("use") != "asset_metering") if len(assets) else pairs
    meters = (counted.select("import_msid", "export_msid"), assets.select("^.*port_amsid$"))
    found = _latest_visible((m for each in meters for row in each.rows() for m in row if m), actor)
    if found is None:
        return None
    run, day = found[0], found[0].settlement_date
    inputs = results.inputs_of(run)

    held = {
        name: inputs.table(name, day).join(supposed[name], on=["party_id", key], how="semi")
        for name, key in PORTFOLIO.items()
    }
    held["assets"] = inputs.table("assets", day).join(assets, on="import_amsid", how="semi")
    # A BM Unit may be newer than the day.
    named = {
        unit
        for each in both
        for name in PORTFOLIO
        for unit in each[name]["bm_unit_id"].drop_nulls()
    }
    units = {"bm_units": _newest(_registered("bm_units", bm_unit_id__in=named), "bm_unit_id")}

    def demand(tables: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
        return _by_period(_volumes(run, tables).flexibility.demand, "demand_mwh")

    def moved_back(tables: Mapping[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
        return {name: _in_force_from(day, each) for name, each in {**tables, **units}.items()}

    return Effect(run, demand(held), demand(moved_back(supposed)), demand(moved_back(standing)))


def _as_they_stand(table: str, rows: pl.DataFrame, document: list[str]) -> pl.DataFrame:
    """What the register now has of each of these documents, on the day that its rows start."""
    starts = rows.group_by(document).agg(pl.max("effective_from"))
    return pl.concat(
        _registered(table, day, **{f"{name}__in": set(own[name]) for name in document}).join(
            own, on=document, how="semi"
        )
        for (day,), own in starts.group_by("effective_from")
    )


def _linked_to(table: str, rows: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """The pairs, allocations and assets linked to these rows, as they will be once those apply."""
    day, parties = rows["effective_from"].max(), set(rows["party_id"])

    def once_saved(name: str, **lookups: object) -> pl.DataFrame:
        key, held = PORTFOLIO[name], _registered(name, day, party_id__in=parties, **lookups)
        if name != table:
            return held
        others = held.join(rows, on=["party_id", key], how="anti")
        return pl.concat([others, _newest(rows, "party_id", key)], how="diagonal_relaxed")

    allocations = once_saved("asset_allocations")
    assets = _registered("assets", day, import_amsid__in=set(allocations["import_amsid"]))
    ids = set(rows[PORTFOLIO[table]])
    links = [{amsid, *msids} for amsid, msids in assets["import_amsid", "boundary_msids"].rows()]
    while more := {meter for link in links if link & ids for meter in link} - ids:
        ids |= more
    linked = pl.col("import_amsid").is_in(sorted(ids))
    return {
        "msid_pairs": once_saved("msid_pairs", import_msid__in=ids),
        "asset_allocations": allocations.filter(linked),
        "assets": assets.filter(linked),
    }


def _registered(table: str, day: Any = None, **lookups: object) -> pl.DataFrame:
    records = MODELS[table].objects
    return frames.read(table, (records.on(day) if day else records).filter(**lookups))


def _newest(rows: pl.DataFrame, *keys: str) -> pl.DataFrame:
    return rows.sort("effective_from").unique(keys, keep="last")


def of_declarations(declared: pl.DataFrame, actor: Actor) -> Effect | None:
    """The non-chargeable demand that some EMR Declarations would have given.

    They are taken to have begun when the actor could first see all their meters' readings, so
    that no reference day tells it of earlier ones.
    """
    if not 0 < declared["meter_id"].n_unique() <= MOST_METERS:
        return None
    standing = _as_they_stand("emr_declarations", declared, ["supplier_id", "declaration_id"])
    found = _latest_visible([*declared["meter_id"], *standing["meter_id"]], actor)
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

    after, before = (non_chargeable(_in_force_from(since, rows)) for rows in (newest, standing))
    return Effect(run, non_chargeable(held), after, before)


def _latest_visible(meter_ids: Iterable[str], actor: Actor) -> tuple[Run, date] | None:
    """The latest run on whose day the actor may see all the readings, and since when it may."""
    wanted = set(meter_ids)
    if not 0 < len(wanted) <= MOST_METERS:
        return None
    spans = [visible_days(actor, meter_id) for meter_id in wanted]
    for run in Run.objects.visible_to(actor).latest_of_each_day()[:RUNS_TRIED]:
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
