"""The corners of the rules that no scenario reaches."""

from datetime import date, timedelta
from decimal import Decimal

import polars as pl
import pytest

from calculations.rules.exact import EXACT
from calculations.rules.flexibility import baselines
from calculations.rules.quarterly_report import Quarter
from calculations.rules.sharing.allocation_schedules import Row
from calculations.rules.sharing.splitting import split
from calculations.rules.sites import declarations, on_site
from calculations.rules.supplier_volumes import correction, load_shapes


@pytest.mark.paragraph("Annex S-3 3.5.14")
def test_the_rolling_annual_total_is_the_sum_of_365_days():
    last = date(2026, 6, 17)
    days = [(last - timedelta(days=n), n) for n in range(400)]
    totals = pl.DataFrame(days, schema=["utc_date", "total"], orient="row").with_columns(
        category_id=pl.lit("HOME"), off_peak=0, peak="total"
    )

    year = load_shapes.rolling_totals(totals, last)

    assert year.select("year_total", "days_in_year").row(0) == (364 * 365 // 2, 365)


@pytest.mark.paragraph("Annex S-3 3.5.5, 3.5.6")
def test_two_part_days_do_not_make_a_whole_one_to_take_flag_e_from():
    monday, tuesday, wednesday = (date(2026, 1, n) for n in (12, 13, 14))
    read = {
        monday: dict.fromkeys(range(48), 1),
        tuesday: dict.fromkeys(range(24), 2),
        wednesday: dict.fromkeys(range(24, 48), 3),
    }

    def wednesday_given_readings_from(first):
        return load_shapes.whole_day("HOME", wednesday, lambda day: {"HOME": read[day]}, first)

    assert wednesday_given_readings_from(tuesday) is None
    assert wednesday_given_readings_from(monday) == read[tuesday] | read[wednesday]


def baseline(day, flat_history):
    """Each period's baseline, where period p of an earlier day read its level plus p."""
    group = {"party_id": "FLXA", "bm_unit_id": "V__CFLXA001", "import_id": "1200000000011"}
    history = [
        group | {"settlement_date": earlier, "settlement_period": p, "mwh": level + p}
        for earlier, level in flat_history.items()
        for p in range(1, 49)
    ]
    metered = [group | {"settlement_period": p, "mwh": 0} for p in range(1, 7)]
    frames = (pl.DataFrame(rows).cast({"mwh": EXACT}) for rows in (history, metered))
    return baselines.unadjusted(*frames, day).sort("settlement_period")["unadjusted"].to_list()


@pytest.mark.paragraph("Annex S-3 5.3.1")
def test_a_working_days_baseline_averages_the_latest_ten():
    day = date(2026, 6, 17)
    levels = dict(zip(baselines.candidate_days(day), [100] * 9 + [200, 9000], strict=False))

    assert baseline(day, levels)[0] == 110 + 1
    assert baseline(day, dict(list(levels.items())[:4]))[0] == 0  # too few, so as metered


@pytest.mark.paragraph("Annex S-3 5.3.1")
@pytest.mark.parametrize(
    ("day", "like_periods"),
    [
        (date(2026, 6, 21), [1, 2, 3, 4, 5, 6]),
        (date(2026, 3, 29), [1, 2, 5, 6, 7, 8]),
        (date(2026, 10, 25), [1, 2, 1, 2, 3, 4]),
    ],
)
def test_a_sundays_baseline_is_the_middle_two_of_four_by_the_clock(day, like_periods):
    levels = dict(zip(baselines.candidate_days(day), [900, 100, 0, 300, 150], strict=False))

    assert baseline(day, levels) == [200 + period for period in like_periods]


@pytest.mark.paragraph("Annex S-3 5.3.1")
def test_baselines_look_back_60_days_and_skip_holidays_and_clock_changes():
    working = baselines.candidate_days(date(2026, 4, 7))
    resting = baselines.candidate_days(date(2026, 4, 5))

    assert (working[0], working[-1]) == (date(2026, 4, 2), date(2026, 2, 6))
    assert resting[:3] == [date(2026, 4, 4), date(2026, 4, 3), date(2026, 3, 28)]


@pytest.mark.paragraph("Annex S-3 8.1.2")
@pytest.mark.parametrize(("run_type", "mwh"), [("SF", 2), ("R1", 3), ("R2", 3), ("II", 1)])
def test_a_run_uses_the_take_of_its_own_type(run_type, mwh):
    takes = pl.DataFrame({"run_type": ["II", "SF", "R1"], "mwh": [1, 2, 3]}).with_columns(
        gsp_group=pl.lit("_C"), settlement_period=1
    )

    assert correction.takes_for(run_type, takes)["mwh"].item() == mwh


@pytest.mark.paragraph("Annex S-3 11.4.8")
@pytest.mark.parametrize(
    ("domestic", "connections", "classes"), [(False, "LHEUW", "CCCDG"), (True, "LHEW", "FFFF")]
)
def test_measurement_classes(domestic, connections, classes):
    meters = pl.DataFrame({"connection": list(connections)})

    found = meters.select(declarations.measurement_class(pl.lit(domestic), pl.col("connection")))

    assert "".join(found.to_series()) == classes


@pytest.mark.paragraph("On-Site Methodology Step 1")
def test_other_users_export_can_feed_storage_and_generation():
    """The boundary brings 4 to storage, which needs 6. Generation needs 3, so others give 5."""
    totals = dict.fromkeys(on_site.TOTALS, 0)
    totals |= {"boundary_import": 4, "storage_import": 6, "generation_import": 3}

    flows = on_site.deemed_flows(pl.DataFrame([totals]).cast(EXACT)).row(0, named=True)

    assert {name: flows[name] for name in on_site.FLOWS if flows[name]} == {
        "boundary_to_storage": Decimal(4),
        "other_to_storage": Decimal(2),
        "other_to_generation": Decimal(3),
    }


@pytest.mark.paragraph("Annex S-3 7.1.2")
@pytest.mark.parametrize(
    ("day", "name", "days"),
    [
        (date(2026, 3, 31), "2026-Q1", 90),
        (date(2028, 1, 1), "2028-Q1", 91),
        (date(2026, 4, 1), "2026-Q2", 91),
        (date(2026, 9, 30), "2026-Q3", 92),
        (date(2026, 12, 31), "2026-Q4", 92),
    ],
)
def test_calendar_quarters(day, name, days):
    assert (str(Quarter.of(day)), Quarter.of(day).days) == (name, days)


def test_with_every_percentage_given_the_highest_secondary_takes_the_remainder():
    """Of 10 kWh, 35% is 3.5 and rounds to 4. So 2 is left for the 30%, though 3 is its share."""
    percentages = {"1": 35, "2": 30, "3": 35}
    rows = [Row("S", "percentage", msid, Decimal(value)) for msid, value in percentages.items()]

    assert split(10_000, "3", rows, {}, {}).shares == {"1": 4000, "3": 4000, "2": 2000}
