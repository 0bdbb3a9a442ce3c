"""The invented Parties and their BM Units."""

from itertools import islice, product

import numpy as np
import polars as pl

from registers.domain.identifiers import GSP_GROUPS
from settlement_portal.demo.market import network
from settlement_portal.demo.market.demand_profiles import Floats
from settlement_portal.demo.market.plan import Market

TREES = [
    "Alder", "Birch", "Cedar", "Damson", "Elm", "Fir", "Gorse", "Hazel", "Ivy", "Juniper",
    "Larch", "Maple", "Nutmeg", "Oak", "Pine", "Quince", "Rowan", "Spruce", "Teak", "Walnut",
]  # fmt: skip
TRADES = ["Energy", "Power", "Supply", "Utilities", "Trading"]

LEAD_PARTIES = {"KITE": "Kite Flexibility", "WREN": "Wren Response", "TERN": "Tern Storage"}
TRADER, TRADER_NAME = "LARK", "Lark Flex Trading"
NETSO = "NESO"
DATA_SERVICE = "DATA"


def suppliers(market: Market) -> dict[str, str]:
    """Each Supplier's name by its id, the largest first."""
    names = islice(product(TRADES, TREES), market.suppliers)
    return {f"{tree[:3]}{trade[0]}".upper(): f"{tree} {trade}" for trade, tree in names}


def supplier_shares(market: Market) -> Floats:
    """Very unequal shares: of a hundred Suppliers, the largest six have about 70%."""
    sizes = 1 / np.arange(2, len(suppliers(market)) + 2) ** 1.7
    return sizes / sizes.sum()


def additional_unit_holders(market: Market) -> list[str]:
    """The large Suppliers, which keep their high-voltage sites in Additional BM Units."""
    return list(suppliers(market))[: 1 + market.suppliers // 20]


def supplier_unit(supplier_id: str, gsp_group: str, *, additional: bool = False) -> str:
    """The id of a Supplier's Base or Additional BM Unit."""
    return f"2_{gsp_group}{supplier_id}{int(additional):03}"


def registered_unit(market: Market) -> pl.Expr:
    """A Metering System's `bm_unit_id`: an Additional BM Unit, or empty for the Base one."""
    supplier = pl.col("supplier_id")
    large_site = pl.col("connection_type") == "H"
    return pl.when(large_site & supplier.is_in(additional_unit_holders(market))).then(
        pl.format("2_{}{}001", "gsp_group", supplier)
    )


def secondary_unit(party_id: str, gsp_group: str, *, baselined: bool = False) -> str:
    """The id of a Virtual Lead Party's Secondary BM Unit."""
    return f"V_{gsp_group}{party_id}{1 + baselined:03}"


def trading_unit(market: Market) -> str:
    """The id of the Virtual Trading Party's one BM Unit, which is in the first GSP Group."""
    return secondary_unit(TRADER, network.gsp_groups(market)[0])


def parties(market: Market) -> pl.DataFrame:
    """The `parties` table."""
    rows = [
        *((party_id, name, ["supplier"]) for party_id, name in suppliers(market).items()),
        *((party_id, name, ["vlp"]) for party_id, name in LEAD_PARTIES.items()),
        *[(TRADER, TRADER_NAME, ["vtp"])] * bool(market.trading_sites),
        (NETSO, "System Operator", ["netso"]),
        (DATA_SERVICE, "Meter Data Service", ["data_service"]),
        (network.EMBEDDED_NETWORK, "Independent Networks", ["distributor"]),
    ]
    embedded = pl.when(pl.col("party_id") == network.EMBEDDED_NETWORK)
    return pl.DataFrame(rows, schema=["party_id", "name", "roles"], orient="row").with_columns(
        distributor_ids=embedded.then(pl.lit([str(network.EMBEDDED_DISTRIBUTOR)]))
    )


def bm_units(market: Market) -> pl.DataFrame:
    """The `bm_units` table."""
    names = suppliers(market)
    rows = []
    for group in network.gsp_groups(market):
        area = GSP_GROUPS[group]
        for party, name in names.items():
            rows.append((supplier_unit(party, group), f"{name} {area}", "base", party, group))
        for party in additional_unit_holders(market):
            unit = supplier_unit(party, group, additional=True)
            rows.append((unit, f"{names[party]} {area} large sites", "additional", party, group))
        for party, name in LEAD_PARTIES.items():
            unit = secondary_unit(party, group)
            rows.append((unit, f"{name} {area}", "secondary", party, group))
            if market.baselined_pairs:
                unit = secondary_unit(party, group, baselined=True)
                rows.append((unit, f"{name} {area} baselined", "secondary", party, group))
    if market.trading_sites:
        name, group = f"{TRADER_NAME} cold stores", network.gsp_groups(market)[0]
        rows.append((trading_unit(market), name, "secondary", TRADER, group))
    columns = ["bm_unit_id", "name", "type", "party_id", "gsp_group"]
    return pl.DataFrame(rows, schema=columns, orient="row").with_columns(
        effective_from=market.opened, trading_flag=pl.when(party_id=TRADER).then(True)
    )
