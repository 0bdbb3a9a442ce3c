"""The Settlement Report's four sub-flows (P344 BR24 to BR26).

They hold the data that P344 asks of SAA-I014, in a layout of our own.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import polars as pl

from calculations.engine.inputs import Inputs
from calculations.engine.trading.result_tables import BY_NAME
from calculations.engine.trading.rows import parties_on
from calculations.models.runs import Run
from calculations.publication import results
from calculations.reports.statements import public
from calculations.rules.trading.market import holds_energy_accounts
from registers.actors import Actor
from registers.domain import calendar
from registers.domain.modifications import OF_TABLES
from registers.domain.tables import TABLES

SUB_FLOWS = {1: "Trading Party", 2: "NETSO", 3: "BSCCo", 4: "Virtual Lead Party"}
RECORDS_AT_ONCE = 10_000

SYSTEM_GROUPS = (
    "exchange_rate",
    "system_prices",
    "system_cashflows",
    "daily_system_cashflows",
    "rr_need_met",
    "rr_interconnector_schedules",
)
UNIT_GROUPS = (
    "physical_notifications",
    "bid_offer_pairs",
    "acceptances",
    "rr_bids",
    "rr_activations",
    "rr_schedules",
    "dynamic_data",
)
CHARGE_GROUPS = (
    "daily_trading_charges",
    "trading_charges",
    "bm_unit_charges",
    "accepted_volumes",
    "rr_quarter_hours",
    "rr_standard_products",
    "non_delivery",
    "supplier_adjustments",
)
ACCOUNT_GROUPS = ("account_imbalances", "daily_supplier_adjustments")
#: What the Code has gained since P344. The NETSO's report has none of them.
LATER_GROUPS = ("chargeable_demand", *OF_TABLES)
#: The NETSO's report has only its own rows of these, and every BM Unit's of the others.
PARTY_GROUPS = ("daily_trading_charges", "trading_charges", "account_imbalances")

TITLES = {
    **{name: table.title for name, table in (TABLES | BY_NAME).items()},
    "exchange_rate": "Exchange rate",
    "daily_system_cashflows": "Daily system totals",
    "daily_supplier_adjustments": "Daily Supplier adjustments",
}


def dynamic_data_on(rows: pl.DataFrame, day: date) -> pl.DataFrame:
    """Each item as it stood when the day began, and as it was notified during it (P344 BR25.5)."""
    notified, start = pl.col("notified_at"), calendar.day_start(day)
    standing = notified.filter(notified <= start).max().over("bm_unit_id", "item")
    in_time = notified < calendar.day_start(day + calendar.DAY)
    found = rows.filter(in_time, notified >= standing.fill_null(start))
    return found.sort(TABLES["dynamic_data"].key)


@dataclass(frozen=True)
class Report:
    """One run's report for a Party or, with none, for BSCCo.

    Sub-flows 1 to 3 carry the Replacement Reserve and Secondary BM Unit data (P344 BR24.1 to
    BR24.13). Sub-flow 4 is for a Party that is solely a Virtual Lead Party, and has nothing on
    Energy Accounts (P344 BR25.1 to BR25.9).
    """

    run: Run
    party_id: str | None
    actor: Actor

    @cached_property
    def inputs(self) -> Inputs:
        return results.inputs_of(self.run)

    @cached_property
    def sub_flow(self) -> int:
        if self.party_id is None:
            return 3
        registers = {name: self.inputs.table(name) for name in ("parties", "party_roles")}
        if party := parties_on(registers, self.run.settlement_date).get(self.party_id):
            if "netso" in party["roles"]:
                return 2
            if not holds_energy_accounts(party["roles"], party["account"]):
                return 4
        return 1

    @property
    def groups(self) -> tuple[str, ...]:
        accounts = () if self.sub_flow == 4 else ACCOUNT_GROUPS
        later = {2: (), 4: ("reported_asset_volumes",)}.get(self.sub_flow, LATER_GROUPS)
        return (*CHARGE_GROUPS, *accounts, *UNIT_GROUPS, *SYSTEM_GROUPS, *later)

    def group(self, name: str) -> pl.DataFrame:
        """One data group. The NETSO gets every BM Unit's, and other Parties only their own."""
        day = self.run.settlement_date
        if name == "exchange_rate":
            return public.exchange_rate(day, self.inputs.table("exchange_rates"))
        if name == "daily_system_cashflows":
            totals = self.group("system_cashflows").group_by("settlement_date")
            return totals.agg(pl.col("^.*_gbp$").sum())
        if name == "daily_supplier_adjustments":
            units = self.group("bm_unit_charges").filter(pl.col("supplier_adjustment_mwh") != 0)
            totals = units.group_by("settlement_date", "bm_unit_id", maintain_order=True)
            return totals.agg(pl.col("supplier_adjustment_mwh").sum()).sort("bm_unit_id")
        if name in BY_NAME:
            rows = self._results(name)
        elif name == "dynamic_data":
            rows = dynamic_data_on(self.inputs.table(name), day).drop("submission_id")
        else:
            rows = self.inputs.table(name, day).drop("submission_id")
        if name in OF_TABLES and not (self.actor.is_bscco or self.party_id in self.actor.party_ids):
            return rows.clear()
        if name in (*UNIT_GROUPS, *OF_TABLES) and self.sub_flow in (1, 4):
            units = self.inputs.table("bm_units", day).filter(party_id=self.party_id)
            return rows.join(units, on="bm_unit_id", how="semi", maintain_order="left")
        return rows

    def _results(self, name: str) -> pl.DataFrame:
        if self.party_id is None or not BY_NAME[name].owners:
            return results.visible(self.run, name, self.actor)
        is_netso = self.sub_flow == 2 and self.party_id in self.actor.party_ids
        if self.sub_flow == 2 and name not in PARTY_GROUPS:
            return results.visible(self.run, name, Actor.operator() if is_netso else self.actor)
        own = pl.col(BY_NAME[name].owners[0]) == self.party_id
        return results.visible(self.run, name, self.actor, own)

    def items(self) -> Iterator[pl.DataFrame]:
        """Every group, with a row for each data item, in batches to save as CSV (P344 BR26.1)."""
        instants = pl.selectors.datetime().dt.strftime("%Y-%m-%dT%H:%M:%S%.fZ")
        for name in self.groups:
            rows = self.group(name).drop("settlement_date", strict=False)
            if name == "dynamic_data":  # whose own columns have the names of the report's
                rows = rows.rename({"item": "dynamic_item", "value": "dynamic_value"})
            for start in range(0, len(rows) or 1, RECORDS_AT_ONCE):
                text = rows.slice(start, RECORDS_AT_ONCE).with_columns(instants).cast(pl.String)
                items = text.with_row_index("record", start + 1).unpivot(
                    index="record", variable_name="item", value_name="value"
                )
                yield (
                    items.drop_nulls()
                    .sort("record", maintain_order=True)
                    .select(
                        pl.lit(self.run.settlement_date).alias("settlement_date"),
                        pl.lit(self.run.run_type).alias("run_type"),
                        pl.lit(self.sub_flow).alias("sub_flow"),
                        pl.lit(name).alias("group"),
                        pl.all(),
                    )
                )
