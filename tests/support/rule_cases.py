"""A submission that breaks each register rule, for tests of every way in.

Load the standard market, then `case.given`, and send `case.rows` to `case.table`. It must be
refused, with a fault on `case.column` whose message contains `case.says`. `case.sender` is the
Party that sends it (None for an analyst). BSCCo is refused too, unless `case.parties_only`.
`ONE_ROW_CASES` are those that a form can send.
"""

from dataclasses import dataclass, field
from typing import Any

from tests.support import market as m
from tests.support.market import FUTURE, Row, Tables, row, schedule


@dataclass(frozen=True)
class RuleCase:
    name: str
    table: str
    sender: str | None
    rows: list[Row]
    column: str
    says: str
    given: Tables = field(default_factory=dict)
    parties_only: bool = False

    def __str__(self) -> str:
        return f"{self.table}-{self.name}"

    def arrange(self) -> None:
        """Add what the case needs to the `standard_market` fixture."""
        if self.given:
            m.load(**self.given)


CASES: list[RuleCase] = []


def _cases_of(table: str, usual_sender: str | None, **usual_cells: Any) -> Any:
    def add(name, column, says, *, rows=None, by=usual_sender, given=None, party=False, **cells):
        rows = rows or [row(table, **{**usual_cells, **cells})]
        CASES.append(RuleCase(name, table, by, rows, column, says, given or {}, party))

    return add


def _parameter(name: str, value: int) -> Tables:
    return {"parameters": [row("parameters", name=name, value=value)]}


def _pair(**cells: Any) -> Row:
    return row("msid_pairs", **cells)


FLXB = {"party_id": "FLXB", "bm_unit_id": "V__CFLXB001"}
UNKNOWN = m.msid(999)
BAD_DIGIT = m.IMPORT_2[:12] + str((int(m.IMPORT_2[12]) + 1) % 10)
UNQUALIFIED = {"party_roles": [row("party_roles", party_id="FLXA", role="vlp")]}

case = _cases_of("parties", None, party_id="NEWP", name="New", roles="supplier")
case("virtual-account", "account", "no other role", account="virtual_balancing")
case("distributor-id", "distributor_ids", "no other", roles="distributor", distributor_ids="12")
WITH_A_CONTRACT: Tables = {
    "parties": [row("parties", party_id="FLXA", name="Flex", roles="vlp", account="energy")],
    "energy_contracts": [
        {"contract_id": "K1", "seller_id": "ALDR", "seller_account": "consumption", "mwh": 3}
        | {"buyer_id": "FLXA", "buyer_account": "consumption"}
        | {"settlement_date": FUTURE, "settlement_period": 7}
    ],
}
GIVEN_UP: dict[str, Any] = {
    "party_id": "FLXA",
    "account": "virtual_balancing",
    "given": WITH_A_CONTRACT,
}
case("accounts-in-use", "account", "Withdraw those first", roles="vlp", **GIVEN_UP)

case = _cases_of("party_roles", None, party_id="ALDR", role="vlp")
case("role-not-held", "role", "Add it to its roles")
case("accounts-in-use", "account", "Withdraw those first", **GIVEN_UP)
case("no-choice", "account", "Only the role vlp", role="supplier", account="virtual_balancing")

case = _cases_of("parameters", None, name="ncsp_default", value="0.5")
case(
    "typo",
    "name",
    'Did you mean "ncsp_default"',
    rows=[row("parameters", name="ncsp_defualt", value=1)],
)
case("out-of-range", "value", "from 0 to 1", value="1.5")

_CLASS = {
    "segment": "smart",
    "direction": "import",
    "component": "consumption",
    "connection_type": "W",
    "qualities": "A",
    "scaling_weight": "1",
}
_CLASSES = "consumption_component_classes"
case = _cases_of(_CLASSES, None, ccc_id="101", **_CLASS)
case(
    "ambiguous", "qualities", "one class", given={_CLASSES: [row(_CLASSES, ccc_id="100", **_CLASS)]}
)

case = _cases_of("load_shape_categories", None, category_id="X", segment="smart", de_minimis=5)
case(
    "half", "off_peak_end", "both", connection_type="W", direction="import", off_peak_start="00:00"
)

