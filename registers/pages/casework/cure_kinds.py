"""How each kind of exception is put right."""

from typing import Literal, NamedTuple


class Cure(NamedTuple):
    """`fill` is an upload, with the rows that are wanted ready to download."""

    how: Literal["add", "amend", "end", "upload", "fill", "readings"]
    table: str
    #: The columns that the case's subject gives, as its words do.
    columns: str = ""
    #: In place of the usual words of the link.
    text: str = ""
    #: The parameter that is wanted, where the subject does not name it.
    parameter: str = ""


_READINGS = Cure("readings", "readings", "meter_id")
_ANY_READINGS = Cure("upload", "readings")
_PAIR = Cure("amend", "msid_pairs", "import_msid")
_ALLOCATION = Cure("amend", "asset_allocations", "import_amsid")
_METER = Cure("amend", "metering_systems", "msid")
_DELIVERED = Cure("fill", "delivered_volumes", "import_id")
_SCHEDULE = Cure("add", "allocation_schedules", "primary_msid")
_SHARING = Cure("amend", "shared_meters", "primary_msid")
_METERED = Cure("upload", "metered_volumes")
_ADJUSTMENTS = Cure("upload", "price_adjustments")
_ROLE = Cure("add", "party_roles", "party_id")
_COVER = Cure("add", "credit_cover", "party_id")
_UNIT = Cure("add", "bm_units", "bm_unit_id")
_LOSS_FACTORS = Cure("upload", "transmission_loss_factors")
_AMENDED_UNIT = Cure("amend", "bm_units", "bm_unit_id")
_EXPECTED = Cure("fill", "submitted_expected_volumes", "bm_unit_id")
_NOTIFIED = Cure("amend", "wholesale_notifications", "bm_unit_id")
_REPORTED = Cure("amend", "reported_asset_volumes", "bm_unit_id")
_EXEMPT = Cure("amend", "exempt_supply", "bm_unit_id")

