"""The On-Site Energy Allocation Methodology, as far as the non-chargeable proportion needs it."""

from collections import defaultdict
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from tests.reference.declarations import declared
from tests.reference.market import DAY, ZERO, Market, Period, periods
from tests.reference.metering import Metering


class Flows(NamedTuple):
    boundary_import: Fraction
    storage_export: Fraction
    storage_to_other: Fraction
    boundary_to_storage: Fraction
    boundary_to_generation: Fraction


def sites(market: Market, day: date) -> set[str]:
    """The EMR AMSID Declarations in force."""
    rows = declared(market, "emr_declarations", day)
    return {row["declaration_id"] for row in rows if row["type"] == "amsid"}


def flows(metering: Metering, declaration_id: str, period: Period) -> Flows | None:
    """Steps 0 and 1, or nothing if the declaration was not in force or lacks a reading."""
    market = metering.market
    site: dict[tuple[str, str], Fraction] = defaultdict(Fraction)
    for row in declared(market, "emr_declarations", period.day):
        if row["declaration_id"] == declaration_id:
            meter, volume = metering.received_or_zero(row["meter_id"], period)
            if not volume.received:
                return None
            site[row["role"], meter["direction"]] += volume.kwh * market.loss_factor(meter, period)
    if not site:
        return None
    imp_bp, exp_bp, imp_stor, exp_stor, imp_gen, exp_gen = (
        site[role, direction]
        for role in ("boundary", "storage", "generation")
        for direction in ("import", "export")
    )
    imp_other = max(ZERO, (imp_bp - imp_stor - imp_gen) - (exp_bp - exp_stor - exp_gen))
    surplus = max(ZERO, exp_gen + exp_stor - exp_bp)
    gen_stor = min(exp_gen, imp_stor, surplus)
    gen_other = min(exp_gen - gen_stor, imp_other, surplus - gen_stor)
    gen_bp = exp_gen - gen_stor - gen_other
    stor_bp = max(ZERO, min(exp_bp - gen_bp, exp_stor))
    stor_gen = max(ZERO, min(imp_gen, exp_stor - stor_bp))
    stor_other = max(ZERO, exp_stor - stor_bp - stor_gen)
    bp_stor = min(imp_bp, imp_stor - gen_stor)
    bp_gen = min(imp_gen - stor_gen, imp_bp - bp_stor)
    return Flows(imp_bp, exp_stor, stor_other, bp_stor, bp_gen)


def reference_periods(market: Market, day: date) -> list[Period]:
    days = int(market.parameter("ncsp_reference_days", day))
    return [p for back in range(1, days + 1) for p in periods(day - back * DAY)]


def storage_proportion(metering: Metering, declaration_id: str, day: date) -> Fraction:
    """NCSP, from where storage's export went over the reference days."""
    default = Fraction(metering.market.parameter("ncsp_default", day))
    reference = reference_periods(metering.market, day)
    valid = [f for p in reference if (f := flows(metering, declaration_id, p))]
    exported = sum(f.storage_export for f in valid)
    measured = (
        1 - sum((f.storage_to_other for f in valid), ZERO) / exported if exported else default
    )
    return (len(valid) * measured + (len(reference) - len(valid)) * default) / len(reference)


def non_chargeable_proportion(site: Flows | None, storage: Fraction) -> Fraction:
    """ADNCP."""
    if site is None or not site.boundary_import:
        return ZERO
    return (site.boundary_to_generation + storage * site.boundary_to_storage) / site.boundary_import
