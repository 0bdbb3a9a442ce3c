"""Declared sites: deemed flows, non-chargeable demand and Non-Final Demand."""

from decimal import Decimal
from functools import partial

import polars as pl

from calculations.explain.context import Context, at, first
from calculations.explain.steps import Row, Source, Step, Terms, Working, given
from calculations.explain.volumes import meters, suppliers
from calculations.explain.volumes.suppliers import corrected_meters, mwh
from calculations.rules.dated import Parameters, latest
from calculations.rules.formula import Formula
from calculations.rules.grids import PERIOD
from calculations.rules.sites import declarations, levied_demand, on_site
from registers.domain import calendar

_FORMULAS = on_site.OTHER_USERS | on_site.MERIT_ORDER
#: The On-Site Energy Allocation Methodology's Steps 0 and 1, as they are shown.
FLOWS = {name: formula.text for name, formula in _FORMULAS.items()}


def _flows_in(x: Context, site: Row, formula: Formula) -> dict[str, Step]:
    return {name: _flow(x, site, name) for name in formula.names if name in site}


def _flow(x: Context, site: Row, name: str) -> Step:
    """One of a site's totals or deemed flows, on the day or on a reference day."""
    day, period = site["settlement_date"], site[PERIOD]
    title = f"{name.replace('_', ' ').capitalize()} on {day}, period {period}"
    if name in FLOWS:
        paragraph = f"On-Site Methodology Step {int('_to_' in name)}"
        formula = _FORMULAS[name]
        return Step(
            title,
            site[name],
            "MWh",
            paragraph,
            lambda: Working.of(formula, _flows_in(x, site, formula)),
        )

    def with_losses(meter: Row) -> Step:
        reading = meters.received(x, meter["meter_id"], day, period, meter["mwh"])
        if reading.value is None:
            return reading

        def working() -> Working:
            llf = meters.loss_factor(x, {"meter_id": meter["meter_id"]}, day, period)
            rows = x.inputs.table("emr_declarations", day)
            row = first(
                rows.filter(declaration_id=site["declaration_id"], meter_id=meter["meter_id"])
            )
            inputs = {"reading": reading, "llf": llf}
            return Working(
                "reading / 1000 * llf", inputs, sources=[Source("emr_declarations", row)]
            )

        return mwh(
            f"Meter {meter['meter_id']}, with losses",
            meter["mwh"] * meter["llf"],
            "3.13.2",
            working,
        )

    def by_meter() -> Working:
        sites, (role, direction) = x.volumes.sites, name.split("_")
        volumes = sites.emr_volumes if day == x.day else sites.volumes_on(day)
        rows = at(
            volumes, period, declaration_id=site["declaration_id"], role=role, direction=direction
        )
        return Working("sum", Terms.of(rows, "mwh", ["meter_id"], with_losses))

    return mwh(title, site[name], "3.13.2", by_meter)


def _site(x: Context, row: Row) -> Row:
    return first(at(x.volumes.sites.allocations, row[PERIOD], declaration_id=row["declaration_id"]))


def _storage_proportion(x: Context, keys: Row) -> Step:
    sites, name = x.volumes.sites, keys["declaration_id"]
    row = first(sites.storage_proportions.filter(declaration_id=name))

    def over_valid_periods(formula: str, flow: str) -> Working:
        valid = sites.reference_flows.filter("complete", declaration_id=name)
        make = partial(_flow, x, name=flow)
        return Working(
            formula, Terms.of(valid, flow, ["settlement_date", PERIOD], make, pl.col(flow))
        )

    def total(flow: str) -> Step:
        title = f"{flow.replace('_', ' ').capitalize()} over the reference days"
        working = partial(over_valid_periods, "sum", flow)
        return Step(title, row[flow], "MWh", "On-Site Methodology Step 2", working)

    def working() -> Working:
        parameter = first(
            latest(x.inputs.table("parameters"), x.day, "name").filter(name="ncsp_default")
        )
        value, unset = x.inputs.parameters.ncsp_default, "The parameter ncsp_default is not set."
        usual = Parameters.ncsp_default
        counted = partial(over_valid_periods, "count", "storage_export")
        valid = Step("Reference periods with every reading", row["valid_periods"], open=counted)
        days, periods = sites.reference_days, sum(map(calendar.period_count, sites.reference_days))
        note = f"The {len(days)} reference days have {periods} periods."
        others = Working(f"{periods} - valid", {"valid": valid}, note)
        inputs = {
            "default": given("Default proportion", value, "parameters", parameter, unset, usual),
            "to_other": total("storage_to_other"),
            "exported": total("storage_export"),
            "valid": valid,
            "missing": Step("Other reference periods", row["missing_periods"], open=lambda: others),
        }
        idle = "" if row["storage_export"] else "Storage has no export in a valid reference period."
        formula = on_site.STORAGE_PROPORTION.where(valid_proportion=on_site.VALID_PROPORTION)
        return Working.of(formula, inputs, idle)

    title = f"Non-Chargeable Storage Proportion of {name}"
    return Step(title, row["storage_proportion"], "", "On-Site Methodology Step 2", working)


