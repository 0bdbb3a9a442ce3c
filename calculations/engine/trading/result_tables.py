"""The result tables of the trading stage."""

from dataclasses import replace

from calculations.engine.table_description import BY_PERIOD, Figure, ResultTable, factor, mwh

PARTY = ("party_id",)
BY_UNIT = (*BY_PERIOD, "bm_unit_id")


def pounds(name: str, title: str, term: str = "", paragraph: str = "") -> Figure:
    return Figure(f"{name}_gbp", title, "£", 6, term, paragraph)


def price(name: str, title: str, term: str = "", paragraph: str = "") -> Figure:
    return Figure(name, title, "£/MWh", 5, term, paragraph)


def megawatts(name: str, title: str) -> Figure:
    return Figure(name, title, "MW", 3)


TLM = factor("tlm", "Loss multiplier", "TLM", "Section T 2.3.1")
_UNIT_CASHFLOWS = (
    pounds("bm_cashflow", "BM Unit cashflow", "CBM", "Section T 3.11.1"),
    pounds("rr_cashflow", "RR cashflow", "CRR", "P344 BR11.1"),
    pounds("rr_deviation_cashflow", "RR instruction deviation cashflow", "CDR", "P344 BR16.3"),
    pounds("non_delivery_charge", "Non-delivery charge", "CND", "Section T 4.8.13"),
    pounds("information_imbalance_charge", "Information imbalance", "CII", "Section T 4.3.6"),
)
_UNIT_COMPENSATION = (
    pounds("supplier_compensation", "Supplier compensation", "SPCC", "Section T 4.11.7"),
    pounds("direct_compensation", "Direct compensation", "SPDC", "Section T 4.11.9"),
)
UNIT_CHARGES = (*_UNIT_CASHFLOWS, *_UNIT_COMPENSATION)
IMBALANCE = pounds("imbalance_cashflow", "Energy imbalance cashflow", "CAEI", "Section T 4.7.1")
RESIDUAL = pounds("residual_cashflow", "Residual cashflow", "RCRC", "Section T 4.10.3")
MUTUALISED = pounds(
    "mutualised_compensation", "Mutualised compensation", "SVCC", "Section T 4.11.5"
)
COMPENSATION = (*_UNIT_COMPENSATION, MUTUALISED)
_CASHFLOWS = (
    *_UNIT_CASHFLOWS,
    IMBALANCE,
    RESIDUAL,
    pounds("system_operator_cashflow", "System Operator cashflow", "CSO", "P344 BR18.2"),
)
CHARGES = (*_CASHFLOWS, *COMPENSATION)
NET = pounds("net_credit", "Net credit", "", "Section T 5.3.3")
#: The net is of all the charges. It keeps the place among the columns that programs know it by.
_STATEMENT = (*_CASHFLOWS, NET, *COMPENSATION)

SYSTEM_TABLES = (
    ResultTable(
        "system_prices",
        "Imbalance prices",
        "Each period's imbalance price, and its Net Imbalance Volume, which is positive when the "
        "system is short.",
        BY_PERIOD,
        (
            price("system_price", "Imbalance price", "SBP and SSP", "P344 BR22.4"),
            mwh("niv_mwh", "Net Imbalance Volume", "NIV", "Annex T-1 14.1"),
            price("replacement_price", "Replacement price", "RBP or RSP", "Annex T-1 15"),
            price("market_price", "Market price", "MP"),
            price("buy_adjustment_price", "Buy adjuster", "BPA"),
            price("sell_adjustment_price", "Sell adjuster", "SPA"),
            price("rr_deviation_price", "Balancing Energy Deviation Price", "BEDP", "P344 BR16.1"),
        ),
        public=True,
    ),
    ResultTable(
        "price_actions",
        "Price stacks",
        "Every action in each period's price stack, and what each step left of it.",
        (*BY_PERIOD, "id", "acceptance_id", "pair", "direction"),
        (
            mwh("volume_mwh", "Volume"),
            price("price", "Price"),
            TLM,
            Figure("flags", "Flags"),
            mwh("after_de_minimis_mwh", "After de minimis", "", "Annex T-1 6"),
            mwh("after_arbitrage_mwh", "After arbitrage", "", "Annex T-1 13"),
            mwh("after_niv_mwh", "After NIV tagging", "", "Annex T-1 14"),
            mwh("after_par_mwh", "After PAR tagging", "", "Annex T-1 16"),
            Figure("repriced", "Repriced"),
            price("final_price", "Final price", "SAP", "Annex T-1 10"),
        ),
        public=True,
    ),
    ResultTable(
        "system_cashflows",
        "System totals",
        "Each period's transmission losses, and its Trading Charges over all Parties.",
        BY_PERIOD,
        (
            mwh("losses_mwh", "Transmission losses", "", "Section T 2.3.1"),
            factor("delivering_offset_factor", "Delivering offset", "TLMO+", "Section T 2.3.1"),
            factor("offtaking_offset_factor", "Offtaking offset", "TLMO-", "Section T 2.3.1"),
            pounds("total_rr_cashflow", "Total System RR Cashflow", "TCRR", "P344 BR18.1"),
            *_STATEMENT,
        ),
        public=True,
    ),
    ResultTable(
        "rr_schedules",
        "RR Schedules",
        "The levels that Replacement Reserve activations are deemed to instruct.",
        ("settlement_date", "bm_unit_id", "acceptance_id", "time_from"),
        (
            megawatts("level_from", "From level"),
            Figure("time_to", "To time"),
            megawatts("level_to", "To level"),
            Figure("accepted_at", "Deemed accepted at"),
        ),
        public=True,
    ),
)

