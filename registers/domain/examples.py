"""Invented rows of each table, as a person would type them, for templates and hints."""

from registers.domain.columns import Column, Kind, Table
from registers.domain.identifiers import with_check_digit

Row = dict[str, str]

_IMPORT, _OTHER = with_check_digit("123456789012"), with_check_digit("201234567890")
_ASSET, _ASSET_EXPORT = with_check_digit("771234567890"), with_check_digit("771234567891")

_BY_KIND = {
    Kind.MSID: _IMPORT,
    Kind.METER: _IMPORT,
    Kind.AMSID: _ASSET,
    Kind.GSP_GROUP: "_C",
    Kind.BOOLEAN: "yes",
    Kind.INTEGER: "1",
    Kind.DECIMAL: "0.5",
    Kind.DATE: "2026-06-17",
    Kind.PERIOD: "1",
    Kind.INSTANT: "2026-06-17T09:00Z",
    Kind.TEXT: "In your own words",
}
#: An optional column has an example only if it is here.
_BY_NAME = {
    **dict.fromkeys(("party_id", "supplier_id", "seller_id"), "POWERCO"),
    "participant_id": "PWCO",
    "agent_id": "METERCO",
    "buyer_id": "BUYERCO",
    "bm_unit_id": "T_MILL-1",
    "distributor": "12",
    "llf_id": "101",
    "facility": "Mill Lane battery",
    "time_to": "2026-06-17T09:30Z",
    "reference_date": "2026-06-10",
    "last_period": "4",
    "percent": "50",
    "absvd_mwh": "0.5",
    "market_price": "85.5",
    "price": "85.5",
    "bid_price": "40",
    "offer_price": "85.5",
    "eur_per_gbp": "1.17",
    "role_code": "X",
}
_SECONDARY_UNIT = {"party_id": "FLEXCO", "bm_unit_id": "V__CFLCO001"}
_DECLARATION = {"declaration_id": "EMR-1", "type": "amsid"}
_SCHEDULE = {"schedule_id": "AS-1"}
#: What differs from those in each example of a table.
_ROWS: dict[str, list[Row]] = {
    "allocation_schedules": [
        {**_SCHEDULE, "value": "70"},
        {**_SCHEDULE, "msid": _OTHER, "value": "30"},
    ],
    "asset_allocations": [_SECONDARY_UNIT],
    "assets": [{"party_id": "FLEXCO", "export_amsid": _ASSET_EXPORT, "name": "Battery"}],
    "bm_units": [{**_SECONDARY_UNIT, "type": "secondary", "gsp_group": "_C"}],
    "default_expected_volumes": [_SECONDARY_UNIT],
    "delivered_volumes": [{"party_id": "FLEXCO"}, {"party_id": "FLEXCO", "settlement_period": "2"}],
    "emr_declarations": [
        _DECLARATION,
        {**_DECLARATION, "meter_id": _ASSET, "role": "storage"},
        {**_DECLARATION, "meter_id": _ASSET_EXPORT, "role": "storage"},
    ],
    "line_loss_factors": [{"factor": "1.052"}],
    "metering_systems": [{"bm_unit_id": ""}],
    "msid_pairs": [{**_SECONDARY_UNIT, "export_msid": _OTHER, "import_consent": "yes"}],
    "parameters": [{"name": "ncsp_default", "value": "0.9"}],
    "parties": [{"name": "Power Company"}],
    "readings": [{"kwh": "1.5"}, {"period_start": "2026-06-17T09:30Z", "kwh": "2.25"}],
    "shared_meters": [{}, {"msid": _OTHER}],
    "submitted_expected_volumes": [_SECONDARY_UNIT],
    "transmission_loss_factors": [{"factor": "0.0126"}],
}


#: For a hint, where a template has no example or one that would say little.
_IN_A_HINT = {
    **dict.fromkeys(("export_msid", "opposite_msid"), _OTHER),
    **dict.fromkeys(("bid_id", "linking_bid_id", "multipart_bid_id", "exclusive_bid_id"), "BID-1"),
    "declaration_id": "EMR-1",
    "distributor_ids": "12",
    "duos_tariff_id": "LV-GEN",
    "effective_to": "2027-03-31",
    "embedded_network_id": "MILL-ESTATE",
    "fallback_percent": "30",
    "holiday": "Coronation Day",
    "max_kwh": "150",
    "national_grid_name": "MILL-1",
    "off_peak_end": "07:00",
    "off_peak_start": "00:00",
    "rounding_kwh": "0.1",
    "sub_meter_id": "SUB-1",
    "bm_units.name": "Mill Lane batteries",
    "declaration_exclusions.reason": "The site has no storage",
    "event_days.reason": "Closed for repairs",
    "gsp_groups.name": "London",
    "market_participants.name": "Power Company",
    "metering_systems.bm_unit_id": "2__CPWCO001",
    "non_final_demand_declarations.declaration_id": "NFD-1",
    "pair_confirmations.reason": "The meter has been removed",
    "rr_suspensions.reason": "In Credit Default",
}


def example_of(table: Table, column: Column) -> str:
    """A value that a column could hold, even if it is optional."""
    own = _IN_A_HINT.get(f"{table.name}.{column.name}", _IN_A_HINT.get(column.name))
    return own or example_rows(table)[0][column.name] or _BY_KIND.get(column.kind, "REF-1")


def example_rows(table: Table) -> list[Row]:
    usual = {column.name: _example(column) for column in table.columns}
    return [usual | row for row in _ROWS.get(table.name, [{}])]


def _example(column: Column) -> str:
    if column.name in _BY_NAME or not column.required:
        return _BY_NAME.get(column.name, "")
    return column.choices[0] if column.choices else _BY_KIND.get(column.kind, "REF-1")
