"""The few pages that each role has in its menu, by their labels and in the order of its work.

A page that the user may not open is left out. Every other page is under More, and in search.
"""

from itertools import chain, zip_longest

from registers.actors import Actor

#: They lead every menu.
FIRST = ("Home", "Things to try")
#: The most that follow them, however many roles a user has.
MOST = 8

LEAD_PARTY = (
    "MSID Pairs",
    "Assets",
    "Delivered volumes due",
    "Upload a file",
    "Exceptions",
    "Results over time",
    "Advice notes",
)
TRADING_PARTY = (
    "BM Units",
    "Upload a file",
    "Exceptions",
    "Imbalance prices",
    "Results over time",
    "Advice notes",
    "Credit",
)
ANALYST = (
    "Settlement Calendar",
    "Upload a file",
    "Admin console",
    "Settlement Days",
    "Results over time",
    "Imbalance prices",
    "All registers",
)
OF_ROLE = {
    "supplier": (
        "Metering Systems",
        "EMR Declarations",
        "Allocation Schedules",
        "Upload a file",
        "Exceptions",
        "Results over time",
        "Advice notes",
    ),
    "vlp": LEAD_PARTY,
    "vtp": (
        "MSID Pairs",
        "Wholesale notifications",
        "Upload a file",
        "Exceptions",
        "Results over time",
        "Advice notes",
        "Credit",
    ),
    "netso": (
        "MSID Pairs",
        "Upload a file",
        "Exceptions",
        "Delivered volumes by meter",
        "Non-Final Demand",
        "Results over time",
        "Advice notes",
    ),
    "data_service": (
        "Metering Systems",
        "Agent Appointments",
        "Pair Confirmations",
        "Upload a file",
        "Submissions",
        "Exceptions",
        "Settlement Calendar",
    ),
    "distributor": (
        "Metering Systems",
        "Line Loss Factors",
        "Demand Disconnections",
        "Upload a file",
        "DUoS report",
        "Results over time",
        "Settlement Calendar",
    ),
    "generator": TRADING_PARTY,
    "trader": TRADING_PARTY,
}


def labels_for(actor: Actor, offered: set[str]) -> list[str]:
    """Those of the offered labels that make the actor's menu. Several roles share its room."""
    held = {role for party in actor.parties for role in party.roles}
    menus = [ANALYST] if actor.is_bscco else [m for r, m in OF_ROLE.items() if r in held]
    in_turn = dict.fromkeys(chain.from_iterable(zip_longest(*menus)))
    kept = [label for label in in_turn if label in offered][:MOST]
    return [*(label for label in FIRST if label in offered), *kept]
