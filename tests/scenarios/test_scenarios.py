"""Each scenario's README.md works the arithmetic that its test expects."""

from datetime import date

import pytest

from tests.reference.market import read_folder
from tests.scenarios.expected import SCENARIOS, assert_expected
from tests.support import engine


def check(scenario: str, day: date = date(2026, 1, 14)) -> None:
    folder = SCENARIOS / scenario
    wanted = read_folder(folder / "expected")
    assert_expected(scenario, engine.work_out(wanted, read_folder(folder), day))


@pytest.mark.paragraph("Annex S-3 3.5.1 to 3.5.7, 3.5.16, 3.7.5")
def test_load_shapes_fall_back_from_flag_a_to_d_to_e_to_b():
    check("load_shape_defaults", date(2026, 1, 2))


@pytest.mark.paragraph("Annex S-3 3.5.8 to 3.5.13, 3.5.15")
def test_load_shapes_are_totalled_by_day_week_and_part_year():
    check("load_shape_totals")


@pytest.mark.paragraph("Annex S-3 3.7.3, 3.7.6 to 3.7.8, 3.8.4, 3.8.5")
@pytest.mark.paragraph("Annex S-3 6.1.1, 6.2.1, 6.3.1, 6.4.1, 6.5.1, 6.6.1")
def test_volumes_are_aggregated_by_class_and_corrected_to_the_take():
    check("gsp_group_correction")


@pytest.mark.paragraph("Annex S-3 3.9.3 to 3.9.8")
def test_the_duos_report_totals_whole_current_meters():
    check("duos_report")


@pytest.mark.paragraph("Annex S-3 3.10.2 to 3.10.8, 5.1.3, 5.2.1A, 6.3.2, 6.5.2")
def test_disconnected_demand_is_estimated_from_the_reference_day():
    check("demand_disconnection")


@pytest.mark.paragraph("Annex S-3 3.6.7, 3.6.9", "BSCP550 4.2, 4.2.5.1 to 4.2.5.3, 4.3.1")
def test_shared_meters_are_split_by_the_schedule_in_time():
    check("shared_meters")


@pytest.mark.paragraph("Annex S-3 3.12.6, 3.12.7", "P344 BR7.1")
def test_the_examples_of_p344_appendix_c():
    check("p344_appendix_c")


@pytest.mark.paragraph("Annex S-3 3.11.2, 3.11.3, 3.12.2 to 3.12.4, 3.12.8, 3.12.9, 10.1.6")
@pytest.mark.paragraph("Annex S-3 5.1.1C, 5.1.1CA, 5.1.4 to 5.1.7, 5.2.2 to 5.2.5")
@pytest.mark.paragraph("Annex S-3 6.3.4 to 6.3.6, 6.5.3 to 6.5.5")
@pytest.mark.paragraph("P344 BR5.4, BR5.6, BR5.7, BR7.2 to BR7.5, BR23.1")
def test_secondary_bm_units_with_assets_differencing_and_the_netso():
    check("secondary_bm_units")


@pytest.mark.paragraph("Annex S-3 5.3.1 to 5.3.5")
def test_baselines_give_delivered_and_expected_volumes():
    check("baselines")


@pytest.mark.paragraph("Annex S-3 3.13.1 to 3.13.6, 11.4.4 to 11.4.8")
@pytest.mark.paragraph("On-Site Methodology Steps 0 to 2")
def test_declared_sites_including_the_on_site_methodologys_example():
    check("declared_sites")


def test_a_default_expected_volume_serves_a_period_that_has_none_of_its_own():
    """FLXB submitted -0.03 for period 21, and its baselines are -0.0651 and then -0.06."""
    tables = read_folder(SCENARIOS / "baselines")
    keys = ("party_id", "effective_from", "settlement_period", "mwh")
    defaults = [
        ("FLXB", "2026-01-01", "22", "-9"),  # replaced
        ("FLXB", "2026-01-10", "21", "-9"),  # the day has its own
        ("FLXB", "2026-01-10", "22", "-0.02"),
        ("FLXA", "2026-01-12", "22", "-9"),  # not its Lead Party's
        ("FLXB", "2026-01-15", "22", "-9"),  # not yet
    ]
    tables["default_expected_volumes"] = [
        {"bm_unit_id": "V__CFLXB001", **dict(zip(keys, row, strict=True))} for row in defaults
    ]

    rows = engine.work_out(["expected_volumes"], tables, date(2026, 1, 14))["expected_volumes"]

    own = {r["settlement_period"]: r["expected_mwh"] for r in rows if "FLXB" in r["bm_unit_id"]}
    assert [float(own[period]) for period in ("21", "22")] == [-0.0951, -0.08]
