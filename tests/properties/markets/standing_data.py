"""Parties, BM Units, classes, categories, parameters, loss factors and Takes."""

from itertools import product

from tests.properties.markets.builder import (
    DISTRIBUTORS,
    GROUPS,
    LEAD_PARTIES,
    LLF_IDS,
    NETSO,
    QUALITY_CLASSES,
    REFERENCE_DAYS,
    SUPPLIERS,
    Builder,
)
from tests.reference.market import DAY, periods

KINDS = (("smart", "W"), ("advanced", "L"), ("advanced", "H"), ("unmetered", "U"))
DIRECTIONS = ("import", "export")


def add(market: Builder) -> None:
    parties(market)
    parameters(market)
    classes(market)
    categories(market)
    loss_factors(market)
    for group, period in product(GROUPS, periods(market.day)):
        if market.chance(0.95):
            market.add(
                "gsp_group_takes",
                gsp_group=group,
                settlement_date=market.day,
                settlement_period=period.number,
                mwh=market.number(-1, 2, 4),
            )


def parties(market: Builder) -> None:
    for role, ids in (("supplier", SUPPLIERS), ("vlp", LEAD_PARTIES), ("netso", [NETSO])):
        for party_id in ids:
            market.add("parties", party_id=party_id, name=f"Party {party_id}", roles=role)
    for group in GROUPS:
        units = [(f"2_{group}{party}000", "base", party) for party in SUPPLIERS]
        units += [(f"2_{group}{party}001", "additional", party) for party in SUPPLIERS]
        units += [(f"V_{group}{party}001", "secondary", party) for party in LEAD_PARTIES]
        for unit, kind, party in units:
            market.dated(
                "bm_units", bm_unit_id=unit, name=unit, type=kind, party_id=party, gsp_group=group
            )


def versions(market: Builder) -> list:
    """When a dated value starts: at the opening, and perhaps again around the Settlement Day."""
    changes = [market.day + offset * DAY for offset in (-1, 0, 1) if market.chance(0.2)]
    return [market.opening, *changes]


def parameters(market: Builder) -> None:
    choices = {
        "ncsp_default": ["0", "0.25", "0.9", "1"],
        "ncsp_reference_days": range(1, REFERENCE_DAYS + 1),
        "default_import_quality": ["E8", "E9", "E"],
        "default_export_quality": ["ZE1", "ZE2", "E"],
    }
    for name, values in choices.items():
        for first in versions(market):
            market.add("parameters", name=name, value=market.choice(values), effective_from=first)


def classes(market: Builder) -> None:
    weightless = market.choice([(), (), (), (), ("export",), ("import",), DIRECTIONS])
    every = product(KINDS, DIRECTIONS, ("consumption", "losses"), QUALITY_CLASSES)
    for ccc_id, ((segment, connection), direction, component, qualities) in enumerate(every, 100):
        for first in versions(market):
            weighted = direction not in weightless and market.chance(0.9)
            market.add(
                "consumption_component_classes",
                ccc_id=ccc_id,
                segment=segment,
                direction=direction,
                component=component,
                connection_type=connection,
                qualities=qualities,
                scaling_weight=market.number(0.2, 1.6, 2) * weighted,
                effective_from=first,
            )


def categories(market: Builder) -> None:
    for (segment, connection), direction in product(KINDS, DIRECTIONS):
        smart = segment == "smart"
        groups = GROUPS if smart or market.chance(0.3) else [""]
        premises = [True, False] if smart and market.chance(0.5) else [None]
        for group, domestic in product(groups, premises):
            suffix = {True: "D", False: "N", None: ""}[domestic]
            market.add(
                "load_shape_categories",
                category_id=f"{segment[0]}{connection}{direction[0]}{suffix}{group}".upper(),
                segment=segment,
                connection_type=connection,
                direction=direction,
                gsp_group=group,
                domestic=domestic,
                de_minimis=market.randint(1, 4),
                off_peak_start="00:00",
                off_peak_end="07:00",
            )


def loss_factors(market: Builder) -> None:
    """Some factors are below 1, some are missing, and those like 1.05 make ties of a half Wh."""
    days = [market.day - back * DAY for back in range(REFERENCE_DAYS + 1)]
    for distributor, llf_id, day in product(DISTRIBUTORS, LLF_IDS, days):
        missing = market.choice([0, 0, 0, 0.1, 1])
        for period in periods(day):
            if not market.chance(missing):
                market.add(
                    "line_loss_factors",
                    distributor=distributor,
                    llf_id=llf_id,
                    settlement_date=day,
                    settlement_period=period.number,
                    factor=market.choice(["1.05", "1.1", market.number(0.97, 1.15, 3)]),
                )