case = _cases_of("bm_units", "FLXA", bm_unit_id="V__CFLXA002")
case("no-group", "gsp_group", "one GSP Group", gsp_group="")
case("not-a-vlp", "type", "Only a Virtual Lead Party", by="ALDR", party_id="ALDR")
case("not-a-supplier", "type", "Only a Supplier", type="additional")
case("second-base", "type", "also has the Base", by="ALDR", party_id="ALDR", type="base")
case("unqualified", "effective_from", "not a Qualified", given=UNQUALIFIED)
_ADDITIONAL = {"bm_unit_id": "2__CALDR001", "type": "additional", "party_id": "ALDR"}
_IN_USE = {
    "bm_units": [row("bm_units", **_ADDITIONAL)],
    "metering_systems": [row("metering_systems", msid=m.IMPORT_2, bm_unit_id="2__CALDR001")],
}
case("in-use", "gsp_group", "Move them", by="ALDR", given=_IN_USE, gsp_group="_P", **_ADDITIONAL)
case("central-type", "type", "BSCCo registers", type="transmission", party=True)
case("id-taken", "bm_unit_id", "is taken", bm_unit_id="V__CFLXB001", party=True)

case = _cases_of("metering_systems", None, msid=UNKNOWN)
case("not-a-supplier", "supplier_id", "not registered as a Supplier", supplier_id="FLXA")
case("others-unit", "bm_unit_id", "leave it empty", bm_unit_id="2__CBRCH000")
case("amsid", "msid", "AMSID", msid=m.amsid(9))
_TWICE = [row("metering_systems", msid=UNKNOWN, effective_from=day) for day in (m.START, FUTURE)]
case("overlap", "msid", "End the earlier row", rows=_TWICE)

case = _cases_of("agent_appointments", "ALDR", meter_id=m.IMPORT_2)
case("not-an-agent", "agent_id", "data service", agent_id="FLXA")
case("not-registrant", "meter_id", "not the registrant", meter_id=m.BIRCH_IMPORT)

case = _cases_of("line_loss_factors", "LOND")
case("others-network", "distributor", "only your own", distributor="17", party=True)
case("bad-id", "distributor", "first two digits", distributor="LOND", by=None)

_EVENT = {"event_id": "E1", "first_period": 3, "last_period": 4, "reference_date": "2026-06-10"}
case = _cases_of("demand_disconnections", "LOND", msid=m.IMPORT_2, **_EVENT)
case("others-network", "msid", "not on your network", msid=m.NORTHERN, party=True)
case("backwards", "last_period", "is before", last_period=2)
case("late-reference", "reference_date", "earlier day", reference_date="2026-06-17")

case = _cases_of("msid_pairs", "FLXA", effective_from=FUTURE)
case("check-digit", "import_msid", "check digit", import_msid=BAD_DIGIT)
case("unknown-msid", "import_msid", "not a registered", import_msid=UNKNOWN)
case("import-direction", "import_msid", "swapped", import_msid=m.EXPORT_2)
case("export-direction", "export_msid", "swapped", export_msid=m.BIRCH_IMPORT)
case("gsp-group", "import_msid", "Choose a BM Unit in GSP Group _P", import_msid=m.NORTHERN)
case("unmetered", "import_msid", "half hourly", import_msid=m.UNMETERED)
case("others-unit", "bm_unit_id", "not a BM Unit of FLXA", bm_unit_id="V__CFLXB001")
case("no-unit", "bm_unit_id", "Name the BM Unit", bm_unit_id="")
case("dates", "effective_to", "before it starts", effective_to="2098-12-31")
case("unqualified", "effective_from", "not a Qualified", given=UNQUALIFIED)
case("for-another", "party_id", "may not submit", party=True, **FLXB)
case("two-pairs", "export_msid", "different import MSID", export_msid=m.EXPORT_1)
_ALDR = {"party_id": "ALDR", "bm_unit_id": "2__CALDR000"}
case(
    "others-meter", "import_msid", "does not supply", by="ALDR", import_msid=m.BIRCH_IMPORT, **_ALDR
)
case("boundary-on-assets", "use", "both at the boundary", by="FLXB", import_msid=m.SITE, **FLXB)
_SCHEME = {"msid_pairs": [_pair(use="differencing", **FLXB)]}
case("two-schemes", "use", "another differencing scheme", use="differencing", given=_SCHEME)
case("metering-on-scheme", "use", "must subtract", use="asset_metering", given=_SCHEME)
case(
    "unsubtracted",
    "use",
    "must subtract",
    by="FLXB",
    import_msid=m.SITE,
    use="differencing",
    **FLXB,
)
case("contradiction", "import_msid", "also claimed in row", by=None, rows=[_pair(), _pair(**FLXB)])
_NOTICE = _parameter("pair_notice_working_days", 5)
case("notice", "effective_from", "needs notice", effective_from=m.START, given=_NOTICE, party=True)

