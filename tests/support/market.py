"""A small valid market for tests, and short ways to add to it.

Rows are dictionaries of cells as a file would have them. `row` fills in what is left unsaid:

    load(msid_pairs=[row("msid_pairs", import_msid=IMPORT_2, export_msid="")])
"""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from django.contrib.auth.models import User

from registers.actors import Actor
from registers.domain.batches import ROW, Batch
from registers.domain.identifiers import with_check_digit
from registers.domain.tables import TABLES
from registers.files import from_records
from registers.models.parties import Membership
from registers.models.records import MODELS
from registers.models.submissions import Change, Submission
from registers.operations import Receipt, submit

Row = dict[str, Any]
Tables = Mapping[str, Sequence[Row]]

#: When everything in the market starts, and a day so far ahead that no claim on it is backdated.
START, FUTURE = "2026-01-01", "2099-01-01"


def msid(number: int, distributor: str = "12") -> str:
    return with_check_digit(f"{distributor}{number:010}")


def amsid(number: int) -> str:
    return msid(number, "77")


# ALDR supplies all of these in _C, unless a comment says otherwise.
IMPORT_1, EXPORT_1 = msid(1), msid(2)  # FLXA's boundary pair, without consent
IMPORT_2, EXPORT_2 = msid(3), msid(4)  # in no pair
BIRCH_IMPORT = msid(5)  # BRCH's
NORTHERN = msid(6, "17")  # in _P
DE_ENERGISED = msid(7)
UNMETERED = msid(8)
PRIMARY, SECONDARY, OPPOSITE = msid(9), msid(10), msid(11)  # a shared meter; SECONDARY is BRCH's
SITE = msid(12)  # FLXA's asset_metering pair, with its asset BATTERY behind it
BATTERY, BATTERY_EXPORT = amsid(1), amsid(2)

DEFAULTS: dict[str, Row] = {
    "bm_units": {"type": "secondary", "party_id": "FLXA", "gsp_group": "_C"},
    "metering_systems": {
        "gsp_group": "_C",
        "supplier_id": "ALDR",
        "direction": "import",
        "segment": "advanced",
        "connection_type": "H",
        "domestic": "false",
        "energised": "true",
        "llf_id": "30A",
    },
    "agent_appointments": {"meter_id": IMPORT_1, "party_id": "ALDR", "agent_id": "DATA"},
    "msid_pairs": {
        "party_id": "FLXA",
        "bm_unit_id": "V__CFLXA001",
        "import_msid": IMPORT_2,
        "use": "boundary",
        "status": "active",
    },
    "assets": {
        "import_amsid": amsid(3),
        "party_id": "FLXA",
        "name": "Battery",
        "gsp_group": "_C",
        "connection_type": "L",
        "llf_id": "202",
        "boundary_msids": SITE,
    },
    "asset_allocations": {
        "party_id": "FLXA",
        "bm_unit_id": "V__CFLXA001",
        "import_amsid": BATTERY,
        "use": "asset_metering",
        "status": "active",
    },
    "delivered_volumes": {"party_id": "FLXA", "import_id": IMPORT_1, "mwh": "0.1"},
    "line_loss_factors": {"distributor": "12", "llf_id": "30A", "factor": "1.05"},
    "emr_declarations": {
        "declaration_id": "EMR-1",
        "supplier_id": "ALDR",
        "facility": "Works",
        "type": "msid",
        "meter_id": IMPORT_2,
        "role": "boundary",
    },
    "non_final_demand_declarations": {
        "declaration_id": "NFD-1",
        "supplier_id": "ALDR",
        "facility": "Battery park",
        "msid": IMPORT_2,
    },
    "shared_meters": {"primary_msid": PRIMARY},
    "allocation_schedules": {
        "schedule_id": "AS-1",
        "primary_msid": PRIMARY,
        "method": "percentage",
    },
}
_WHEN = {"effective_from": START, "settlement_date": "2026-06-17", "settlement_period": "1"}


def row(table: str, **cells: Any) -> Row:
    """A valid row of the standard market, but for the cells given."""
    required = {column.name for column in TABLES[table].columns if column.required}
    when = {name: value for name, value in _WHEN.items() if name in required}
    return {**when, **DEFAULTS.get(table, {}), **cells}


def schedule(value: Any = 60, **cells: Any) -> list[Row]:
    """A schedule that gives SECONDARY a value and PRIMARY the remainder."""
    return [
        row("allocation_schedules", msid=SECONDARY, value=value, **cells),
        row("allocation_schedules", msid=PRIMARY, **cells),
    ]


