"""Shadow settlement: one Party's own meters, with published figures in place of the market."""

from collections.abc import Iterator, Mapping
from datetime import date

import polars as pl

from calculations.engine import local, settlement
from calculations.engine.allocation import mapping
from calculations.engine.allocation.load_shapes import LoadShapes
from calculations.engine.allocation.meters import Meters
from calculations.engine.alternatives import shadow_charges
from calculations.engine.alternatives.variants import PublishedShapes, WithFactors
from calculations.engine.inputs import Inputs
from calculations.engine.lazy import step
from calculations.engine.table_description import ResultTable
from calculations.engine.volumes import Volumes
from calculations.rules.dated import in_force
from calculations.rules.grids import PERIOD, every_period
from calculations.rules.roles import roles_on
from calculations.rules.supplier_volumes.load_shapes import CHARACTERISTICS, categorise
from calculations.store.buckets import meter_keys
from registers.domain import calendar
from registers.domain.faults import Fault, Refused
from registers.domain.tables import TABLES
from registers.domain.tables.standing_data import SECONDARY_ROLES

FACTORS, SHAPES, SHARES = "gsp_group_corrections", "load_shapes", "shared_meter_allocations"
UNAVAILABLE = "unavailable"

#: The tables that a Party can work out alone, with any of their figures that it cannot.
TABLES_OF_ROLE: dict[str, dict[str, tuple[str, ...]]] = {
    "supplier": {
        "bm_unit_volumes": ("absvd_mwh",),
        "supplier_takes": (),
        "on_site_allocations": (),
        "non_final_demand": (),
    },
    **{
        role: {
            "secondary_bm_unit_volumes": (),
            "meter_delivered_volumes": (),
            "baselines": (),
            "expected_volumes": (),
        }
        for role in SECONDARY_ROLES
    },
}
#: Twice the most that rounding a factor to nine places can move a volume of one MWh.
FACTOR_PRECISION = 1e-9


class OwnMeters(WithFactors):
    """A Party's own meters, defaulted and corrected as the whole market's were."""

    def __init__(self, inputs: Inputs, published: Mapping[str, pl.DataFrame]) -> None:
        super().__init__(inputs, published[FACTORS].filter(settlement_date=inputs.day))
        self.published = published

    @step
    def shapes(self) -> LoadShapes:
        return PublishedShapes(self.inputs, self.published[SHAPES])

    @step
    def meters(self) -> Meters:
        """As in a run, a share of a defaulted reading does not count as received."""
        parameters = self.inputs.parameters
        defaults = [parameters.default_import_quality, parameters.default_export_quality]
        shares = meter_keys(self.published[SHARES]["msid"]).implode()
        received = self.named_readings.remove(
            pl.col("meter").is_in(shares), pl.col("quality").cast(pl.String).is_in(defaults)
        )
        ids = mapping.named_meters(self.inputs, self.day)
        return Meters(self.inputs, self.day, ids, shapes=self.shapes, readings=received)


def settle(
    tables: Mapping[str, pl.DataFrame],
    published: Mapping[str, pl.DataFrame],
    party_id: str,
    day: date,
) -> dict[str, pl.DataFrame]:
    """The Party's rows of each result table. A figure that needs others' data is null."""
    own = {name: tables.get(name, table.empty()) for name, table in TABLES.items()}
    roles = (
        roles_on(own["parties"], own["party_roles"], day)
        .filter(party_id=party_id)["roles"]
        .explode()
        .to_list()
    )
    wanted = {name: blank for role in roles for name, blank in TABLES_OF_ROLE.get(role, {}).items()}
    if not wanted:
        message = (
            f"{party_id} is not a Supplier or a Virtual Lead or Trading Party here. Check --party."
        )
        raise Refused([Fault(message, "parties")])

    meters = in_force(own["metering_systems"], day)
    with local.inputs_of(_with_shares(own, published[SHARES]), day) as inputs:
        market = OwnMeters(inputs, published)
        lacking = _lacking(market, meters, defaulting="supplier" in roles)
        if faults := [*lacking, *_unshared(own, meters, published, day)]:
            raise Refused(faults)
        volumes = Volumes(inputs, market)
        found = {
            name: _own_rows(volumes, settlement.RESULT_TABLES[name], party_id, unavailable)
            for name, unavailable in wanted.items()
        }
        if "supplier" in roles:
            found |= shadow_charges.of_supplier(volumes, party_id)
        if not set(roles).isdisjoint(SECONDARY_ROLES):
            found |= shadow_charges.of_lead_party(volumes, party_id)
        return found


