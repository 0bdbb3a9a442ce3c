"""What the trading stage had to assume, or could not do."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction

from calculations.engine.exceptions.finding_kinds import MESSAGES as MESSAGES_OF_RUNS
from calculations.engine.trading import defaults, rows
from calculations.engine.trading.day import SUPPLIER_TYPES, TradingDay
from calculations.engine.trading.defaults import SYSTEM, Cause
from calculations.rules.trading.exact import ZERO, total
from calculations.rules.trading.period import SettledPeriod
from registers.domain.findings import Finding
from registers.domain.modifications import OF_TABLES
from registers.domain.quantities import MWH_PLACES, round_half_away

MESSAGES = {
    "missing_metered_volume": (
        "{subject} has no metered volume, so it was settled as zero. Load its metered_volumes, or "
        "register its meters or pairs."
    ),
    "unused_metered_volume": (
        "{subject} has meters, so it was settled on their readings and not on its metered_volumes. "
        "Withdraw whichever is wrong."
    ),
    "missing_delivered_volume": (
        "{subject} delivered or traded, but its delivered volumes are missing or total "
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
    "missing_physical_notification": (
        "{subject} was instructed but has no physical notification, so its volumes were measured "
        "from 0 MW. Load its physical_notifications."
    ),
    "missing_bid_offer_pair": (
        "{subject} has acceptances but no Bid-Offer Pairs, so they were priced at £0/MWh. Load its "
        "bid_offer_pairs."
    ),
    "missing_ramp_rates": (
        "{subject} was activated but lacks a run-up or run-down rate, so its RR Schedule ramps "
        "like the standard product. Load both into dynamic_data."
    ),
    "missing_loss_factor": (
        "No Transmission Loss Factor was found for {subject}, so 0 was used. Load it into "
        "transmission_loss_factors. A Secondary BM Unit takes that of its Base Trading Unit."
    ),
    "loss_factors_differ": (
        "The BM Units of Base Trading Unit {subject} have different Transmission Loss Factors. Its "
        "Secondary BM Units took that of the first Base BM Unit to have one. Make them the same."
    ),
    "missing_market_price": (
        "The market price was needed and there is none, so £0/MWh was used. Load market_price into "
        "price_adjustments."
    ),
    "missing_price_adjustments": (
        "Actions set the price, but price_adjustments has no row, so no adjuster was added. Load "
        "the period's row."
    ),
    "missing_loss_of_load_probability": (
        "A STOR Action was taken, but there is no loss of load probability, so the reserve "
        "scarcity price was £0/MWh. Load loss_of_load_probability into price_adjustments."
    ),
    "missing_stor_window": (
        "A STOR offer was accepted, and the period was taken to be in a STOR Availability Window. "
        "Say whether it was, with stor_window in price_adjustments."
    ),
    "missing_netso": (
        "No Party has the role netso on this day, so the System Operator Cashflow was charged to "
        "the id NETSO. Give a Party that role in parties and party_roles."
    ),
    "party_without_role": (
        "{subject} leads BM Units but holds no role on this day. They were settled as its other "
        "days' roles would have it. End the BM Units, or amend party_roles."
    ),
    "no_energy_accounts": (
        "{subject} has contracts or reallocations but no Energy Accounts on this day. They were "
        "settled as notified. Withdraw them, or amend its roles or account in party_roles."
    ),
    "missing_compensation_price": MESSAGES_OF_RUNS["missing_compensation_price"],
    "no_final_demand": (
        "A Virtual Trading Party traded, but no Supplier has Final Demand to fund the compensation,"
        " so that part was neither charged nor paid. Load the market's readings."
    ),
    "not_in_force": (
        "{subject} has wholesale notifications, exempt supply or reported asset volumes for a day "
        "before the modification that brought them, so they counted for nothing. Check their "
        "dates. An expected volume that was submitted for those assets still counted."
    ),
    "not_a_trading_unit": (
        "{subject} has wholesale notifications, but was not a Virtual Trading Party's trading BM "
        "Unit on this day, so they counted for nothing. Correct its flag or its Party's roles."
    ),
    "trading_unit_not_baselined": (
        "{subject} traded or was instructed, but has no expected volume to deviate from, so it was "
        "settled as a BM Unit that does not trade. Baseline its pairs, or submit expected volumes."
    ),
    "assets_not_in_baseline": (
        "{subject} has reported asset volumes but no Submitted Expected Volume for them, so their "
        "whole volume counted as a departure from its baseline. Submit its expected volumes."
    ),
    "unused_reported_volume": (
        "{subject} is not a Secondary BM Unit, or its whole metered volume was loaded, so its "
        "reported asset volumes counted for nothing. Withdraw whichever is wrong."
    ),
    "unused_exempt_supply": (
        "{subject} is not a Supplier's BM Unit on this day, so its exempt supply counted for "
        "nothing. Withdraw it, or correct the BM Unit's dates."
    ),
}
#: The tables whose rows go unsettled if their BM Unit is not registered.
OF_BM_UNITS = (
    "acceptances",
    "rr_activations",
    "metered_volumes",
    "balancing_services_volumes",
    "reallocations",
    "bm_unit_volumes",
    "secondary_bm_unit_volumes",
)


def period_causes(inputs: TradingDay, number: int, settled: SettledPeriod) -> Iterator[Cause]:
    """What is amiss in one period. Missing delivered volumes count as zero (P344 BR6.2)."""
    yield from defaults.for_units(inputs, number, settled)
    yield from defaults.for_loss_factors(inputs, settled)
    for kind in defaults.for_the_price(inputs, number, settled.pricing):
        yield kind, SYSTEM, ZERO
    for name in settled.supplier_adjustments:
        unit = settled.units[name]
        position = unit.position
        delivered = [*position.supplier_delivered.values(), position.reported_delivered]
        if unit.moved and not total(delivered):
            yield "missing_delivered_volume", name, abs(unit.moved)
    yield from defaults.for_compensation(inputs, number, settled)
    if not settled.losses.shared:
        yield "losses_not_shared", SYSTEM, ZERO
    if settled.total_residual and not settled.returns_residual:
        yield "residual_not_returned", SYSTEM, ZERO
    if inputs.netso not in inputs.parties and settled.system.system_operator_cashflow:
        yield "missing_netso", SYSTEM, ZERO


def day_causes(inputs: TradingDay) -> Iterator[Cause]:
    """What is amiss all day, such as an exchange rate that must be chased (P344 BR8.3)."""
    named = {name for table in OF_BM_UNITS for name in inputs.named_in(table)}
    yield from (("unregistered_bm_unit", name, ZERO) for name in named - inputs.units.keys())
    for name in inputs.allocated_units & inputs.loaded_units:
        yield "unused_metered_volume", name, ZERO
    rate = rows.exchange_rate(inputs.tables, inputs.day)
    in_use = rate or inputs.lookup("rr_activations", settlement_date=inputs.day)
    if in_use and (rate is None or rate[1] != inputs.day):
        yield "missing_exchange_rate", SYSTEM, ZERO
    yield from _party_causes(inputs)
    for name in inputs.named_in("reported_asset_volumes"):
        if not inputs.takes_reported_volumes(name):
            yield "unused_reported_volume", name, ZERO
    yield from of_any_day(inputs)


def of_any_day(inputs: TradingDay) -> Iterator[Cause]:
    """Rows that count for nothing, whether or not the day has balancing data."""
    for table in OF_TABLES:
        if not inputs.is_in_force(table):
            early = rows.frame_on(inputs.tables, table, inputs.day)["bm_unit_id"]
            yield from (("not_in_force", name, ZERO) for name in set(early))
    for name in inputs.named_in("exempt_supply"):
        if inputs.types.get(name) not in SUPPLIER_TYPES:
            yield "unused_exempt_supply", name, ZERO


def _party_causes(inputs: TradingDay) -> Iterator[Cause]:
    """Rows that were good when they were loaded, until the Party's roles or account changed."""
    roleless = {party_id for party_id, party in inputs.parties.items() if not party["roles"]}
    for party_id in roleless & {unit.account.party_id for unit in inputs.units.values()}:
        yield "party_without_role", party_id, ZERO
    notified = inputs.named_in("reallocations", "party_id")
    for side in ("seller_id", "buyer_id"):
        notified |= inputs.named_in("energy_contracts", side)
    for party_id in notified & (roleless | inputs.virtual_parties):
        yield "no_energy_accounts", party_id, ZERO


def _party_of(inputs: TradingDay, kind: str, subject: str) -> str | None:
    if kind in ("party_without_role", "no_energy_accounts"):
        return subject
    return next((row["party_id"] for row in inputs.lookup("bm_units", bm_unit_id=subject)), None)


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
            party_id=_party_of(inputs, kind, subject),
            settlement_date=inputs.day,
            periods=tuple(number for number in volumes if number),
            mwh=round_half_away(total(volumes.values()), MWH_PLACES),
        )
        for (kind, subject), volumes in sorted(periods.items())
    ]