def _meter(id: str, **cells: Any) -> Row:
    return row("metering_systems", msid=id, **cells)


MARKET: Tables = {
    "parties": [
        {"party_id": "ALDR", "name": "Alder Energy", "roles": "supplier"},
        {"party_id": "BRCH", "name": "Birch Power", "roles": "supplier"},
        {"party_id": "FLXA", "name": "Flex A", "roles": "vlp"},
        {"party_id": "FLXB", "name": "Flex B", "roles": "vlp"},
        {"party_id": "NESO", "name": "System Operator", "roles": "netso"},
        {"party_id": "DATA", "name": "Data Service", "roles": "data_service"},
        {
            "party_id": "LOND",
            "name": "London Wires",
            "roles": "distributor",
            "distributor_ids": "12",
        },
    ],
    "bm_units": [
        row("bm_units", bm_unit_id="2__CALDR000", type="base", party_id="ALDR"),
        row("bm_units", bm_unit_id="2__PALDR000", type="base", party_id="ALDR", gsp_group="_P"),
        row("bm_units", bm_unit_id="2__CBRCH000", type="base", party_id="BRCH"),
        row("bm_units", bm_unit_id="V__CFLXA001"),
        row("bm_units", bm_unit_id="V__PFLXA001", gsp_group="_P"),
        row("bm_units", bm_unit_id="V__CFLXB001", party_id="FLXB"),
    ],
    "metering_systems": [
        *(_meter(id) for id in (IMPORT_1, IMPORT_2, PRIMARY, SITE)),
        *(_meter(id, direction="export") for id in (EXPORT_1, EXPORT_2, OPPOSITE)),
        *(_meter(id, supplier_id="BRCH") for id in (BIRCH_IMPORT, SECONDARY)),
        _meter(NORTHERN, gsp_group="_P"),
        _meter(DE_ENERGISED, energised="false"),
        _meter(UNMETERED, segment="unmetered", connection_type="U"),
    ],
    "agent_appointments": [row("agent_appointments")],
    "msid_pairs": [
        row("msid_pairs", import_msid=IMPORT_1, export_msid=EXPORT_1),
        row("msid_pairs", import_msid=SITE, use="asset_metering"),
    ],
    "assets": [row("assets", import_amsid=BATTERY, export_amsid=BATTERY_EXPORT)],
    "asset_allocations": [row("asset_allocations")],
    "shared_meters": [
        row("shared_meters", msid=PRIMARY, opposite_msid=OPPOSITE),
        row("shared_meters", msid=SECONDARY),
    ],
}


def batch(table: str, rows: Sequence[Row]) -> Batch:
    return from_records(TABLES[table], rows, f"{table}.csv")


def send(actor: Actor, *, reason: str = "", dry_run: bool = False, **tables: Any) -> Receipt:
    """Submit rows, given by table name, as an actor."""
    batches = [batch(table, rows) for table, rows in tables.items()]
    return submit(batches, actor, reason=reason, dry_run=dry_run)


def load(**tables: Sequence[Row]) -> Receipt:
    """Submit rows as the operator."""
    return send(Actor.operator(), **tables)


@cache
def _market_rows() -> dict[str, list[Row]]:
    return {name: batch(name, rows).frame().drop(ROW).to_dicts() for name, rows in MARKET.items()}


def load_market() -> None:
    """What `load(**MARKET)` leaves in an empty database, without the time that the rules take."""
    submission = Submission.objects.create(by_bscco=True, tables=sorted(MARKET))
    for name, rows in _market_rows().items():
        model = MODELS[name]
        model.objects.bulk_create(model(**cells, submission_id=submission.pk) for cells in rows)
    Change.objects.bulk_create(Change(submission=submission, table=name) for name in MARKET)


def user(*party_ids: str, level: str = "editor") -> User:
    """A user who acts for these Parties or, with none, an analyst."""
    name = "-".join([*party_ids, level]).lower() if party_ids else "analyst"
    found, _ = User.objects.get_or_create(username=name, is_staff=not party_ids)
    for party_id in party_ids:
        Membership.objects.get_or_create(user=found, party_id=party_id, level=level)
    return found


def actor(*party_ids: str, level: str = "editor") -> Actor:
    return Actor.of(user(*party_ids, level=level))
