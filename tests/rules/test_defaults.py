"""Each place where volume allocation puts a 0 or a 1 for something missing raises an exception."""

import re
from datetime import timedelta
from pathlib import Path

import pytest

from calculations.engine.exceptions.finding_kinds import MESSAGES
from tests.support.small_market import ASSET, DATES, WEDNESDAY, A, B, SmallMarket

TUESDAY = WEDNESDAY - timedelta(days=1)
MANUAL = Path(__file__).parents[2] / "docs" / "runs.md"


def whole_market():
    """One meter with all that it needs."""
    market = SmallMarket()
    market.meter(A)
    market.read(A, 10)
    for row in market.tables["consumption_component_classes"]:
        row["scaling_weight"] = "1"
    for period in range(1, 49):
        when = {"settlement_date": WEDNESDAY, "settlement_period": period}
        market.add("gsp_group_takes", gsp_group="_C", mwh="0.01", **when)
    return market


def category(market, de_minimis):
    kind = {"segment": "advanced", "connection_type": "H", "direction": "import"}
    market.add("load_shape_categories", category_id="SHOP", de_minimis=de_minimis, **kind)


def site(market, *, default=True):
    """An EMR AMSID Declaration with one reference day, yesterday."""
    market.asset(A, llf_id="201")
    market.factor("201", "1.1")
    market.read(ASSET, 4)
    for meter, role in {A: "boundary", ASSET: "storage"}.items():
        own = {
            "declaration_id": "SITE",
            "supplier_id": "ALDR",
            "facility": "Works",
            "type": "amsid",
        }
        market.add("emr_declarations", **own, meter_id=meter, role=role, **DATES)
    for name, value in [("ncsp_reference_days", 1), *[("ncsp_default", "0.5")] * default]:
        market.add("parameters", name=name, value=value, effective_from="2025-01-01")


def yesterday(market, *, factors=("100", "201"), but=None):
    market.read(A, 10, [TUESDAY])
    market.read(ASSET, 4, [TUESDAY], but)
    for llf_id in factors:
        market.factor(llf_id, 1, TUESDAY)


def disconnect(market, meter_id):
    periods = {"first_period": 5, "last_period": 6, "reference_date": TUESDAY}
    market.add(
        "demand_disconnections", event_id="DC", msid=meter_id, settlement_date=WEDNESDAY, **periods
    )


def share(market):
    market.meter(B, supplier_id="BRCH")
    for meter in (A, B):
        market.add("shared_meters", primary_msid=A, msid=meter, **DATES)


def loss_factor(m):
    m.tables["line_loss_factors"].pop()
    return "missing_line_loss_factor", "12 100", "48"


def loss_factor_on_a_reference_day(m):
    site(m)
    yesterday(m, factors=["100"])
    return "missing_line_loss_factor", "12 201", f"on {TUESDAY}"


def loss_factor_on_both_days(m):
    loss_factor(m)
    site(m)
    yesterday(m, factors=["201"])
    return "missing_line_loss_factor", "12 100", f"48.*on {TUESDAY}"


def take(m):
    m.tables["gsp_group_takes"].pop()
    return "missing_take", "_C", "48"


def take_where_a_secondary_bm_unit_is_alone(m):
    m.tables["bm_units"][-1]["gsp_group"] = "_P"
    m.pair(A, status="active")
    return "missing_take", "_P", "1-48"


def weights(m):
    m.tables["gsp_group_takes"][0]["mwh"] = "1"
    for row in m.tables["consumption_component_classes"]:
        row["scaling_weight"] = "0"
    return "uncorrected_take", "_C", "1"


def losses_class(m):
    del m.tables["consumption_component_classes"][1]
    return "missing_class", "advanced import H A losses", ""


def class_of_a_disconnected_meter(m):
    m.meter(B, energised="false", connection_type="L")
    m.read(B, 3, [TUESDAY])
    disconnect(m, B)
    return "missing_class", "advanced import L E8 consumption", ""