case = _cases_of("pair_confirmations", "DATA", agent_id="DATA", msid=m.IMPORT_1, answer="confirmed")
case("not-appointed", "msid", "not appointed", msid=m.IMPORT_2)
case("no-reason", "reason", "Say why", answer="rejected")

case = _cases_of("assets", "FLXA")
case("export-boundary", "boundary_msids", "only the Import MSIDs", boundary_msids=m.EXPORT_2)
case("gsp-group", "gsp_group", "boundary's group", gsp_group="_P")
case("amsid-reused", "export_amsid", "new AMSID", export_amsid=m.BATTERY_EXPORT)
case(
    "others-asset",
    "import_amsid",
    "is taken",
    by="FLXB",
    party_id="FLXB",
    import_amsid=m.BATTERY,
    party=True,
)

_SECOND = {"assets": [row("assets", boundary_msids=m.IMPORT_2)]}
case = _cases_of("asset_allocations", "FLXA", effective_from=FUTURE)
case("unknown-asset", "import_amsid", "add the asset", import_amsid=m.amsid(9))
case("gsp-group", "bm_unit_id", "in that group", bm_unit_id="V__PFLXA001")
case("no-pair", "import_amsid", "holds no pair", import_amsid=m.amsid(3), given=_SECOND)
_SUBTRACTED = {
    "msid_pairs": [_pair(import_msid=m.SITE, use="differencing", **FLXB)],
    "asset_allocations": [row("asset_allocations", use="differencing", **FLXB)],
}
case("two-schemes", "use", "another differencing scheme", use="differencing", given=_SUBTRACTED)
_BESIDE = {**_SUBTRACTED, "assets": [row("assets")]}
case("unsubtracted", "use", "count twice", import_amsid=m.amsid(3), given=_BESIDE)

case = _cases_of("delivered_volumes", "FLXA")
case("not-held", "import_id", "holds no pair", import_id=m.IMPORT_2)
case("before-held", "import_id", "holds no pair", settlement_date="2025-12-31")
case(
    "wrong-boundary",
    "boundary_msid",
    "not an asset behind",
    import_id=m.BATTERY,
    boundary_msid=m.IMPORT_2,
)

case = _cases_of("event_days", "FLXA", party_id="FLXA")
case("not-held", "import_id", "holds no pair", import_id=m.IMPORT_2)

case = _cases_of("submitted_expected_volumes", "FLXA", party_id="FLXA", mwh=1)
case("others-unit", "bm_unit_id", "not a BM Unit of FLXA", bm_unit_id="V__CFLXB001")

case = _cases_of("default_expected_volumes", "FLXA", party_id="FLXA", mwh=1)
case("others-unit", "bm_unit_id", "not a BM Unit of FLXA", bm_unit_id="V__CFLXB001")

for table, meter in (("emr_declarations", "meter_id"), ("non_final_demand_declarations", "msid")):
    case = _cases_of(table, "ALDR", declaration_id="D-1", effective_from=FUTURE)
    case("others-meter", meter, "only its own meters", **{meter: m.BIRCH_IMPORT})
    case("de-energised", meter, "de-energised", **{meter: m.DE_ENERGISED})
    case("unknown-msid", meter, "not a registered", **{meter: UNKNOWN})
    case("twice", meter, "End that one first", given={table: [row(table)]})
    birch = row(table, declaration_id="D-1", supplier_id="BRCH", **{meter: m.BIRCH_IMPORT})
    case("id-taken", "declaration_id", "another id", given={table: [birch]})
    notice = _parameter("declaration_notice_working_days", 10)
    case("notice", "effective_from", "is due", effective_from=m.START, given=notice, party=True)
    decision = {"declaration_id": "D-1", "effective_from": "2026-03-01", "reason": "Not storage"}
    excluded = {table: [row(table, declaration_id="D-1")], "declaration_exclusions": [decision]}
    case("excluded", meter, "The Panel has excluded", given=excluded, party=True)


