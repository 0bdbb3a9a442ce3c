"""A Settlement Day's registers and volumes, arranged so that any one period can be settled."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import date
from fractions import Fraction
from functools import cached_property

import polars as pl

from calculations.engine.trading import rows
from calculations.engine.trading.loss_factors import LossFactors
from calculations.engine.trading.rows import Row, Tables, exact, grouped, optional
from calculations.rules.flexibility import wholesale
from calculations.rules.trading.bm_units.balancing import Dispatch, Instructed
from calculations.rules.trading.bm_units.levels import PERIOD, Span, spot_time
from calculations.rules.trading.bm_units.reserve import within
from calculations.rules.trading.exact import ZERO, total
from calculations.rules.trading.market import (
    VIRTUAL,
    Account,
    Position,
    Reallocation,
    Unit,
    holds_energy_accounts,
)
from calculations.rules.trading.period import Period
from registers.domain.calendar import period_start
from registers.domain.modifications import OF_TABLES
from registers.domain.tables import TABLES

SUPPLIER_TYPES = ("base", "additional")
#: The BM Units whose metered volumes come from volume allocation.
ALLOCATED_TYPES = (*SUPPLIER_TYPES, "secondary")
#: SNBABSVD, BMUADDV, QAS and QDD: each one's table, column and sign.
OTHER_SERVICES = (
    ("bm_unit_volumes", "absvd_mwh", 1),
    ("disconnection_volumes", "disconnection_mwh", 1),
    ("balancing_services_volumes", "absvd_mwh", 1),
    ("balancing_services_volumes", "deducted_mwh", -1),
)
#: Who pays the System Operator Cashflow in a market where no Party has the `netso` role.
UNNAMED_NETSO = "NETSO"
NOT_INSTRUCTED = Instructed()
#: The results of volume allocation that the trading stage reads.
VOLUME_RESULTS = (
    "bm_unit_volumes",
    "disconnection_volumes",
    "expected_volumes",
    "final_demand",
    "secondary_bm_unit_volumes",
    "supplier_delivered_volumes",
)


class TradingDay:
    """The inputs of one day. `volumes` holds the result tables of volume allocation."""

    #: Which kind of fraction its cells become.
    exact: rows.Exact = staticmethod(exact)

    def __init__(self, day: date, tables: Tables, volumes: Tables) -> None:
        self.day, self.tables, self.volumes = day, tables, volumes
        self.parameters = rows.parameters_on(tables, day)
        self._rows: dict[str, list[Row]] = {}
        self._groups: dict[tuple[str, ...], dict] = {}

    def rows(self, name: str) -> list[Row]:
        """The day's rows of an input table, or of a result of volume allocation."""
        if name not in self._rows:
            if name in VOLUME_RESULTS:
                self._rows[name] = self.volumes[name].to_dicts() if name in self.volumes else []
            elif self.is_in_force(name):
                self._rows[name] = rows.rows_on(self.tables, name, self.day)
            else:
                self._rows[name] = []
        return self._rows[name]

    def frame(self, name: str) -> pl.DataFrame:
        """The day's rows of an input table or a result of volume allocation, in no order."""
        if name in VOLUME_RESULTS:
            return self.volumes.get(name, pl.DataFrame())
        found = rows.frame_on(self.tables, name, self.day)
        return found if self.is_in_force(name) else found.clear()

    def named_in(self, name: str, column: str = "bm_unit_id") -> set[str]:
        """The ids that a table's rows name, leaving out those of the days on either side."""
        found = self.frame(name)
        if name in rows.NEIGHBOURING:
            found = found.filter(settlement_date=self.day)
        return set(found[column].unique()) if len(found) else set()

    def is_in_force(self, table: str) -> bool:
        """Whether the modification that brought an input table, if one did, applies to the day."""
        return table not in OF_TABLES or OF_TABLES[table] in self.parameters.modifications

    def lookup(self, name: str, /, **key: object) -> list[Row]:
        """Those of the day's rows that have the given values."""
        index = (name, *key)
        if index not in self._groups:
            self._groups[index] = grouped(self.rows(name), *key)
        values = tuple(key.values())
        return self._groups[index].get(values if len(values) > 1 else values[0], [])

    def span(self, number: int) -> Span:
        start = spot_time(period_start(self.day, number))
        return Span(start, start + PERIOD)

    @cached_property
    def parties(self) -> dict[str, Row]:
        return rows.parties_on(self.tables, self.day)

    @cached_property
    def virtual_parties(self) -> set[str]:
        """A Party with no role on the day is settled by those that it has on other days."""
        ever = {row["party_id"]: row["roles"] for row in self.rows("parties")}
        return {
            party_id
            for party_id, row in self.parties.items()
            if not holds_energy_accounts(row["roles"] or ever[party_id], row["account"])
        }

    @cached_property
    def netso(self) -> str:
        return min(
            (row["party_id"] for row in self.parties.values() if "netso" in row["roles"]),
            default=UNNAMED_NETSO,
        )

    @cached_property
    def types(self) -> dict[str, str]:
        return {row["bm_unit_id"]: row["type"] for row in self.rows("bm_units")}

    @cached_property
    def loaded_units(self) -> set[str]:
        """The BM Units that have rows in metered_volumes."""
        return self.named_in("metered_volumes")

    @cached_property
    def allocated_units(self) -> set[str]:
        """Those of `ALLOCATED_TYPES`, less any that has no meters and whose volumes were loaded."""
        units = {name for name, type in self.types.items() if type in ALLOCATED_TYPES}
        if not (loaded := units & self.loaded_units):
            return units
        tables = ("bm_unit_volumes", "secondary_bm_unit_volumes")
        return units - (loaded - {unit for name in tables for unit in self.named_in(name)})

    @cached_property
    def trading_units(self) -> set[str]:
        """The Trading Secondary BM Units."""
        if not (flagged := [row for row in self.rows("bm_units") if row.get("trading_flag")]):
            return set()
        units, parties = (
            TABLES[name].conform(pl.DataFrame(found, infer_schema_length=None))
            for name, found in (("bm_units", flagged), ("parties", list(self.parties.values())))
        )
        in_force = self.parameters.modifications
        return set(wholesale.trading_secondary_units(units, parties, in_force)["bm_unit_id"])

    def notified(self, number: int) -> set[str]:
        """The BM Units that have a wholesale notification for a period."""
        found = self.lookup("wholesale_notifications", settlement_period=number)
        return {row["bm_unit_id"] for row in found if row.get("active") is not False}

    @cached_property
    def units(self) -> dict[str, Unit]:
        return {row["bm_unit_id"]: self._unit(row) for row in self.rows("bm_units")}

    @cached_property
    def positioned(self) -> Mapping[str, Unit]:
        """The BM Units that are settled one by one."""
        return self.units

    @cached_property
    def dispatches(self) -> dict[str, Dispatch]:
        return rows.dispatches(self.tables, self.day, self.exact)

    @cached_property
    def loss_factors(self) -> LossFactors:
        return LossFactors(
            *map(self.rows, ("bm_units", "trading_units", "transmission_loss_factors"))
        )

    def _unit(self, row: Row) -> Unit:
        name, party_id = row["bm_unit_id"], row["party_id"]
        usual = "consumption" if row["type"] in ALLOCATED_TYPES else "production"
        account = (
            VIRTUAL
            if party_id in self.virtual_parties
            else row.get("production_consumption") or usual
        )
        return Unit(
            id=name,
            account=Account(party_id, account),
            trading_unit=self.loss_factors.trading_units[name],
            loss_factor=self.loss_factors.of(name),
            is_secondary=row["type"] == "secondary",
            is_interconnector=row["type"] == "interconnector",
            is_trading=name in self.trading_units,
        )

    def _sums(self, name: str, column: str, number: int) -> dict[str, Fraction]:
        """A period's values of a column, by BM Unit. Those that are zero are left out."""
        sums: dict[str, Fraction] = {}
        for row in self.lookup(name, settlement_period=number):
            if row[column]:
                unit, value = row["bm_unit_id"], self.exact(row[column])
                sums[unit] = sums[unit] + value if unit in sums else value
        return sums

    def _metered(self, number: int) -> dict[str, Fraction]:
        """QM is -BMUADV for a Supplier's unit (Section T 4.2).

        For a Secondary one it is -VBMUDV, plus what its Lead Party reported (Section T 4.2A).
        """
        metered = self._sums("metered_volumes", "mwh", number)
        demand = self._sums("bm_unit_volumes", "allocated_demand_mwh", number)
        demand |= self._sums("secondary_bm_unit_volumes", "demand_mwh", number)
        for name, reported in self._reported("metered_mwh", number).items():
            demand[name] = demand.get(name, ZERO) - reported
        allocated = self.allocated_units
        return {
            name: (-demand[name] if name in demand else ZERO)
            if name in allocated
            else metered.get(name, ZERO)
            for name in self.positioned
        }

    def takes_reported_volumes(self, name: str) -> bool:
        """A metered volume that was loaded is the whole of it, so nothing is added to that."""
        return self.types.get(name) == "secondary" and name in self.allocated_units

    def _reported(self, column: str, number: int) -> dict[str, Fraction]:
        reported = self._sums("reported_asset_volumes", column, number)
        return {name: mwh for name, mwh in reported.items() if self.takes_reported_volumes(name)}

    def final_demand(self, number: int) -> dict[str, Fraction]:
        """FD by Supplier BM Unit. One whose metered volume was loaded has just its net import."""
        demand = self._sums("final_demand", "final_demand_mwh", number)
        for name, mwh in self._sums("metered_volumes", "mwh", number).items():
            if mwh < 0 and name not in self.allocated_units:
                demand[name] = -mwh
        return {name: mwh for name, mwh in demand.items() if self.types.get(name) in SUPPLIER_TYPES}

    def _active_units(self, number: int, instructed: Mapping[str, Instructed]) -> set[str]:
        """The trading BM Units that have an acceptance or a notification (Section T 4.3AA)."""
        span, notified = self.span(number), self.notified(number)
        return {
            name
            for name in self.trading_units
            if name in notified
            or instructed.get(name, NOT_INSTRUCTED).was_called
            or (name in self.dispatches and self.dispatches[name].is_accepted_in(span))
        }

    def with_metered_volumes(self, number: int) -> set[str]:
        """The BM Units for which a period's volume was allocated or loaded."""

        def named(table: str) -> set[str]:
            return {row["bm_unit_id"] for row in self.lookup(table, settlement_period=number)}

        allocated = named("bm_unit_volumes") | named("secondary_bm_unit_volumes")
        allocated |= set(filter(self.takes_reported_volumes, named("reported_asset_volumes")))
        return allocated | (named("metered_volumes") - self.allocated_units)

    def _other_services(self, number: int) -> dict[str, Fraction]:
        """Balancing services from outside the mechanism, by BM Unit (Section T 4.3.2)."""
        services: dict[str, Fraction] = defaultdict(Fraction)
        for name, column, sign in OTHER_SERVICES:
            for unit, volume in self._sums(name, column, number).items():
                services[unit] += sign * volume
        return services

    def _positions(self, number: int, instructed: Mapping[str, Instructed]) -> Iterator[Position]:
        """Each BM Unit, a Secondary one with what it delivered through Suppliers' (P344 BR23.1)."""
        metered, services = self._metered(number), self._other_services(number)
        baselines = {
            row["bm_unit_id"]: optional(row["expected_mwh"])
            for row in self.lookup("expected_volumes", settlement_period=number)
        }
        delivered: dict[str, dict[str, Fraction]] = defaultdict(dict)
        for row in self.lookup("supplier_delivered_volumes", settlement_period=number):
            through = delivered[row["secondary_bm_unit_id"]]
            through[row["supplier_bm_unit_id"]] = self.exact(row["delivered_mwh"])
        reallocated: dict[str, list[Reallocation]] = defaultdict(list)
        for row in self.lookup("reallocations", settlement_period=number):
            given = Reallocation(
                row["party_id"], *map(self.exact, (row["percent"], row["fixed_mwh"]))
            )
            reallocated[row["bm_unit_id"]].append(given)
        reported, reported_delivered = (
            self._reported(column, number) for column in ("metered_mwh", "delivered_mwh")
        )
        active = self._active_units(number, instructed)
        for name, unit in self.positioned.items():
            yield Position(
                unit=unit,
                metered=metered[name],
                instructed=instructed.get(name, NOT_INSTRUCTED),
                baseline=baselines.get(name),
                other_services=services.get(name, ZERO),
                supplier_delivered=delivered.get(name, {}),
                reallocations=reallocated.get(name, ()),
                reported_metered=reported.get(name, ZERO),
                reported_delivered=reported_delivered.get(name, ZERO),
                is_active=name in active,
            )

    def contracts(self, number: int) -> dict[Account, Fraction]:
        """QABC: what each account sold less what it bought."""
        volumes: dict[Account, list[Fraction]] = defaultdict(list)
        for row in self.lookup("energy_contracts", settlement_period=number):
            volumes[Account(row["seller_id"], row["seller_account"])].append(exact(row["mwh"]))
            volumes[Account(row["buyer_id"], row["buyer_account"])].append(exact(-row["mwh"]))
        return {account: total(traded) for account, traded in volumes.items()}

    def period(self, number: int) -> Period:
        span = self.span(number)
        need_met, interconnectors = (
            within(rows.activations(self.lookup(name, settlement_date=self.day)), span)
            for name in ("rr_need_met", "rr_interconnector_schedules")
        )
        instructed = {name: dispatch.during(span) for name, dispatch in self.dispatches.items()}
        final_demand: dict[str, Fraction] = defaultdict(Fraction)
        if self._active_units(number, instructed):
            leads = {row["bm_unit_id"]: row["party_id"] for row in self.rows("bm_units")}
            for name, mwh in self.final_demand(number).items():
                final_demand[leads[name]] += mwh
        return Period(
            final_demand=dict(final_demand),
            positions=list(self._positions(number, instructed)),
            unregistered={
                name: told for name, told in instructed.items() if name not in self.units
            },
            parameters=self.parameters,
            netso=self.netso,
            contracts=self.contracts(number),
            adjustment_actions=[
                rows.adjustment_action(row, self.parameters)
                for row in self.lookup("adjustment_actions", settlement_period=number)
            ],
            adjustments=rows.adjustments(
                self.lookup("price_adjustments", settlement_period=number)
            ),
            need_met=need_met,
            interconnectors=interconnectors,
        )
