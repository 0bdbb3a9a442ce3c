"""Classes, categories, parameters, bank holidays, loss factors and Takes."""

from itertools import product

from tests.properties.markets.builder import (
    DISTRIBUTORS,
    GROUPS,
    LLF_IDS,
    QUALITY_CLASSES,
    REFERENCE_DAYS,
    Builder,
)
from tests.reference.market import BANK_HOLIDAYS, periods

KINDS = (("smart", "W"), ("advanced", "L"), ("advanced", "H"), ("unmetered", "U"))
DIRECTIONS = ("import", "export")


def add(market: Builder) -> None:
    parameters(market)
    classes(market)
    categories(market)
    loss_factors(market)
    for group, period in product(GROUPS, market.periods):
        if market.chance(0.95):
            market.add(
                "gsp_group_takes",
                gsp_group=group,
                settlement_date=period.day,
                settlement_period=period.number,
                mwh=market.number(-1, 2, 4),
            )


def amend_bank_holidays(market: Builder) -> None:
    """Add or cancel a few, among the Settlement Days and the days that they look back on."""
    for day in market.since(10):
        usual = day in BANK_HOLIDAYS
        if market.chance(0.25 if usual else 0.08):
            market.add("bank_holidays", settlement_date=day, holiday="Holiday", cancelled=usual)


def parameters(market: Builder) -> None:
    choices = {
        "ncsp_default": ["0", "0.25", "0.9", "1"],
        "ncsp_reference_days": range(1, REFERENCE_DAYS + 1),
        "default_import_quality": ["E8", "E9", "E"],
        "default_export_quality": ["ZE1", "ZE2", "E"],
    }
    for name, values in choices.items():
        for first, _ in market.spells(0.2):
            market.add("parameters", name=name, value=market.choice(values), effective_from=first)


def classes(market: Builder) -> None:
    """Weights change, and so does the class to which an estimate's quality belongs."""
    weightless = market.choice([(), (), (), (), ("export",), ("import",), DIRECTIONS])
    every = product(KINDS, DIRECTIONS, ("consumption", "losses"))
    for number, ((segment, connection), direction, component) in enumerate(every, 10):
        for first, _ in market.spells(0.2):
            actual, *estimated = QUALITY_CLASSES
            for n, qualities in enumerate([actual, *market.sample(estimated, 2)]):
                weighted = direction not in weightless and market.chance(0.9)
                market.add(
                    "consumption_component_classes",
                    ccc_id=f"{number}{n}",
                    segment=segment,
                    direction=direction,
                    component=component,
                    connection_type=connection,
                    qualities=qualities,
                    scaling_weight=market.number(0.2, 1.6, 2) * weighted,
                    effective_from=first,
                )


def categories(market: Builder) -> None:
    """The de-minimis and the off-peak hours change, and a few categories start late."""
    for (segment, connection), direction in product(KINDS, DIRECTIONS):
        smart = segment == "smart"
        groups = GROUPS if smart or market.chance(0.3) else [""]
        premises = [True, False] if smart and market.chance(0.5) else [None]
        for group, domestic in product(groups, premises):
            suffix = {True: "D", False: "N", None: ""}[domestic]
            spells = market.spells(0.15)
            for first, _ in spells[-1:] if market.chance(0.15) else spells:
                off_peak = market.choice([("00:00", "07:00"), ("22:30", "05:30"), (None, None)])
                market.add(
                    "load_shape_categories",
                    category_id=f"{segment[0]}{connection}{direction[0]}{suffix}{group}".upper(),
                    segment=segment,
                    connection_type=connection,
                    direction=direction,
                    gsp_group=group,
                    domestic=domestic,
                    de_minimis=market.randint(1, 4),
                    off_peak_start=off_peak[0],
                    off_peak_end=off_peak[1],
                    effective_from=first,
                )


def loss_factors(market: Builder) -> None:
    """Some factors are below 1, some are missing, and those like 1.05 make ties of a half Wh."""
    days = market.since(REFERENCE_DAYS)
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