UNIT_TABLES = (
    ResultTable(
        "accepted_volumes",
        "Accepted volumes",
        "What each acceptance and RR Schedule moved in each Bid-Offer Pair. Up is an offer.",
        (*BY_UNIT, "acceptance_id", "pair", "direction"),
        (
            Figure("kind", "Kind"),
            mwh("volume_mwh", "Volume", "QAO, QAB, RRAO or RRAB", "Section T 3.8"),
            price("price", "Price", "PO or PB"),
            pounds("cashflow", "Cashflow", "CO or CB", "Section T 3.10"),
        ),
        owners=PARTY,
    ),
    ResultTable(
        "rr_quarter_hours",
        "RR cashflows",
        "Each Replacement Reserve activation, by quarter hour, and what it is paid.",
        (*BY_UNIT, "quarter_start", "direction"),
        (
            megawatts("activated_mw", "Activated"),
            mwh("volume_mwh", "Volume", "RRAV", "P344 BR10.1"),
            price("price", "Activation price", "RRAP"),
            pounds("cashflow", "Cashflow", "CCR", "P344 BR10.2"),
        ),
        owners=PARTY,
    ),
    ResultTable(
        "rr_standard_products",
        "RR standard products",
        "What each quarter hour's activation is deemed to deliver in each period. Its ramps reach "
        "five minutes beyond its ends.",
        (*BY_UNIT, "quarter_start", "direction"),
        (
            mwh("volume_mwh", "Volume", "DSPO or DSPB", "P344 BR14.1"),
            price("price", "Activation price", "RRAP"),
        ),
        owners=PARTY,
    ),
    ResultTable(
        "bm_unit_charges",
        "BM Unit charges",
        "Each BM Unit's volumes, from metered to non-delivered, and its cashflows. Export is "
        "positive.",
        BY_UNIT,
        (
            Figure("account", "Account"),
            mwh("metered_mwh", "Metered", "QM", "Section T 4.2"),
            TLM,
            mwh("fpn_mwh", "Notified", "FPN", "Section T 4.3.1"),
            mwh("baseline_mwh", "Baseline", "SEV", "Annex S-3 5.3.5"),
            mwh("offer_mwh", "Accepted offers", "QAO", "Section T 3.9.1"),
            mwh("bid_mwh", "Accepted bids", "QAB", "Section T 3.9.2"),
            mwh("rr_offer_mwh", "RR offers", "RRAO", "P344 BR13.5"),
            mwh("rr_bid_mwh", "RR bids", "RRAB", "P344 BR13.6"),
            mwh("standard_offer_mwh", "Standard product offers", "TDSPO", "P344 BR15.1"),
            mwh("standard_bid_mwh", "Standard product bids", "TDSPB", "P344 BR15.1"),
            mwh("offer_deviation_mwh", "RR offer deviation", "IOD", "P344 BR15.2"),
            mwh("bid_deviation_mwh", "RR bid deviation", "IBD", "P344 BR15.2"),
            mwh("other_services_mwh", "Other balancing services", "", "Section T 4.3.2"),
            mwh("supplier_adjustment_mwh", "Supplier adjustment", "QBSD", "P344 BR23.5"),
            mwh("balancing_services_mwh", "Balancing services", "QBS", "P344 BR23.7"),
            mwh("expected_mwh", "Expected", "QME", "Section T 4.3.3"),
            mwh("non_delivered_offer_mwh", "Non-delivered offers", "QNDO", "P344 BR21.1"),
            mwh("non_delivered_bid_mwh", "Non-delivered bids", "QNDB", "P344 BR21.2"),
            mwh("secondary_delivered_mwh", "Secondary delivered", "QSD", "P344 BR23.3"),
            mwh("secondary_non_delivered_mwh", "Secondary non-delivered", "QSND", "P344 BR23.8"),
            *_UNIT_CASHFLOWS,
            mwh("reported_mwh", "Reported by its Lead Party", "VLPDV", "Section T 4.2A"),
            mwh("deviation_mwh", "Deviation", "QDE", "Section T 4.3AA"),
            factor("wholesale_proportion", "Wholesale proportion", "WM", "Section T 4.3C.1"),
            mwh("compensated_mwh", "Compensated", "QSV or QDV", "Section T 4.3C"),
            *_UNIT_COMPENSATION,
        ),
        owners=PARTY,
    ),
    ResultTable(
        "non_delivery",
        "Non-delivery",
        "What was not delivered, laid on the best-paid volumes first.",
        (*BY_UNIT, "order_number"),
        (
            mwh("volume_mwh", "Volume", "QNDO or QNDB", "Section T 4.8.5"),
            price("price", "Price", "NDPO or NDPB"),
            pounds("charge", "Charge", "CNDO or CNDB", "Section T 4.8.11"),
        ),
        owners=PARTY,
    ),
    ResultTable(
        "supplier_adjustments",
        "Supplier adjustments",
        "How each Secondary BM Unit's delivery was taken out of Suppliers' imbalances.",
        (*BY_PERIOD, "secondary_bm_unit_id", "supplier_bm_unit_id"),
        (
            factor("delivered_proportion", "Proportion", "SP", "P344 BR23.2"),
            mwh("adjustment_mwh", "Adjustment", "QSD", "P344 BR23.4"),
            mwh("mutualised_mwh", "Compensated by all Suppliers", "QCV", "Section T 4.3C.2"),
            mwh("direct_mwh", "Compensated by the Lead Party", "QDV", "Section T 4.3C.3"),
        ),
        owners=PARTY,
    ),
)

