"""The Balancing Mechanism's data, and what else goes into the imbalance price."""

from dataclasses import replace

from registers.domain.columns import SETTLEMENT_DATE, SETTLEMENT_PERIOD, Column, Kind, Table
from registers.domain.tables.trading.columns import (
    BM_UNIT,
    SEGMENT,
    SEGMENT_DAY,
    flag,
    magnitude,
    number,
)

PAIR = Column(
    "pair", Kind.INTEGER, "1, 2... above the FPN; -1, -2... below it.", minimum=-99, maximum=99
)
SO_FLAG = flag("so_flag", "Taken to manage the system rather than to balance energy.")
STOR_FLAG = flag("stor_flag", "A Short Term Operating Reserve action.")
EMERGENCY_FLAG = flag("emergency_flag", "An emergency instruction.")
VOLUME = replace(number("volume", "MWh. A buy is positive and a sell negative."), unit="MWh")
PRICE = number("price", "£/MWh. Empty means unpriced.", required=False)

PHYSICAL_NOTIFICATIONS = Table(
    "physical_notifications",
    "Physical notifications",
    (BM_UNIT, SEGMENT_DAY, *SEGMENT),
    key=("bm_unit_id", "time_from"),
    help="The level at which each BM Unit expected to run, as straight lines.",
    cause="Balancing actions",
)

BID_OFFER_PAIRS = Table(
    "bid_offer_pairs",
    "Bid-offer pairs",
    (
        BM_UNIT,
        SEGMENT_DAY,
        PAIR,
        *SEGMENT,
        number("bid_price", "£/MWh that the Lead Party pays to go down through this pair.", 2),
        number("offer_price", "£/MWh that it is paid to go up through this pair.", 2),
    ),
    key=("bm_unit_id", "pair", "time_from"),
    help="The prices of moving a BM Unit. A pair's levels are its width, with the pair's sign.",
    cause="Balancing actions",
)

ACCEPTANCES = Table(
    "acceptances",
    "Acceptances",
    (
        BM_UNIT,
        SEGMENT_DAY,
        Column("acceptance_id", Kind.CODE, "The acceptance's number."),
        Column("accepted_at", Kind.INSTANT, "When the NETSO issued it, in UTC."),
        *SEGMENT,
        SO_FLAG,
        STOR_FLAG,
        EMERGENCY_FLAG,
        flag("rr_instruction", "An RR Instruction, which sets a baseline and is not paid."),
    ),
    key=("bm_unit_id", "acceptance_id", "time_from"),
    help="The levels that the NETSO instructed, with a row for each straight line.",
    cause="Balancing actions",
)

DYNAMIC_DATA = Table(
    "dynamic_data",
    "Dynamic data",
    (
        BM_UNIT,
        Column(
            "notified_at", Kind.INSTANT, "It applies from then until the item is next notified."
        ),
        Column(
            "item",
            Kind.CHOICE,
            "Rates are in MW a minute, limits in MW, and notices and times in minutes.",
            choices=(
                "run_up_rate",
                "run_down_rate",
                "stable_export_limit",
                "stable_import_limit",
                "notice_to_deviate",
                "notice_to_deliver_offers",
                "notice_to_deliver_bids",
                "minimum_zero_time",
                "minimum_non_zero_time",
            ),
        ),
        number("from_mw", "The elbow above which a rate applies, if any.", 3, required=False),
        number("value", "The item's value.", 3),
    ),
    key=("bm_unit_id", "notified_at", "item", "from_mw"),
    help="How fast each BM Unit can move. RR Schedules respect its run-up and run-down rates.",
    cause="Balancing actions",
)

ADJUSTMENT_ACTIONS = Table(
    "adjustment_actions",
    "Adjustment actions",
    (
        SETTLEMENT_DATE,
        SETTLEMENT_PERIOD,
        Column("action_id", Kind.CODE, "The action's id."),
        VOLUME,
        PRICE,
        SO_FLAG,
        STOR_FLAG,
        flag("cadl_flag", "Demand control that lasted less than CADL."),
        flag("demand_control", "Demand control, which is priced at the Value of Lost Load."),
    ),
    key=("settlement_date", "settlement_period", "action_id"),
    help="Balancing actions taken outside the Balancing Mechanism.",
    cause="Balancing actions",
)

PRICE_ADJUSTMENTS = Table(
    "price_adjustments",
    "Market prices and adjusters",
    (
        SETTLEMENT_DATE,
        SETTLEMENT_PERIOD,
        number(
            "buy_price_adjustment",
            "£/MWh added when the system is short. Empty means none.",
            required=False,
        ),
        number(
            "sell_price_adjustment",
            "£/MWh added when the system is long. Empty means none.",
            required=False,
        ),
        number("market_price", "£/MWh, used when no action sets the price.", required=False),
        replace(
            magnitude("loss_of_load_probability", "From 0 to 1.", 9, required=False), maximum=1
        ),
        Column(
            "stor_window",
            Kind.BOOLEAN,
            "The period is in a STOR Availability Window. Empty is taken as yes.",
            required=False,
        ),
    ),
    key=("settlement_date", "settlement_period"),
    cause="Balancing actions",
)

#: Read by the `price` command alone. A run builds its own stack, so no register holds this.
PRICE_STACK = Table(
    "price_stack",
    "Price stack",
    (
        SETTLEMENT_DATE,
        SETTLEMENT_PERIOD,
        Column("id", Kind.TEXT, "The BM Unit, or the adjustment action's id.", required=False),
        Column("acceptance_id", Kind.TEXT, "Empty for an adjustment action.", required=False),
        replace(PAIR, required=False),
        replace(PRICE, places=9),
        replace(VOLUME, places=9),
        SO_FLAG,
        flag("cadl_flag", "Part of a chain of acceptances shorter than CADL."),
        STOR_FLAG,
        EMERGENCY_FLAG,
        magnitude("tlm", "The Transmission Loss Multiplier. Empty means 1.", 9, required=False),
    ),
    # Two actions may be alike in every way, and both count.
    key=("row",),
)

#: Elexon's own figures, which `price --against` compares with ours.
PUBLISHED_PRICES = Table(
    "published_prices",
    "Published prices",
    (
        SETTLEMENT_DATE,
        SETTLEMENT_PERIOD,
        replace(number("system_price", "£/MWh.", 5), aliases=("system sell price", "ssp")),
        replace(number("niv", "MWh.", 6), aliases=("net imbalance volume", "niv mwh"), unit="MWh"),
    ),
    key=("settlement_date", "settlement_period"),
)