def _with_shares(tables: dict[str, pl.DataFrame], shares: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """The Party's shares as the readings of ordinary meters, in place of any whole readings."""
    periods = pl.DataFrame(
        [
            (day, period, calendar.period_start(day, period))
            for day in shares["settlement_date"].unique()
            for period in calendar.periods(day)
        ],
        {"settlement_date": pl.Date, PERIOD: pl.Int32, "period_start": pl.Datetime("us", "UTC")},
        orient="row",
    )
    as_readings = shares.join(periods, on=["settlement_date", PERIOD]).rename({"msid": "meter_id"})
    others = tables["readings"].join(as_readings, on="meter_id", how="anti")
    readings = pl.concat([others, TABLES["readings"].conform(as_readings)])
    unused = ("shared_meters", "allocation_schedules")
    return {n: rows for n, rows in tables.items() if n not in unused} | {"readings": readings}


def _lacking(market: OwnMeters, meters: pl.DataFrame, *, defaulting: bool) -> Iterator[Fault]:
    """A run would take a missing factor or shape as 1. Here that would only mislead."""
    corrected = meters.select("gsp_group").unique().join(every_period(market.day), how="cross")
    unread = market.subtotals.tally.missing.sum_by(CHARACTERISTICS).to_rows("meters")
    unread = unread.filter(pl.col("meters") > 0, pl.lit(defaulting), direction="import")
    defaulted = categorise(unread, market.shapes.categories(market.day))
    for table, key, cells, given in [
        (FACTORS, "gsp_group", corrected, market.factors),
        (SHAPES, "category_id", defaulted.drop_nulls("category_id"), market.day_shapes),
    ]:
        gaps = cells.join(given, on=[key, PERIOD], how="anti").group_by(key).agg(PERIOD).sort(key)
        for name, periods in gaps.iter_rows():
            yield Fault(
                f"{name} has nothing for periods {calendar.describe_periods(periods)} of "
                f"{market.day}. Download this table from the run, and put it in the folder.",
                table,
            )


def _unshared(
    tables: Mapping[str, pl.DataFrame],
    meters: pl.DataFrame,
    published: Mapping[str, pl.DataFrame],
    day: date,
) -> Iterator[Fault]:
    sharing = in_force(tables["shared_meters"], day).join(meters, on="msid", how="semi")
    shares = published[SHARES].filter(settlement_date=day)
    for msid in sharing.join(shares, on="msid", how="anti")["msid"].unique().sort():
        message = f"{msid} is shared, but has no share on {day}. Download this table from the run."
        yield Fault(message, SHARES)


def _own_rows(
    volumes: Volumes, table: ResultTable, party_id: str, unavailable: tuple[str, ...]
) -> pl.DataFrame:
    rows = settlement.volume_table(volumes, table.name).filter(pl.col(table.owners[0]) == party_id)
    unknown = pl.lit(True)
    if table.name == "meter_delivered_volumes":
        # Behind these boundaries other Parties may deliver too, and their volumes are totalled.
        pairs = volumes.flexibility.pairs.filter(pl.col("use") != "boundary")
        unknown = pl.col("msid").is_in([*pairs["import_msid"], *pairs["export_msid"].drop_nulls()])
        unavailable = tuple(figure.name for figure in table.figures)
    blanks = (pl.when(~unknown).then(name).alias(name) for name in unavailable)
    return rows.with_columns(blanks).select(table.columns)


def as_written(table: ResultTable, rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with each null figure spelt out, so that no spreadsheet takes it for zero."""
    gaps = [figure.name for figure in table.figures if rows[figure.name].has_nulls()]
    return rows.with_columns(pl.col(gaps).cast(pl.String).fill_null(UNAVAILABLE))


def differences(table: ResultTable, ours: pl.DataFrame, official: pl.DataFrame) -> pl.DataFrame:
    """Each figure that differs by more than the published factors' precision can explain.

    A row that either side leaves out is a row of zeros. What is unavailable is not compared.
    """
    keys = list(table.keys)
    both = ours.with_columns(worked_out=True).join(
        official, on=keys, how="full", coalesce=True, suffix="_official"
    )
    found = []
    for figure in table.figures:
        if (
            figure.places is None
            or figure.name not in official
            or official[figure.name].is_null().all()
        ):
            continue
        if len(ours) and ours[figure.name].is_null().all():
            continue
        shadow = pl.when("worked_out").then(figure.name).otherwise(0)
        theirs = pl.col(f"{figure.name}_official").fill_null(0)
        largest = theirs.abs().max().cast(pl.Float64)
        slack = 1.001 * 10.0**-figure.places + FACTOR_PRECISION * largest
        found.append(
            both.filter((theirs - shadow).abs().cast(pl.Float64) > slack).select(
                "settlement_date",
                PERIOD,
                table=pl.lit(table.name),
                subject=pl.concat_str(keys[2:], separator=" "),
                figure=pl.lit(figure.name),
                shadow=shadow.cast(pl.String),
                official=theirs.cast(pl.String),
                difference=(theirs - shadow).cast(pl.String),
            )
        )
    return pl.concat([NO_DIFFERENCES, *found]).sort(NO_DIFFERENCES.columns[:5])


NO_DIFFERENCES = pl.DataFrame(
    schema={
        "settlement_date": pl.Date,
        PERIOD: pl.Int32,
        **dict.fromkeys(
            ["table", "subject", "figure", "shadow", "official", "difference"], pl.String
        ),
    }
)
