from datetime import date
from decimal import Decimal

import polars as pl
import pytest

from calculations.rules import annual_consumption

JULY = date(2026, 7, 1)
HALF_HOURS = 365 * 48
NONE_EARLIER = annual_consumption.SCHEMA.to_frame()


def determine(earlier=NONE_EARLIER, **figures):
    """One meter that read 3,000 kWh in a year of actual readings, but for the figures given."""
    meter = {
        "msid": "1200000000011",
        "supplier_id": "ALDR",
        "energised": True,
        "days": 365,
        "wh": 3_000_000,
        "actual_half_hours": HALF_HOURS,
        "shape_wh": 2_000_000,
        "shape_annual_wh": 4_000_000,
    }
    return annual_consumption.determine(pl.DataFrame([meter | figures]), earlier, JULY)


@pytest.mark.paragraph("Annex S-3 3.15.2")
def test_a_whole_year_ending_a_week_before_is_simply_summed():
    assert annual_consumption.year_before(JULY) == (date(2025, 6, 25), date(2026, 6, 24))
    assert determine().select("kwh", "quality").row(0) == (3000, "A")


@pytest.mark.paragraph("Annex S-3 3.15.3 to 3.15.5, 3.15.7, 3.15.8")
@pytest.mark.parametrize(
    ("days", "actual", "quality"),
    [
        (365, HALF_HOURS - 1, "1"),
        (365, 13_140, "1"),  # exactly 75%
        (365, 13_139, "2"),
        (365, 1, "2"),
        (365, 0, "3"),
        (364, 364 * 48, "4"),
        (182, 0, "4"),
        (181, 181 * 48, "5"),
    ],
)
def test_the_quality_indicator_at_each_threshold(days, actual, quality):
    assert determine(days=days, actual_half_hours=actual)["quality"].item() == quality


@pytest.mark.paragraph("Annex S-3 3.15.6, 3.15.9")
@pytest.mark.parametrize(
    ("figures", "kwh"),
    [
        ({"days": 100}, "6000"),  # those days hold half of the shape's year
        ({"days": 1, "wh": 5, "shape_wh": 2, "shape_annual_wh": 1}, "0.003"),  # 2.5 Wh
        ({"days": 73, "shape_wh": 0}, "15000"),  # a fifth of the year
        ({"days": 0, "wh": 0, "shape_wh": 0}, "4000"),
        ({"days": 364, "wh": 10**13, "shape_wh": 10**9, "shape_annual_wh": 2 * 10**9}, "2e10"),
    ],
)
def test_a_part_year_is_scaled_by_the_load_shape(figures, kwh):
    assert determine(**figures)["kwh"].item() == Decimal(kwh)


@pytest.mark.paragraph("Annex S-3 3.15.1, 3.15.11")
def test_a_de_energised_meter_keeps_its_last_figure_and_its_date():
    june = determine().with_columns(effective_from=date(2026, 6, 1))

    kept = determine(june, energised=False, wh=1, supplier_id="BRCH")

    assert kept.select("supplier_id", "kwh", "effective_from").rows() == [
        ("BRCH", 3000, date(2026, 6, 1))
    ]
    assert determine(june)["effective_from"].item() == JULY


@pytest.mark.paragraph("Annex S-3 3.15.3")
def test_a_day_of_mixed_quality_is_available_only_if_whole():
    half_hours = [str(n) for n in range(48)]
    rows = [
        (1, "E2", *[10] * 40, *[None] * 8),
        (1, "E8", *[None] * 40, *[5] * 8),
        (2, "A", *[10] * 47, None),
    ]
    readings = pl.DataFrame(rows, schema=["meter", "quality", *half_hours], orient="row")

    available = annual_consumption.available(readings, half_hours)

    assert available.to_dicts() == [{"meter": 1, "actual_half_hours": 40, "wh": 440}]
