"""A Settlement Day's registers and volumes, arranged so that any one period can be settled."""

from collections import defaultdict
from datetime import date
from fractions import Fraction
from functools import cached_property

from calculations.engine.trading import rows
from calculations.engine.trading.rows import Row, Tables, exact, grouped, optional
from calculations.rules.trading.balancing import Dispatch, Instructed
from calculations.rules.trading.exact import total
from calculations.rules.trading.market import (
    VIRTUAL,
    Account,
    Position,
    Reallocation,
    Unit,
    holds_energy_accounts,
)
from calculations.rules.trading.period import Period
from calculations.rules.trading.profiles import PERIOD, Span, spot_time
from calculations.rules.trading.reserve import within
from registers.domain.calendar import period_start

SUPPLIER_TYPES = ("base", "additional")
#: Who pays the System Operator Cashflow in a market where no Party has the `netso` role.
UNNAMED_NETSO = "NETSO"
NOT_INSTRUCTED = Instructed()
#: The results of volume allocation that the trading stage reads.
VOLUME_RESULTS = (
    "bm_unit_volumes",
    "disconnection_volumes",
    "expected_volumes",
    "secondary_bm_unit_volumes",
    "supplier_delivered_volumes",
)


class TradingDay:
    """The inputs of one day. `volumes` holds the result tables of volume allocation."""

    def __init__(self, day: date, tables: Tables, volumes: Tables) -> None:
        self.day, self.tables, self.volumes = day, tables, volumes
        self.parameters = rows.parameters_on(tables, day)
        self._groups: dict[tuple[str, ...], dict] = {}

    def rows(self, name: str) -> list[Row]:
        """The day's rows of an input table, or of a result of volume allocation."""
        if name in VOLUME_RESULTS:
            return self.volumes[name].to_dicts() if name in self.volumes else []
        return rows.rows_on(self.tables, name, self.day)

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
    def virtual_parties(self) -> set[str]:
        return {
            row["party_id"]
            for row in self.rows("parties")
            if not holds_energy_accounts(row["roles"], row.get("account"))
        }

    @cached_property
    def netso(self) -> str:
        return min(
            (row["party_id"] for row in self.rows("parties") if "netso" in row["roles"]),
            default=UNNAMED_NETSO,
        )

    @cached_property
    def types(self) -> dict[str, str]:
        return {row["bm_unit_id"]: row["type"] for row in self.rows("bm_units")}

    @cached_property
    def units(self) -> dict[str, Unit]:
        return {row["bm_unit_id"]: self._unit(row) for row in self.rows("bm_units")}

    @cached_property
    def dispatches(self) -> dict[str, Dispatch]:
        return rows.dispatches(self.tables, self.day)

    def _unit(self, row: Row) -> Unit:
        name, party_id = row["bm_unit_id"], row["party_id"]
        in_base_unit = row["type"] in (*SUPPLIER_TYPES, "secondary")
        trading_unit = row["gsp_group"] if in_base_unit else name
        for stated in self.lookup("trading_units", bm_unit_id=name):
            trading_unit = stated["trading_unit_id"]
        usual = "consumption" if in_base_unit else "production"
        account = (
            VIRTUAL
            if party_id in self.virtual_parties
            else row.get("production_consumption") or usual
        )
        factors = self.lookup("transmission_loss_factors", bm_unit_id=name)
        return Unit(
            id=name,
            account=Account(party_id, account),
            trading_unit=trading_unit,
            loss_factor=total(exact(factor["factor"]) for factor in factors),
            is_secondary=row["type"] == "secondary",
            is_interconnector=row["type"] == "interconnector",
        )

    def _position(self, unit: Unit, number: int, span: Span) -> Position:
        """QM is -BMUADV for a Supplier's unit and -VBMUDV for a Secondary one (Section T 4.2)."""

        def found(name: str) -> list[Row]:
            return self.lookup(name, bm_unit_id=unit.id, settlement_period=number)

        def value(name: str, column: str) -> Fraction:
            return total(exact(row[column]) for row in found(name))

        if unit.is_secondary:
            metered = -value("secondary_bm_unit_volumes", "demand_mwh")
        elif self.types[unit.id] in SUPPLIER_TYPES:
            metered = -value("bm_unit_volumes", "allocated_demand_mwh")
        else:
            metered = value("metered_volumes", "mwh")
        services = [
            value("bm_unit_volumes", "absvd_mwh"),
            value("disconnection_volumes", "disconnection_mwh"),
            value("balancing_services_volumes", "absvd_mwh"),
            -value("balancing_services_volumes", "deducted_mwh"),
        ]
        baselines = (optional(row["expected_mwh"]) for row in found("expected_volumes"))
        delivered = self.lookup(
            "supplier_delivered_volumes", secondary_bm_unit_id=unit.id, settlement_period=number
        )
        dispatch = self.dispatches.get(unit.id)
        return Position(
            unit=unit,
            metered=metered,
            instructed=dispatch.during(span) if dispatch else NOT_INSTRUCTED,
            baseline=next(baselines, None),
            other_services=total(services),
            supplier_delivered={
                row["supplier_bm_unit_id"]: exact(row["delivered_mwh"]) for row in delivered
            },
            reallocations=[
                Reallocation(row["party_id"], exact(row["percent"]), exact(row["fixed_mwh"]))
                for row in found("reallocations")
            ],
        )

    def contracts(self, number: int) -> dict[Account, Fraction]:
        """QABC: what each account sold less what it bought."""
        volumes: dict[Account, Fraction] = defaultdict(Fraction)
        for row in self.lookup("energy_contracts", settlement_period=number):
            volumes[Account(row["seller_id"], row["seller_account"])] += exact(row["mwh"])
            volumes[Account(row["buyer_id"], row["buyer_account"])] -= exact(row["mwh"])
        return volumes

    def period(self, number: int) -> Period:
        span = self.span(number)
        need_met, interconnectors = (
            within(rows.activations(self.lookup(name, settlement_date=self.day)), span)
            for name in ("rr_need_met", "rr_interconnector_schedules")
        )
        return Period(
            positions=[self._position(unit, number, span) for unit in self.units.values()],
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
