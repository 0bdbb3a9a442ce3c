"""What the trading stage had to assume, or could not do."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction

from calculations.engine.trading import rows
from calculations.engine.trading.day import TradingDay
from calculations.rules.trading.exact import ZERO, total
from calculations.rules.trading.period import SettledPeriod
from registers.domain.findings import Finding
from registers.domain.quantities import MWH_PLACES, round_half_away

MESSAGES = {
    "missing_metered_volume": (
        "{subject} has no metered volume, so it was settled as zero. Load its metered_volumes."
    ),
    "unused_metered_volume": (
        "{subject} has meters, so it was settled on their readings and not on its metered_volumes. "
        "Withdraw whichever is wrong."
    ),
    "missing_delivered_volume": (
        "{subject} delivered on an instruction, but its delivered volumes are missing or total "
        "zero, so no Supplier was adjusted. Submit its delivered_volumes."
    ),
    "losses_not_shared": (
        "Nothing was delivering or nothing was offtaking, so transmission losses were not shared. "
        "Load the metered_volumes of the rest of the market."
    ),
    "residual_not_returned": (
        "No account has credited energy, so the residual cashflow could not be returned and the "
        "Trading Charges do not net to zero. Load the market's readings and metered_volumes."
    ),
    "unregistered_bm_unit": (
        "{subject} has volumes but is not registered on this day, so it has no Trading "
        "Charges. Its acceptances count in the price, with no losses. Add it to bm_units."
    ),
    "missing_exchange_rate": (
        "No exchange rate was acquired for this day, so the last one stands, if there is one. "
        "Ask the provider for it, and load it into exchange_rates."
    ),
}
SYSTEM = "Total System"

#: A finding's kind, its subject and the MWh at stake.
Cause = tuple[str, str, Fraction]


def period_causes(inputs: TradingDay, number: int, settled: SettledPeriod) -> Iterator[Cause]:
    """What is amiss in one period. Missing delivered volumes count as zero (P344 BR6.2)."""
    metered = {
        row["bm_unit_id"] for row in inputs.lookup("metered_volumes", settlement_period=number)
    }
    for name, unit in settled.units.items():
        if name not in inputs.allocated_units and name not in metered:
            yield "missing_metered_volume", name, abs(unit.expected)
        if unit.secondary_delivered and not total(unit.position.supplier_delivered.values()):
            yield "missing_delivered_volume", name, abs(unit.secondary_delivered)
    if not settled.losses.shared:
        yield "losses_not_shared", SYSTEM, ZERO
    if settled.total_residual and not settled.returns_residual:
        yield "residual_not_returned", SYSTEM, ZERO


def day_causes(inputs: TradingDay) -> Iterator[Cause]:
    """What is amiss all day, such as an exchange rate that must be chased (P344 BR8.3)."""
    named = {
        row["bm_unit_id"]
        for table in ("acceptances", "rr_activations", "metered_volumes", "bm_unit_volumes")
        for row in inputs.rows(table)
        if row["settlement_date"] == inputs.day
    }
    yield from (("unregistered_bm_unit", name, ZERO) for name in named - inputs.units.keys())
    for name in inputs.allocated_units & inputs.loaded_units:
        yield "unused_metered_volume", name, ZERO
    rate = rows.exchange_rate(inputs.tables, inputs.day)
    in_use = rate or inputs.lookup("rr_activations", settlement_date=inputs.day)
    if in_use and (rate is None or rate[1] != inputs.day):
        yield "missing_exchange_rate", SYSTEM, ZERO


def merged(inputs: TradingDay, causes: list[tuple[int, Cause]]) -> list[Finding]:
    """One finding for each cause and subject, with all of its periods. Period 0 is the day."""
    periods: dict[tuple[str, str], dict[int, Fraction]] = defaultdict(dict)
    for number, (kind, subject, mwh) in causes:
        periods[kind, subject][number] = mwh
    return [
        Finding(
            kind=kind,
            subject=subject,
            message=MESSAGES[kind].format(subject=subject),
            party_id=inputs.units[subject].account.party_id if subject in inputs.units else None,
            settlement_date=inputs.day,
            periods=tuple(number for number in volumes if number),
            mwh=round_half_away(total(volumes.values()), MWH_PLACES),
        )
        for (kind, subject), volumes in sorted(periods.items())
    ]