CURES: dict[str, tuple[Cure, ...]] = {
    # Volume allocation
    "asset_left_out": (_ALLOCATION, Cure("amend", "assets", "import_amsid")),
    "baseline_too_few_days": (_READINGS,),
    "blocks_over_capacity": (_SCHEDULE,),
    "declared_meter_lost": (
        Cure("end", "emr_declarations", "meter_id"),
        Cure("end", "non_final_demand_declarations", "msid"),
    ),
    "missing_base_bm_unit": (_UNIT,),
    "missing_category": (
        Cure("add", "load_shape_categories", "gsp_group segment connection_type"),
    ),
    "missing_class": (
        Cure(
            "add",
            "consumption_component_classes",
            "segment direction connection_type qualities component",
        ),
    ),
    "missing_disconnection_reading": (_READINGS, Cure("amend", "demand_disconnections", "msid")),
    "missing_export_readings": (_ANY_READINGS,),
    "missing_line_loss_factor": (Cure("fill", "line_loss_factors", "distributor llf_id"),),
    "missing_load_shape": (_ANY_READINGS,),
    "missing_ncsp_default": (Cure("add", "parameters", "name"),),
    "missing_reading": (Cure("fill", "readings", "meter_id"), _READINGS),
    "missing_reference_readings": (_ANY_READINGS,),
    "missing_schedule": (_SCHEDULE,),
    "missing_take": (Cure("fill", "gsp_group_takes", "gsp_group"),),
    "no_boundary_pair": (Cure("add", "msid_pairs"),),
    "no_in_day_adjustment": (_READINGS,),
    "no_opposite_msid": (_SHARING,),
    "not_baselined": (_PAIR,),
    "not_lead_party": (_PAIR, _ALLOCATION, _AMENDED_UNIT),
    "pair_outside_bm_unit": (Cure("end", "msid_pairs", "import_msid"), _METER),
    "sub_meter_fallback": (_ANY_READINGS,),
    "sub_meters_exceed_reading": (_ANY_READINGS, _SCHEDULE),
    "uncorrected_take": (
        Cure("upload", "metering_systems"),
        Cure("upload", "consumption_component_classes"),
    ),
    "undeliverable_volume": (_DELIVERED, _PAIR),
    "unmatched_delivered_volume": (Cure("amend", "delivered_volumes", "import_id"), _PAIR),
    "unregistered_disconnection": (Cure("add", "metering_systems", "msid"),),
    "unregistered_readings": (Cure("upload", "metering_systems"),),
    "unusual_correction_factor": (Cure("upload", "gsp_group_takes"), _ANY_READINGS),
    "wrong_bm_unit": (Cure("upload", "metering_systems"),),
    # Trading and credit
    "credit_default_level_1": (_COVER,),
    "credit_default_level_2": (_COVER,),
    "loss_factors_differ": (_LOSS_FACTORS,),
    "losses_not_shared": (_METERED,),
    "missing_bid_offer_pair": (Cure("upload", "bid_offer_pairs"),),
    "missing_credit_assessment": (Cure("upload", "credit_assessments"),),
    "missing_credit_assessment_price": (
        Cure("add", "parameters", parameter="credit_assessment_price"),
    ),
    "missing_delivered_volume": (Cure("fill", "delivered_volumes"),),
    "missing_exchange_rate": (Cure("add", "exchange_rates"),),
    "missing_loss_factor": (_LOSS_FACTORS,),
    "missing_loss_of_load_probability": (_ADJUSTMENTS,),
    "missing_market_price": (_ADJUSTMENTS,),
    "missing_metered_volume": (Cure("fill", "metered_volumes", "bm_unit_id"),),
    "missing_netso": (Cure("add", "party_roles"),),
    "missing_physical_notification": (Cure("upload", "physical_notifications"),),
    "missing_price_adjustments": (Cure("fill", "price_adjustments"),),
    "missing_ramp_rates": (Cure("add", "dynamic_data", "bm_unit_id"),),
    "missing_stor_window": (_ADJUSTMENTS,),
    "no_energy_accounts": (_ROLE,),
    "party_without_role": (_ROLE,),
    "residual_not_returned": (_ANY_READINGS, _METERED),
    "unregistered_bm_unit": (_UNIT,),
    "unused_metered_volume": (Cure("amend", "metered_volumes", "bm_unit_id"),),
    # Wholesale trading and compensation
    "assets_not_in_baseline": (_EXPECTED,),
    "missing_compensation_price": (Cure("add", "parameters", parameter="compensation_price"),),
    "no_final_demand": (_ANY_READINGS,),
    "not_a_trading_unit": (_AMENDED_UNIT, Cure("add", "party_roles"), _NOTIFIED),
    "not_in_force": (_NOTIFIED, _EXEMPT, _REPORTED),
    "trading_unit_not_baselined": (Cure("amend", "msid_pairs", "bm_unit_id"), _EXPECTED),
    "unused_exempt_supply": (_EXEMPT, _UNIT),
    "unused_reported_volume": (_REPORTED, Cure("amend", "metered_volumes", "bm_unit_id")),
    # The registers
    "invalid_allocation": (Cure("end", "asset_allocations", "import_amsid"),),
    "invalid_declaration": (
        Cure("end", "emr_declarations", "declaration_id"),
        Cure("end", "non_final_demand_declarations", "declaration_id"),
    ),
    "invalid_pair": (_PAIR, Cure("end", "msid_pairs", "import_msid")),
    "investigation": (
        Cure("add", "declaration_exclusions", "declaration_id", "Record the Panel's exclusion"),
    ),
    "late_schedule": (_SCHEDULE,),
    "no_bm_unit": (_PAIR, _ALLOCATION),
    "no_schedule": (_SCHEDULE,),
    "pair_dispute": (_PAIR,),
    "pair_rejected": (_PAIR, Cure("amend", "msid_pairs", "export_msid")),
    "pair_to_confirm": (Cure("add", "pair_confirmations", "msid", "Confirm or reject the pair"),),
}
