"""A market of a few meters, written a line at a time and settled by the engine in this process.

It starts with two Suppliers and a Virtual Lead Party in _C, classes with no scaling weight, and a
loss factor of 1 on the Settlement Day, so that a test states only what it is about.
"""

from collections import defaultdict
from datetime import date, timedelta
from decimal import Decimal

from registers.domain import calendar
from tests.support import engine
from tests.support.market import amsid, msid

WEDNESDAY = date(2026, 2, 18)
#: The five working days before it.
WEEK_BEFORE = [WEDNESDAY - timedelta(days=n) for n in (1, 2, 5, 6, 7)]
UNIT = "V__CFLXA001"
A, B, C, D = map(msid, (21, 22, 23, 24))
ASSET, ASSET_EXPORT = amsid(21), amsid(22)
DATES = {"effective_from": "2025-01-01", "effective_to": ""}


def instant(day, hours):
    return f"{calendar.day_start(day) + timedelta(hours=hours):%Y-%m-%dT%H:%M:%SZ}"


class SmallMarket:
    def __init__(self, day=WEDNESDAY):
        self.day, self.tables = day, defaultdict(list)
        for party_id in ("ALDR", "BRCH"):
            self.add("parties", party_id=party_id, name=party_id, roles="supplier")
            self.unit(f"2__C{party_id}000", "base", party_id)
        self.add("parties", party_id="FLXA", name="FLXA", roles="vlp")
        self.unit(UNIT, "secondary", "FLXA")
        self.factor("100", 1)
        for way, quality in (("import", "E8"), ("export", "ZE1")):
            for component in ("consumption", "losses"):
                self.add(
                    "consumption_component_classes",
                    ccc_id=f"{way}-{component}".upper(),
                    segment="advanced",
                    direction=way,
                    component=component,
                    connection_type="H",
                    qualities=f"A {quality}",
                    scaling_weight=0,
                    effective_from="2025-01-01",
                )

    def add(self, table, **cells):
        self.tables[table].append({name: str(value) for name, value in cells.items()})

    def unit(self, bm_unit_id, type, party_id, **more):
        cells = {"bm_unit_id": bm_unit_id, "type": type, "party_id": party_id, "gsp_group": "_C"}
        self.add("bm_units", **cells | DATES | more)

    def factor(self, llf_id, factor, day=None):
        day = day or self.day
        for period in calendar.periods(day):
            when = {"settlement_date": day, "settlement_period": period}
            self.add("line_loss_factors", distributor="12", llf_id=llf_id, factor=factor, **when)

    def meter(self, meter_id, **more):
        cells = {
            "msid": meter_id,
            "gsp_group": "_C",
            "supplier_id": "ALDR",
            "bm_unit_id": "",
            "direction": "import",
            "segment": "advanced",
            "connection_type": "H",
            "domestic": "false",
            "energised": "true",
            "llf_id": "100",
        }
        self.add("metering_systems", **cells | DATES | more)

    def pair(self, import_msid, **more):
        cells = {
            "party_id": "FLXA",
            "bm_unit_id": UNIT,
            "import_msid": import_msid,
            "export_msid": "",
            "use": "boundary",
            "status": "baselined",
            "import_consent": "false",
        }
        self.add("msid_pairs", **cells | DATES | more)

    def asset(self, *boundary, use=None, llf_id="100", export_amsid=""):
        own = {"party_id": "FLXA", "import_amsid": ASSET, **DATES}
        where = {"gsp_group": "_C", "connection_type": "H", "boundary_msids": " ".join(boundary)}
        self.add("assets", **own, **where, llf_id=llf_id, export_amsid=export_amsid)
        if use:
            self.add("asset_allocations", **own, bm_unit_id=UNIT, use=use, status="baselined")

    def read(self, meter_id, kwh, days=None, but=None):
        """The same kWh in each period, `but` for some periods. None there is no reading."""
        for day in days or [self.day]:
            for period in calendar.periods(day):
                value = (but or {}).get(period, kwh)
                if value is not None:
                    start = instant(day, (period - 1) / 2)
                    self.add(
                        "readings", meter_id=meter_id, period_start=start, kwh=value, quality="A"
                    )

    def usually(self, meter_id, kwh, but=None):
        """Enough history for a baseline, and then a day like it `but` for some periods."""
        self.read(meter_id, kwh, WEEK_BEFORE)
        self.read(meter_id, kwh, but=but)

    def accept(self, start, end, bm_unit_id=UNIT):
        """An acceptance between two times, in hours from the day's start."""
        self.add(
            "acceptances",
            bm_unit_id=bm_unit_id,
            settlement_date=self.day,
            acceptance_id=len(self.tables["acceptances"]) + 1,
            accepted_at=instant(self.day, start - 0.25),
            time_from=instant(self.day, start),
            level_from=0,
            time_to=instant(self.day, end),
            level_to=0,
        )

    def deliver(self, import_id, period, mwh, party_id="FLXA"):
        when = {"settlement_date": self.day, "settlement_period": period}
        self.add("delivered_volumes", party_id=party_id, import_id=import_id, mwh=mwh, **when)

    def rows(self, table):
        return engine.work_out([table], self.tables, self.day)[table]

    def figures(self, table, column, period, by):
        """A period's figures that are not zero, by one of the table's keys."""
        own = (row for row in self.rows(table) if row["settlement_period"] == str(period))
        return {row[by]: float(row[column]) for row in own if Decimal(row[column])}

    def exceptions(self, kind):
        return {row["subject"]: row for row in self.rows("exceptions") if row["kind"] == kind}