def _site(*meters: str) -> list[Row]:
    """An EMR AMSID Declaration of these meters."""
    roles = {meter: "storage" if meter.startswith("77") else "boundary" for meter in meters}
    return [row("emr_declarations", type="amsid", meter_id=id, role=roles[id]) for id in meters]


case = _cases_of("emr_declarations", "ALDR")
case("role", "role", "An MSID is boundary", role="storage")
case("no-assets", "declaration_id", "at least one asset", type="amsid")
case("half-an-asset", "meter_id", "List both", rows=_site(m.SITE, m.BATTERY))
case(
    "elsewhere",
    "meter_id",
    "not an asset behind",
    rows=_site(m.IMPORT_2, m.BATTERY, m.BATTERY_EXPORT),
)
_MIXED = [*_site(m.SITE, m.BATTERY, m.BATTERY_EXPORT), row("emr_declarations")]
case("mixed", "type", "the same one", rows=_MIXED)

case = _cases_of("declaration_exclusions", None, declaration_id="NONE", reason="Not storage")
case("unknown", "declaration_id", "Check the id")

case = _cases_of("shared_meters", "ALDR", msid=m.IMPORT_2, effective_from=FUTURE)
case("direction", "msid", "the same way", msid=m.EXPORT_2)
case("opposite", "opposite_msid", "the opposite way", opposite_msid=m.BIRCH_IMPORT)
case("gsp-group", "msid", "not in the GSP Group", msid=m.NORTHERN)
case("no-primary", "primary_msid", "Add a row", primary_msid=m.IMPORT_1)
case("twice", "msid", "another meter", primary_msid=m.IMPORT_1, msid=m.SECONDARY)
case(
    "circular", "msid", "which is the Primary", by="BRCH", primary_msid=m.SECONDARY, msid=m.PRIMARY
)
case(
    "sub-meter-is-an-msid", "sub_meter_id", "id of its own", sub_meter_id=m.BIRCH_IMPORT, party=True
)
case("not-primary", "primary_msid", "Ask its Primary Supplier", by="BRCH", party=True)

case = _cases_of("allocation_schedules", "ALDR")
case("not-primary", "primary_msid", "Only the Primary", by="BRCH", rows=schedule(), party=True)
case("part-percent", "value", "whole numbers", rows=schedule("33.5"))
case("part-block", "value", "whole numbers", rows=schedule("10.5", method="capped_block"))
case("negative", "value", "negative", rows=schedule(-1))
case("over-100", "value", "more than 100", rows=schedule(101))
case("no-capacity", "max_kwh", "maximum output", rows=schedule(10, method="fixed_block"))
case("rounding", "rounding_kwh", "0.1", rows=schedule(rounding_kwh="0.5"))
case("no-remainder", "value", "takes the remainder", msid=m.SECONDARY, value=60)
_SHORT = [schedule(30)[0], schedule()[1] | {"value": 60}]
case("not-100", "value", "percentages that total 100", rows=_SHORT)
case("two-remainders", "value", "takes the remainder", rows=schedule(""))
case("periods-missing", "settlement_period", "every period", rows=schedule(settlement_period=1))
case(
    "two-methods", "method", "Choose one", rows=[schedule()[0], schedule(method="capped_block")[1]]
)
case(
    "two-dates",
    "effective_from",
    "id of its own",
    rows=[schedule()[0], schedule(effective_from=FUTURE)[1]],
)
case("not-sharing", "msid", "does not share", msid=m.IMPORT_2)
_BLOCKS = [
    row("allocation_schedules", method="fixed_block", max_kwh=400, msid=id, value=value)
    for id, value in ((m.PRIMARY, 10), (m.SECONDARY, ""))
]
case("no-opposite", "msid", "nowhere to put a shortfall", rows=_BLOCKS)
case("no-sub-meter", "msid", "needs a sub-meter", rows=schedule("", method="proportional"))
case("no-fallback", "fallback_percent", "is missing", rows=schedule("1.02", method="loss_factor"))
_SENT = {"allocation_schedules": schedule()}
case("altered", "schedule_id", "a new id", rows=schedule(70), given=_SENT, party=True)

ONE_ROW_CASES = [case for case in CASES if len(case.rows) == 1]