def category_of_an_unread_meter(m):
    m.meter(B)
    return "missing_category", "_C advanced H", "1-48"


def category_of_an_unread_shared_meter(m):
    share(m)
    m.tables["readings"].pop()
    return "missing_category", "_C advanced H", "48"


def load_shape(m):
    category(m, de_minimis=2)
    m.meter(B)
    m.read(B, 1, but={7: None})
    return "missing_load_shape", "SHOP", "7 0.001000"


def load_shape_on_a_disconnections_reference_day(m):
    category(m, de_minimis=1)
    disconnect(m, A)
    return "missing_load_shape", "SHOP", f"on {TUESDAY}"


def export_reading(m):
    m.meter(B, direction="export")
    m.read(B, 0, but={7: None})
    return "missing_export_readings", "_C", "7"


def paired_meters_reading(m):
    m.pair(A, status="active")
    m.tables["readings"].pop()
    return "missing_reading", A, "48"


def baselined_meters_reading_in_an_additional_bm_unit(m):
    m.unit("2__CALDR001", "additional", "ALDR")
    m.tables["metering_systems"][0]["bm_unit_id"] = "2__CALDR001"
    m.pair(A, party_id="ALDR", bm_unit_id="2__CALDR001")
    m.tables["readings"].pop()
    return "missing_reading", A, "48"


def declared_meters_reading(m):
    site(m)
    m.tables["readings"].pop()
    return "missing_reading", ASSET, "48"


def baseline_days(m):
    m.pair(A)
    return "baseline_too_few_days", A, "1-48"


def reading_on_a_reference_day(m):
    site(m)
    yesterday(m, but={9: None})
    return "missing_reference_readings", "SITE", f"on {TUESDAY}"


def whole_reference_day(m):
    site(m)
    return "missing_reference_readings", "SITE", f"on {TUESDAY}"


def default_storage_proportion(m):
    site(m, default=False)
    return "missing_ncsp_default", "ncsp_default", ""


def schedule(m):
    share(m)
    return "missing_schedule", A, "1-48"


def disconnected_meters_reference_reading(m):
    m.meter(B, effective_from=WEDNESDAY)
    m.read(B, 1)
    disconnect(m, B)
    return "missing_disconnection_reading", B, "5-6"


def disconnected_meters_registration(m):
    disconnect(m, B)
    return "unregistered_disconnection", B, "5-6"


MISSING = (
    loss_factor,
    loss_factor_on_a_reference_day,
    loss_factor_on_both_days,
    take,
    take_where_a_secondary_bm_unit_is_alone,
    weights,
    losses_class,
    class_of_a_disconnected_meter,
    category_of_an_unread_meter,
    category_of_an_unread_shared_meter,
    load_shape,
    load_shape_on_a_disconnections_reference_day,
    export_reading,
    paired_meters_reading,
    baselined_meters_reading_in_an_additional_bm_unit,
    declared_meters_reading,
    baseline_days,
    reading_on_a_reference_day,
    whole_reference_day,
    default_storage_proportion,
    schedule,
    disconnected_meters_reference_reading,
    disconnected_meters_registration,
)


@pytest.mark.parametrize("take_away", MISSING)
def test_an_exception_is_raised_for_a_missing(take_away):
    market = whole_market()
    kind, subject, detail = take_away(market)

    row = market.exceptions(kind)[subject]

    text = " ".join(row[name] for name in ("periods", "mwh", "message"))
    assert re.match(rf"(.* )?{detail}\b" if detail else "", text), text


def test_a_market_that_lacks_nothing_raises_nothing():
    market = whole_market()
    site(market)
    yesterday(market)
    disconnect(market, A)
    category(market, de_minimis=9)  # its shape is the back-stop, but no meter takes it

    assert market.rows("exceptions") == []


def test_the_manual_lists_every_kind():
    assert [kind for kind in MESSAGES if f"`{kind}`" not in MANUAL.read_text()] == []
