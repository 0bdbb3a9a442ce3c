"""A random market with all that it lacks to fill every result table: trading and disconnections."""

from datetime import date, timedelta
from decimal import Decimal

from registers.domain.modifications import GO_LIVE, PARAMETERS
from tests.properties.markets import random_market
from tests.properties.markets.builder import Dice, text
from tests.reference.market import HALF_HOUR, Period, Tables, in_force, periods

GENERATORS = ("T_GEN-1", "T_GEN-2", "T_GEN-3")
MINUTE = timedelta(minutes=1)


def busy_market(seed: int) -> tuple[Tables, date]:
    tables, day = random_market(seed)
    more = _Additions(seed, tables, day)
    more.generators()
    more.prices_and_contracts()
    for period in more.busy:
        more.balancing(period)
    more.disconnections()
    more.wholesale()
    return tables, day


class _Additions(Dice):
    def __init__(self, seed: int, tables: Tables, day: date) -> None:
        super().__init__(f"busy {seed}")
        self.tables, self.day, self.since = tables, day, day - timedelta(days=70)
        #: Each starts an hour, and they are far enough apart for their instructions not to meet.
        self.busy = self.sample(periods(day)[2:-4:6], 4)

    def add(self, table: str, /, **cells: object) -> None:
        rows = self.tables.setdefault(table, [])
        rows.append({name: text(value) for name, value in cells.items()})

    def in_period(self, table: str, period: Period, /, **cells: object) -> None:
        self.add(table, settlement_date=self.day, settlement_period=period.number, **cells)

    def line(self, table: str, unit: str, period: Period, level: Decimal, **cells: object) -> None:
        ends = {"time_from": period.start, "time_to": period.start + HALF_HOUR}
        cells = {**ends, "level_from": level, "level_to": level, **cells}
        self.add(table, bm_unit_id=unit, settlement_date=self.day, **cells)

    def generators(self) -> None:
        self.add("parties", party_id="GENR", name="Generation", roles="generator")
        for unit in GENERATORS:
            dated = {"bm_unit_id": unit, "effective_from": self.since}
            self.add("bm_units", type="transmission", party_id="GENR", **dated)
            self.add("transmission_loss_factors", factor=self.number(-0.02, 0.02, 4), **dated)
            for period in periods(self.day):
                mw = self.number(1, 6, 1)
                self.line("physical_notifications", unit, period, mw)
                if self.chance(0.98):
                    metered = mw / 2 + self.number(-0.4, 0.4, 3)
                    self.in_period("metered_volumes", period, bm_unit_id=unit, mwh=metered)
        self.add("bm_units", bm_unit_id="T_WORKS", type="transmission", party_id="ALDR")
        self.tables["bm_units"][-1]["effective_from"] = text(self.since)
        for period in periods(self.day):
            self.in_period(
                "metered_volumes", period, bm_unit_id="T_WORKS", mwh=-self.number(4, 6, 3)
            )

    def prices_and_contracts(self) -> None:
        for name in ("rr_deviation_price", "information_imbalance_price"):
            self.add("parameters", name=name, value=self.number(1, 5, 2), effective_from=self.since)
        self.add("exchange_rates", provider="BANK", eur_per_gbp="1.15", effective_from=self.day)
        for period in periods(self.day):
            self.in_period(
                "price_adjustments",
                period,
                market_price=self.number(20, 90, 2),
                buy_price_adjustment=self.number(0, 3, 2),
                sell_price_adjustment=self.number(-3, 0, 2),
                loss_of_load_probability=self.number(0, 0.03, 4),
            )
            sides = {"seller_id": "GENR", "seller_account": "production"}
            sides |= {"buyer_id": "ALDR", "buyer_account": "consumption"}
            mwh = self.number(0, 6, 3)
            self.in_period("energy_contracts", period, contract_id="C1", mwh=mwh, **sides)

    def balancing(self, period: Period) -> None:
        for unit in GENERATORS:
            for pair in (-2, -1, 1, 2):
                offer = self.number(60 + 20 * pair, 79 + 20 * pair, 2)
                prices = {"offer_price": offer, "bid_price": offer - self.number(0, 9, 2)}
                width = self.number(1, 3, 1) * (1 if pair > 0 else -1)
                self.line("bid_offer_pairs", unit, period, width, pair=pair, **prices)
            self.line(
                "acceptances",
                unit,
                period,
                self.number(0, 9, 1),
                level_to=self.number(0, 9, 1),
                time_to=period.start + self.choice([7, 23, 30, 30]) * MINUTE,
                acceptance_id=f"{period.number}",
                accepted_at=period.start - self.randint(2, 20) * MINUTE,
                so_flag=self.chance(0.3),
                stor_flag=self.chance(0.15),
            )
        for name in "ABC":
            self.in_period(
                "adjustment_actions",
                period,
                action_id=name,
                volume=self.number(-2, 2, 2),
                price=self.number(0, 200, 2),
                so_flag=self.chance(0.4),
                stor_flag=self.chance(0.2),
            )
        auction = {"settlement_date": self.day, "auction_start": period.start}
        for table, whose in (
            ("rr_activations", {"bm_unit_id": self.choice(GENERATORS)}),
            ("rr_need_met", {}),
        ):
            for position, direction in zip(
                self.sample(range(1, 5), 2), ("up", "down"), strict=True
            ):
                block = {"resolution": "PT15M", "position": position, "direction": direction}
                mw, price = self.number(1, 4, 0), self.number(10, 150, 2)
                self.add(table, **whose, **auction, **block, mw=mw, price=price)
        unit, share = self.choice(GENERATORS), self.number(1, 60, 1)
        self.in_period("reallocations", period, bm_unit_id=unit, party_id="BRCH", percent=share)
        absvd, deducted = self.number(-1, 1, 3), self.number(0, 1, 3)
        self.in_period(
            "balancing_services_volumes",
            period,
            bm_unit_id=self.choice(GENERATORS),
            absvd_mwh=absvd,
            deducted_mwh=deducted,
        )

    def wholesale(self) -> None:
        """Its Secondary BM Units trade, under a Code that has every later modification."""
        start = {"value": self.since, "effective_from": GO_LIVE}
        for name in PARAMETERS.values():
            self.add("parameters", name=name, **start)
        price = self.number(40, 120, 2)
        self.add("parameters", name="compensation_price", value=price, effective_from=self.since)
        units = [row for row in self.tables["bm_units"] if in_force(row, self.day)]
        secondary = [row for row in units if row["type"] == "secondary"]
        for party in self.tables["parties"]:
            if party["party_id"] in {row["party_id"] for row in secondary}:
                party["roles"] += " vtp"
        for row in secondary:
            row["trading_flag"], unit = "true", {"bm_unit_id": row["bm_unit_id"]}
            for period in self.sample(periods(self.day), 12):
                self.in_period("wholesale_notifications", period, **unit)
                if self.chance(0.3):
                    own = {f"{n}_mwh": self.number(-0.1, 0.1, 4) for n in ("metered", "delivered")}
                    self.in_period("reported_asset_volumes", period, **unit, **own)
        unit = {"bm_unit_id": self.choice([r for r in units if r["type"] == "base"])["bm_unit_id"]}
        for period in self.busy:
            self.in_period("exempt_supply", period, mwh=self.number(0, 0.1, 4), **unit)

    def disconnections(self) -> None:
        if any(in_day(row, self.day) for row in self.tables.get("demand_disconnections", [])):
            return
        meters = [row for row in self.tables["metering_systems"] if in_force(row, self.day)]
        for meter in self.sample(meters, 12):
            period = self.choice(periods(self.day)[:-3])
            self.add(
                "demand_disconnections",
                event_id="EVENT-1",
                msid=meter["msid"],
                settlement_date=self.day,
                first_period=period.number,
                last_period=period.number + 3,
                reference_date=self.day - timedelta(days=1),
            )
            if self.chance(0.5):
                reserve = self.number(0, 0.002, 4)
                self.in_period("non_bm_stor_volumes", period, msid=meter["msid"], mwh=reserve)


def in_day(row: dict[str, str], day: date) -> bool:
    return row["settlement_date"] == text(day)
