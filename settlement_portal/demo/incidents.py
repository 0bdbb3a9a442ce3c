"""The things that go wrong in the demo's week, so that there is something to look into.

Each incident alters the generated tables in place, and is given the day on which it happens.
"""

from datetime import date, timedelta
from decimal import Decimal

import polars as pl

from registers.domain import calendar
from registers.domain.tables import TABLES

Tables = dict[str, pl.DataFrame]

#: The first and last periods for which the unmetered supplies fall silent.
UNLIT = 41, 44


def undeliverable_volume(tables: Tables, day: date) -> None:
    """A pair with no Export MSID claims to have taken far more extra demand than it imported."""
    import_only = tables["msid_pairs"].filter(pl.col("export_msid").is_null())["import_msid"][0]
    claim = (
        (pl.col("import_id") == import_only)
        & (pl.col("settlement_date") == day)
        & pl.col("settlement_period").is_in([36, 37])
    )
    _replace(tables, "delivered_volumes", claim, mwh=pl.lit(Decimal("-0.25")))


def missing_loss_factors(tables: Tables, day: date) -> None:
    """A distributor's file stops short of the day's last periods for one LLF id."""
    factors = tables["line_loss_factors"]
    tables["line_loss_factors"] = factors.remove(
        pl.col("settlement_period") > 44, llf_id=factors["llf_id"][0], settlement_date=day
    )


def silent_battery_meter(tables: Tables, day: date) -> None:
    """A declared site's storage meter sends nothing for two hours."""
    amsid = tables["emr_declarations"].filter(role="storage")["meter_id"][0]
    tables["readings"] = tables["readings"].remove(_during(day, 21, 24), meter_id=amsid)


def silent_street_lights(tables: Tables, day: date) -> None:
    """No unmetered supply has readings for two hours, so their load shape has none to average."""
    unmetered = tables["metering_systems"].filter(segment="unmetered")["msid"]
    silent = pl.col("meter_id").is_in(unmetered.implode())
    tables["readings"] = tables["readings"].remove(silent, _during(day, *UNLIT))


def street_lights_always_silent(tables: Tables, day: date) -> None:
    """They have the same gap on the earlier days of a day's type, so none can lend it a shape."""
    unmetered = tables["metering_systems"].filter(segment="unmetered")["msid"]
    start = pl.col("period_start")
    days = tables["readings"]["period_start"].dt.date().unique()
    alike = [each for each in days if calendar.day_type(each) is calendar.day_type(day)]
    first, last = (calendar.period_start(day, period).time() for period in UNLIT)
    tables["readings"] = tables["readings"].remove(
        pl.col("meter_id").is_in(unmetered.implode()),
        start.dt.date().is_in(alike),
        start.dt.time().is_between(first, last),
    )


def late_schedule(tables: Tables, day: date) -> None:
    """A Primary Supplier changes its share in the middle of the morning that it applies to."""
    schedules = tables["allocation_schedules"]
    first = schedules.filter(schedule_id=schedules["schedule_id"][0])
    _append(
        tables,
        "allocation_schedules",
        first.with_columns(
            pl.col("schedule_id").str.replace("1$", "2"),
            pl.col("value") - 25,
            effective_from=day,
            submitted_at=calendar.period_start(day, 19) + timedelta(minutes=10),
        ),
    )


def demand_disconnection(tables: Tables, day: date) -> None:
    """Some streets and a supermarket lose supply for ninety minutes of the evening peak."""
    first_period, last_period = 36, 38
    meters = _ordinary_imports(tables)
    gsp_group = meters["gsp_group"][0]
    nearby = meters.filter(gsp_group=gsp_group)
    supermarket = nearby.filter(connection_type="L").head(1)
    cut_off = pl.concat([nearby.filter("domestic").head(60), supermarket]).select("msid")
    dark = pl.col("meter_id").is_in(cut_off["msid"].implode())

    for period in range(first_period, last_period + 1):
        lost_kwh = tables["readings"].filter(dark & _during(day, period, period))["kwh"].sum()
        take = (
            (pl.col("gsp_group") == gsp_group)
            & (pl.col("settlement_date") == day)
            & (pl.col("settlement_period") == period)
        )
        _replace(tables, "gsp_group_takes", take, mwh=pl.col("mwh") - Decimal(lost_kwh) / 1000)
    _replace(tables, "readings", dark & _during(day, first_period, last_period), kwh=pl.lit(0))

    event = cut_off.with_columns(
        event_id=pl.lit(f"DDE-{day:%Y%m%d}"),
        settlement_date=day,
        first_period=first_period,
        last_period=last_period,
        reference_date=calendar.previous_day_of_same_type(day),
    )
    _append(tables, "demand_disconnections", event)
    reserve = supermarket.with_columns(
        settlement_date=day, settlement_period=first_period, mwh=Decimal("0.001")
    )
    _append(tables, "non_bm_stor_volumes", reserve)


def slipped_decimal_point(tables: Tables, day: date, supplier_id: str) -> pl.DataFrame:
    """One of a Supplier's readings arrives ten times too large. Returns the right reading."""
    msids = _ordinary_imports(tables).filter(supplier_id=supplier_id, connection_type="L")["msid"]
    midday = tables["readings"].filter(
        _during(day, 25, 25), pl.col("meter_id").is_in(msids.implode())
    )
    right = midday.sort("kwh").tail(1)
    slip = _during(day, 25, 25) & (pl.col("meter_id") == right["meter_id"][0])
    _replace(tables, "readings", slip, kwh=pl.col("kwh") * 10)
    return right


def _ordinary_imports(tables: Tables) -> pl.DataFrame:
    """The energised import meters that are in no MSID Pair."""
    imports = tables["metering_systems"].filter("energised", direction="import")
    return imports.join(
        tables["msid_pairs"],
        left_on="msid",
        right_on="import_msid",
        how="anti",
        maintain_order="left",
    )


def _during(day: date, first_period: int, last_period: int) -> pl.Expr:
    return pl.col("period_start").is_between(
        calendar.period_start(day, first_period), calendar.period_start(day, last_period)
    )


def _replace(tables: Tables, name: str, where: pl.Expr, **values: pl.Expr) -> None:
    changed = (
        pl.when(where).then(new).otherwise(column).alias(column) for column, new in values.items()
    )
    tables[name] = TABLES[name].conform(tables[name].with_columns(changed))


def _append(tables: Tables, name: str, rows: pl.DataFrame) -> None:
    table = TABLES[name]
    tables[name] = pl.concat([tables.get(name, table.empty()), table.conform(rows)])
