"""Replacement Reserve (RR) auctions, and the exchange rate that they use."""

from dataclasses import replace

from registers.domain.columns import (
    EFFECTIVE_FROM,
    EFFECTIVE_TO,
    SETTLEMENT_DATE,
    Column,
    Kind,
    Table,
)
from registers.domain.tables.trading.columns import BM_UNIT, flag, magnitude, number

RESOLUTION_MINUTES = {"PT15M": 15, "PT30M": 30, "PT60M": 60}

BLOCK = (
    replace(SETTLEMENT_DATE, help="The Settlement Day in which the auction period falls."),
    Column("auction_start", Kind.INSTANT, "The hour at which the auction period starts, in UTC."),
    Column("resolution", Kind.CHOICE, "The block's length.", choices=tuple(RESOLUTION_MINUTES)),
    Column("position", Kind.INTEGER, "Which such block of the hour it is.", minimum=1, maximum=4),
    Column("direction", Kind.CHOICE, "Up is more output or less demand.", choices=("up", "down")),
)
BLOCK_KEY = ("auction_start", "resolution", "position", "direction")
MW = magnitude("mw", "The activated quantity.")
PRICE = number("price", "The activation price in £/MWh.", 2)

RR_BIDS = Table(
    "rr_bids",
    "RR bids",
    (
        Column("bid_id", Kind.CODE, "The bid's id."),
        Column("party_id", Kind.CODE, "The Lead Party."),
        BM_UNIT,
        *BLOCK,
        magnitude("minimum_mw", "The least that may be activated.", required=False),
        magnitude("maximum_mw", "The most that may be activated."),
        number("price", "The bid's price in £/MWh.", 2),
        Column(
            "status",
            Kind.CHOICE,
            "Whether the NETSO passed it on to the auction.",
            choices=("available", "unshared", "restricted"),
        ),
        flag("divisible", "Part of it may be activated."),
        magnitude("increment_mw", "The step by which it divides.", required=False),
        Column("linking_bid_id", Kind.CODE, "Shared by bids that go together.", required=False),
        Column("multipart_bid_id", Kind.CODE, "Shared by the parts of one bid.", required=False),
        Column("exclusive_bid_id", Kind.CODE, "Shared by alternatives.", required=False),
        Column("tso", Kind.CODE, "The associated system operator.", required=False),
        Column("balance_area", Kind.CODE, "The market balance area.", required=False),
    ),
    key=("bm_unit_id", "bid_id", "auction_start", "position"),
    help="What each BM Unit offered in each Replacement Reserve auction.",
)

RR_ACTIVATIONS = Table(
    "rr_activations",
    "RR activations",
    (BM_UNIT, *BLOCK, MW, PRICE),
    key=("bm_unit_id", *BLOCK_KEY),
    help="What each auction bought from each BM Unit.",
    cause="Balancing actions",
)

RR_NEED_MET = Table(
    "rr_need_met",
    "RR need met",
    (*BLOCK, MW, PRICE),
    key=BLOCK_KEY,
    help="How much of Great Britain's need each auction met.",
    cause="Balancing actions",
)

RR_INTERCONNECTOR_SCHEDULES = Table(
    "rr_interconnector_schedules",
    "RR interconnector schedules",
    (Column("interconnector_id", Kind.CODE, "The interconnector."), *BLOCK, MW),
    key=("interconnector_id", *BLOCK_KEY),
    help="The flows that each auction scheduled. Up is into Great Britain.",
    cause="Balancing actions",
)

RR_SUSPENSIONS = Table(
    "rr_suspensions",
    "RR suspensions",
    (
        Column("party_id", Kind.CODE, "The Defaulting Party."),
        Column("reason", Kind.TEXT, "The Panel's resolution."),
        EFFECTIVE_FROM,
        EFFECTIVE_TO,
    ),
    key=("party_id", "effective_from"),
    help="Days for which the Panel has suspended a Party's right to submit RR bids.",
)

EXCHANGE_RATES = Table(
    "exchange_rates",
    "Exchange rates",
    (
        Column("provider", Kind.CODE, "The financial services provider that quoted it."),
        replace(magnitude("eur_per_gbp", "Euros to the pound.", 6), maximum=100),
        replace(EFFECTIVE_FROM, help="The Settlement Day it was acquired for."),
    ),
    key=("effective_from", "provider"),
    help="A day's rate is the mean of its quotes. A day with none takes the previous day's rate.",
)