def _non_chargeable_proportion(x: Context, keys: Row) -> Step:
    site, period = _site(x, keys), keys[PERIOD]

    def working() -> Working:
        volumes = at(x.volumes.sites.emr_volumes, period, declaration_id=site["declaration_id"])
        unread = volumes.filter(~pl.col("received"))["meter_id"]
        count = Working("count", Terms.listed(meters.received(x, m, x.day, period) for m in unread))
        formula = on_site.NON_CHARGEABLE_PROPORTION
        inputs = _flows_in(x, site, formula) | {
            "proportion": _storage_proportion(x, site),
            "unread": Step("The site's meters with no reading", len(unread), open=lambda: count),
        }
        note = "" if site["boundary_import"] else "The site imported nothing in this period."
        if len(unread):
            note = "One of the site's meters has no reading in this period."
        return Working.of(formula, inputs, note)

    title = f"Non-chargeable proportion of {site['declaration_id']}"
    return Step(title, site["non_chargeable_proportion"], "", "On-Site Methodology Step 2", working)


def _non_chargeable(x: Context, row: Row) -> Step:
    sites, unit, period = x.volumes.sites, row["bm_unit_id"], row[PERIOD]

    def volume(meter: Row) -> tuple[str, dict]:
        inputs = {"reading": meters.received(x, meter["meter_id"], x.day, period)}
        if meter["type"] == "msid":
            return "reading / 1000", inputs
        return "proportion * reading / 1000", inputs | {
            "proportion": _non_chargeable_proportion(x, meter)
        }

    def working() -> Working:
        rows = at(sites.non_chargeable_consumption, period, supplier_bm_unit_id=unit)
        return corrected_meters(x, rows, "3.13.5", volume)

    value = first(at(sites.non_chargeable, period, bm_unit_id=unit)).get(
        "non_chargeable_mwh", Decimal(0)
    )
    return mwh(f"Non-chargeable demand of {unit}", value, "3.13.6", working)


def _declared(is_saved: bool, x: Context, row: Row) -> Step:
    """A declaration's import, or the part of it that is non-chargeable."""
    sites, name, period = x.volumes.sites, row["declaration_id"], row[PERIOD]
    title = f"{'Non-chargeable import' if is_saved else 'Import'} of {name}"

    def imported() -> Working:
        rows = at(sites.non_chargeable_consumption, period, declaration_id=name)
        read = (meters.received(x, meter_id, x.day, period) for meter_id in rows["meter_id"])
        return Working("sum / 1000", Terms.listed(read))

    def saved() -> Working:
        inputs = {"imported": _declared(False, x, row)}
        if not _site(x, row):
            return Working("imported", inputs, "All import of an EMR MSID Declaration counts.")
        inputs["proportion"] = _non_chargeable_proportion(x, row)
        return Working("proportion * imported", inputs)

    found = first(at(x.volumes.declaration_volumes(), period, declaration_id=name))
    if is_saved:
        return mwh(title, found["non_chargeable_mwh"], "3.13.1, 3.13.2", saved)
    return Step(title, found["import_mwh"], "MWh", open=imported)


def _non_final_demand(x: Context, row: Row) -> Step:
    sites, unit, period, kind = (
        x.volumes.sites,
        row["bm_unit_id"],
        row[PERIOD],
        row["measurement_class"],
    )

    def volume(meter: Row) -> tuple[str, dict]:
        return "reading / 1000", {
            "reading": meters.received(x, meter["meter_id"], x.day, period, meter["mwh"])
        }

    def working() -> Working:
        rows = declarations.storage_consumption(
            at(sites.non_final_volumes, period, supplier_bm_unit_id=unit)
        )
        return corrected_meters(x, rows.filter(measurement_class=kind), "11.4.7", volume)

    value = first(at(sites.non_final_demand, period, bm_unit_id=unit, measurement_class=kind))[
        "demand_mwh"
    ]
    return mwh(f"Non-Final Demand of {unit} in class {kind}", value, "11.4.8", working)


def _published_flow(x: Context, row: Row, name: str) -> Step:
    return _flow(x, _site(x, row), name)


def _all_non_final(x: Context, row: Row) -> Step:
    unit = row["bm_unit_id"]
    rows = at(x.volumes.sites.non_final_demand, row[PERIOD], bm_unit_id=unit)
    terms = Terms.of(rows, "demand_mwh", ["measurement_class"], partial(_non_final_demand, x))
    title, value = f"Non-Final Demand of {unit}", Decimal(rows["demand_mwh"].sum())
    return Step(title, value, "MWh", "Section T 4.11.1", lambda: Working("sum", terms))


def _final_demand(x: Context, row: Row) -> Step:
    unit = row["bm_unit_id"]
    value = at(x.volumes.sites.final_demand, row[PERIOD], bm_unit_id=unit)["final_demand_mwh"].sum()

    def working() -> Working:
        inputs = {
            "gross_demand_mwh": suppliers.gross_demand(x, row),
            "non_final_mwh": _all_non_final(x, row),
        }
        return Working.of(levied_demand.FINAL_DEMAND, inputs)

    return Step(f"Final Demand of {unit}", Decimal(value), "MWh", "Section T 4.11.1", working)


FIGURES = {
    ("final_demand", "final_demand_mwh"): _final_demand,
    ("final_demand", "non_final_mwh"): _all_non_final,
    ("on_site_allocations", "storage_proportion"): _storage_proportion,
    ("on_site_allocations", "non_chargeable_proportion"): _non_chargeable_proportion,
    ("bm_unit_volumes", "non_chargeable_mwh"): _non_chargeable,
    ("declaration_volumes", "import_mwh"): partial(_declared, False),
    ("declaration_volumes", "non_chargeable_mwh"): partial(_declared, True),
    ("non_final_demand", "demand_mwh"): _non_final_demand,
    **{
        ("on_site_flows", f"{name}_mwh"): partial(_published_flow, name=name)
        for name in (*on_site.TOTALS, *FLOWS)
    },
}
