"""Headline figures, against roundings worked out by hand."""

from decimal import Decimal

import pytest
from django.template import Context, Template

from registers.pages.common.headlines import headline


@pytest.mark.parametrize(
    ("value", "unit", "written"),
    [
        ("2.219212", "MWh", "2.219 MWh"),
        ("0.000123450", "MWh", "0.0001235 MWh"),
        ("123456.7", "MWh", "123,500 MWh"),
        ("0.000000000", "", "0"),
        ("99.9996", "%", "100%"),
        ("-12.3", "£", "-£12.30"),
        ("-0.001", "£", "£0.00"),
        ("999.995", "£", "£1,000"),
        ("12345.67", "£", "£12,346"),
        ("999999.5", "£", "£1m"),
        ("-1234567.89", "£", "-£1.235m"),
        ("2500000000", "£", "£2.5bn"),
        ("85.5", "£/MWh", "£85.50/MWh"),
    ],
)
def test_a_headline_has_about_four_significant_figures(value, unit, written):
    assert headline(Decimal(value), unit) == written


def test_a_count_is_whole():
    assert headline(1234567, "meters") == "1,234,567 meters"


def test_only_a_figure_that_was_rounded_opens_to_its_exact_value():
    def drawn(value):
        return Template('{% load portal %}{% figure value "£" %}').render(Context({"value": value}))

    assert "£1,235</summary><small>Exactly £1,234.50<" in drawn(Decimal("1234.5"))
    assert drawn(Decimal("1234.000")).strip() == "£1,234"
    assert drawn(None).strip() == "Not known"
