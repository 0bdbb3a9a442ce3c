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
)