PARTY_TABLES = (
    ResultTable(
        "account_imbalances",
        "Account imbalances",
        "Each account's energy. A positive imbalance is long, and is paid for.",
        (*BY_PERIOD, "party_id", "account"),
        (
            mwh("credited_mwh", "Credited energy", "QACE", "Section T 4.6.1"),
            mwh("balancing_services_mwh", "Balancing services", "QABS", "P344 BR23.9"),
            mwh("contracted_mwh", "Sold less bought", "QABC", "Section T 4.6.3"),
            mwh("imbalance_mwh", "Imbalance", "QAEI", "Section T 4.6.3"),
            IMBALANCE,
            factor("residual_proportion", "Residual proportion", "RCRP", "Section T 4.10.2"),
            RESIDUAL,
            mwh("deviation_mwh", "Wholesale deviation", "QADE", "Section T 4.6.2A"),
        ),
        owners=PARTY,
    ),
    ResultTable(
        "trading_charges",
        "Trading Charges",
        "Each Party's charges in each period, with the Code's signs. It is paid its net credit.",
        (*BY_PERIOD, "party_id"),
        _STATEMENT,
        owners=PARTY,
    ),
    ResultTable(
        "daily_trading_charges",
        "Daily Trading Charges",
        "Each Party's statement for the day, with each charge rounded to the penny.",
        ("settlement_date", "party_id"),
        tuple(replace(figure, places=2) for figure in _STATEMENT),
        owners=PARTY,
    ),
)

#: It needs the loss multipliers. A day with no balancing data has it too, with multipliers of 1.
CHARGEABLE_DEMAND = ResultTable(
    "chargeable_demand",
    "Chargeable demand",
    "The demand on which each Supplier BM Unit pays the Contracts for Difference and Capacity "
    "Market levies: its allocated demand, less what is declared non-chargeable or exempt.",
    BY_UNIT,
    (
        mwh("chargeable_mwh", "Chargeable demand", "CBMUD", "Section T 8.1.1"),
        mwh("loss_adjusted_mwh", "With transmission losses", "TCBMUD", "Section T 8.1.3"),
        mwh("exempt_mwh", "Exempt supply", "GESBMU", "Section T 8.1.5"),
    ),
    owners=("supplier_id",),
)

RESULT_TABLES = (*SYSTEM_TABLES, *UNIT_TABLES, *PARTY_TABLES, CHARGEABLE_DEMAND)
BY_NAME = {table.name: table for table in RESULT_TABLES}
