"""Each Party's credit position, and the warnings that follow from it (P344 BR29, BR30)."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from fractions import Fraction

import polars as pl
from django.db.models import Count, Sum

from calculations.engine.trading.rows import parameters_on, parties_on
from calculations.lifecycle import runs
from calculations.publication import results
from calculations.rules.trading import credit
from calculations.rules.trading.credit import CreditPosition
from registers import frames
from registers.actors import Actor
from registers.domain import calendar
from registers.domain.findings import Finding
from registers.domain.quantities import MWH_PLACES, round_half_away
from registers.files.faults import describe_some
from registers.models.tables.standing_data import BmUnit
from registers.models.tables.trading import (
    CreditAssessment,
    CreditCover,
    EnergyContract,
    MeteredVolume,
)
from registers.operations.review import cases

_IS_EVER_NETSO = pl.col("roles").list.contains("netso")


def _days_to(today: date) -> list[date]:
    return [today - n * calendar.DAY for n in range(credit.INDEBTEDNESS_DAYS)]


def _assessment_price(day: date) -> Fraction:
    return parameters_on({"parameters": frames.read("parameters")}, day).credit_assessment_price


def _settled(day: date) -> dict[str, Fraction]:
    """Each Party's net credit in the day's latest run, if that has Trading Charges."""
    if (run := runs.latest(day)) is None:
        return {}
    statements = results.read(run, "daily_trading_charges").select("party_id", "net_credit_gbp")
    return {party_id: Fraction(net) for party_id, net in statements.iter_rows()}


def _estimated(day: date) -> Iterator[tuple[str, Fraction]]:
    """Each Party's indebtedness for a day with no charges yet: metered where known, or assessed."""
    metered = (
        MeteredVolume.objects.on(day).values_list("bm_unit_id").annotate(Sum("mwh"), Count("id"))
    )
    known = {unit: (Fraction(mwh), count) for unit, mwh, count in metered}
    assessments = CreditAssessment.objects.on(day).values_list(
        "bm_unit_id", "capacity_mw", "load_factor"
    )
    assessed = {unit: (Fraction(mw), Fraction(factor)) for unit, mw, factor in assessments}
    units = BmUnit.objects.on(day).filter(bm_unit_id__in=known.keys() | assessed.keys())
    estimates = defaultdict(list)
    for unit, party_id, type in units.values_list("bm_unit_id", "party_id", "type"):
        volume, periods = known.get(unit, (Fraction(0), 0))
        if unit in assessed:
            volume += credit.assessed_volume(*assessed[unit], calendar.period_count(day) - periods)
        estimates[party_id].append(credit.Estimate(volume, is_secondary=type == "secondary"))
    contracted: dict[str, Fraction] = defaultdict(Fraction)
    for side, sign in (("seller_id", 1), ("buyer_id", -1)):
        for party_id, mwh in EnergyContract.objects.on(day).values_list(side).annotate(Sum("mwh")):
            contracted[party_id] += sign * Fraction(mwh)
    for party_id in estimates.keys() | contracted.keys():
        yield party_id, credit.estimated_indebtedness(estimates[party_id], contracted[party_id])


def _assessed_parties(today: date, actor: Actor) -> set[str]:
    """The Parties that the actor may see, but for whichever was the NETSO in these 29 days."""
    registers = {name: frames.read(name) for name in ("parties", "party_roles")}
    netsos = registers | {"parties": registers["parties"].filter(_IS_EVER_NETSO)}
    exempt = {
        party_id
        for day in _days_to(today)
        for party_id, party in parties_on(netsos, day).items()
        if "netso" in party["roles"]
    }
    parties = set(registers["parties"]["party_id"]) - exempt
    return parties if actor.is_bscco else parties & actor.party_ids


def positions(today: date, actor: Actor) -> dict[str, CreditPosition]:
    """The position over the 29 days to today of each Party that the actor may see.

    The NETSO lodges no cover. With a Credit Assessment Price of zero there is nothing to assess.
    """
    price = _assessment_price(today)
    if price <= 0:
        return {}
    actual: dict[str, Fraction] = defaultdict(Fraction)
    estimated: dict[str, Fraction] = defaultdict(Fraction)
    for day in _days_to(today):
        if settled := _settled(day):
            for party_id, net in settled.items():
                actual[party_id] += credit.actual_indebtedness(net, price)
        else:
            for party_id, mwh in _estimated(day):
                estimated[party_id] += mwh
    cover = dict(CreditCover.objects.on(today).values_list("party_id", "amount"))
    shown = (actual.keys() | estimated.keys() | cover.keys()) & _assessed_parties(today, actor)
    return {
        id: CreditPosition(actual[id], estimated[id], Fraction(cover.get(id, 0)), price)
        for id in sorted(shown)
    }


def _unassessed(day: date) -> Iterator[tuple[str, str]]:
    """The primary BM Units with periods that are neither metered nor assessed, by Party."""
    counts = MeteredVolume.objects.on(day).values_list("bm_unit_id").annotate(Count("id"))
    known = {unit for unit, periods in counts if periods == calendar.period_count(day)}
    known.update(CreditAssessment.objects.on(day).values_list("bm_unit_id", flat=True))
    units = BmUnit.objects.on(day).exclude(type="secondary").values_list("party_id", "bm_unit_id")
    return ((party_id, unit) for party_id, unit in units if unit not in known)


def gaps(today: date, actor: Actor) -> list[Finding]:
    """What the 29 days to today count as zero for want of data: one finding for each Party."""
    if _assessment_price(today) <= 0:
        message = "The credit_assessment_price is zero, so nobody is assessed. Load the Panel's."
        return [Finding("missing_credit_assessment_price", "Total System", message)]
    units, days, seen = defaultdict(set), defaultdict(set), _assessed_parties(today, actor)
    for day in (day for day in _days_to(today) if not _settled(day)):
        for party_id, unit in _unassessed(day):
            units[party_id].add(unit)
            days[party_id].add(day)
    return [
        Finding(
            kind="missing_credit_assessment",
            subject=party_id,
            message=f"On {len(days[party_id])} of the 29 days, which no run has settled, no energy "
            f"was counted for {describe_some(sorted(units[party_id]))}. Load credit_assessments.",
            party_id=party_id,
        )
        for party_id in sorted(units.keys() & seen)
    ]


def warn(today: date) -> None:
    """Keep a case open for each Party in Credit Default, in a market that records Credit Cover."""
    is_watched = CreditCover.objects.exists()
    cases.reconcile("credit data", gaps(today, Actor.operator()) if is_watched else [])
    found = positions(today, Actor.operator()) if is_watched else {}
    cases.reconcile(
        "credit",
        [
            Finding(
                kind=f"credit_default_level_{position.default_level}",
                subject=party_id,
                message=f"Indebtedness of £{round_half_away(position.exposure, 2):,} is over "
                f"{credit.DEFAULT_LEVELS[position.default_level]}% of the Credit Cover of "
                f"£{round_half_away(position.cover, 2):,}. Lodge more cover, or buy energy.",
                party_id=party_id,
                mwh=round_half_away(position.indebtedness, MWH_PLACES),
            )
            for party_id, position in found.items()
            if position.default_level
        ],
    )
