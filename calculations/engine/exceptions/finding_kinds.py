"""The kinds of exception that a run raises, each with what it means and what to do."""

MESSAGES = {
    "undeliverable_volume": (
        "The pair has no Export MSID, and its delivered volume is a greater rise in demand than "
        "was metered, so none was allocated. Correct the delivered volume."
    ),
    "unmatched_delivered_volume": (
        "A delivered volume was not used: that day the Party held no active pair or asset by this"
        " id that takes submitted volumes. Correct the id or the register."
    ),
    "missing_reading": (
        "No reading was received, so the meter counted as zero in its pair, asset or declaration."
        " Ask its data service for the readings."
    ),
    "baseline_too_few_days": (
        "There were too few eligible days for a baseline, so it is the metered volume and nothing"
        " counts as delivered. Supply earlier readings."
    ),
    "no_in_day_adjustment": (
        "A period of the three hours before the first acceptance's Gate Closure has no reading or "
        "no baseline, so the in-day adjustment is zero. Supply the readings."
    ),
    "no_boundary_pair": (
        "The Party held no registered MSID Pair that this baselined volume could pass through, so "
        "none was allocated. Register the boundary pair and its Import MSID."
    ),
    "not_baselined": (
        "Only Secondary and Additional BM Units have baselines, so this pair has none. Move it to "
        "one, or make it active."
    ),
    "not_lead_party": (
        "The Party did not lead the BM Unit that day, or was not the NETSO, so this pair, asset or "
        "expected volume counted for nothing. End it, or correct the dates of the unit or role."
    ),
    "pair_outside_bm_unit": (
        "The pair is in a Supplier's BM Unit that its Import MSID did not settle in that day, so "
        "it counted for nothing. End the pair, or correct the meter's Supplier or BM Unit."
    ),
    "blocks_over_capacity": (
        "The fixed blocks total more than max_kwh, so what applied the day before was used. "
        "Submit a schedule within capacity."
    ),
    "sub_meter_fallback": (
        "A sub-meter's reading was missing, or all were zero, so the fallback percentages were "
        "used. Supply the sub-meter readings."
    ),
    "sub_meters_exceed_reading": (
        "The sub-meters with their loss factors come to more than the whole reading, so their "
        "shares were capped. Check the sub-meters and factors."
    ),
    "no_opposite_msid": (
        "The fixed blocks come to more than the reading and no opposite MSID can take the "
        "shortfall, so they were capped. Give the arrangement an opposite_msid."
    ),
    "missing_line_loss_factor": ("There was no Line Loss Factor, so 1 was used. Load the factors."),
    "missing_take": (
        "There was no GSP Group Take, so the correction factors are 1. Load the Take."
    ),
    "uncorrected_take": (
        "No volume had a scaling weight, so the Take could not be allocated. Load the meters and "
        "their Consumption Component Classes."
    ),
    "missing_class": (
        "No Consumption Component Class covers this, so it was settled with no weight. Add a "
        "class, or add the quality to one."
    ),
    "missing_category": (
        "No Load Shape Category covers these meters, so each missing reading took 1 kWh. Add a "
        "category."
    ),
    "missing_load_shape": (
        "Too few meters of this category were read, and no earlier day could stand in, so each "
        "missing reading took 1 kWh. Load more readings, or those of the previous like day."
    ),
    "missing_export_readings": (
        "Energised export meters in this GSP Group lack readings, and were settled at zero there. "
        "Ask their data services for the readings."
    ),
    "missing_schedule": (
        "No Allocation Schedule was in time for these periods, so the Primary MSID took everything"
        " and the others zero. Submit one for later periods."
    ),
    "missing_reference_readings": (
        "A meter of the declaration lacks readings on a reference day, so the default storage "
        "proportion stood in for those periods. Supply the readings."
    ),
    "missing_ncsp_default": (
        "A site needed the default storage proportion and none is loaded, so 0 was used. Load the "
        "parameter ncsp_default."
    ),
    "missing_compensation_price": (
        "Suppliers were due compensation and no price is loaded, so nothing was charged or paid. "
        "Load the parameter compensation_price."
    ),
    "missing_disconnection_reading": (
        "The disconnected meter has no reading and no load shape, that day or on its reference "
        "day, so zero was used. Supply the readings, or give another reference day."
    ),
    "unregistered_disconnection": (
        "The disconnected MSID was in no register that day, so it has no disconnection volume. "
        "Register it, or correct the id."
    ),
    "asset_left_out": (
        "The asset was not registered that day, or is for differencing and has no active pair to "
        "be subtracted from, so it counted for nothing. Correct the asset or its pair."
    ),
    "declared_meter_lost": (
        "The meter is another Supplier's that day, so it counted for nothing in the declaration. "
        "An EMR AMSID Declaration ends with it. End or amend the declaration."
    ),
    "wrong_bm_unit": (
        "Meters name this BM Unit, which is not their Supplier's in their GSP Group that day, so "
        "they were settled in the Base BM Unit. Correct their registrations."
    ),
    "missing_base_bm_unit": (
        "The Supplier has no Base BM Unit in this GSP Group, so its volumes stand under this id. "
        "Register the BM Unit."
    ),
    "unregistered_readings": (
        "Meters that were in no register that day have readings, which were not settled. Register"
        " them, or check their ids and dates."
    ),
}

#: These concern the run as a whole, and are shown on its face.
WARNINGS = (
    "missing_line_loss_factor",
    "missing_take",
    "uncorrected_take",
    "missing_class",
    "missing_category",
    "missing_load_shape",
    "missing_ncsp_default",
    "missing_compensation_price",
)
