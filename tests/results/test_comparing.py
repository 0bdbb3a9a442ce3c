"""The comparison and what-if pages, and what they show to whom."""

import csv
import io
from decimal import Decimal

import pytest
from django.conf import settings

from calculations import what_if
from calculations.models.runs import Run
from registers.domain.tables import TABLES
from registers.models.standing_data import Parameter
from tests.support import market as m
from tests.support.pages import add, bytes_of, text_of
from tests.support.runs import day_of_readings, run_here


@pytest.fixture
def as_(client):
    def sign_in(*party_ids):
        client.force_login(m.user(*party_ids))
        return client

    return sign_in


def test_a_comparison_shows_each_party_only_its_own_causes_and_readings(run, as_, monkeypatch):
    m.load(
        readings=day_of_readings(m.NORTHERN, 60, periods=[1])
        + day_of_readings(m.BIRCH_IMPORT, 770, periods=[2]),
        line_loss_factors=[m.row("line_loss_factors", distributor="17", factor="1.5")],
    )
    url = f"/runs/{run.pk}/compare/{run_here(run_type='R1').pk}"

    asked = []
    with monkeypatch.context() as large:
        large.setattr("calculations.pages.comparing.PROMPT_METERS", 0)
        large.setattr("calculations.pages.comparing.compare.delay", lambda **ids: asked.append(ids))
        for _ in range(2):
            assert "being worked out" in text_of(as_("ALDR").get(f"{url}/"))
    assert len(asked) == 1

    page = as_("ALDR").get(f"{url}/")
    # 50 kWh became 60, and then took 50% losses.
    assert [(step.cause, step.mwh * 1000) for step in page.context["steps"]] == [
        ("Readings", 10),
        ("Loss factors", 30),
        ("Total", 40),
    ]
    assert f"{m.NORTHERN} 2__PALDR000 1 50.000 60.000" in text_of(page)
    assert "BRCH" not in text_of(page)
    assert m.BIRCH_IMPORT not in text_of(page)
    (row,) = csv.DictReader(io.StringIO(bytes_of(as_("BRCH").get(f"{url}.csv")).decode()))
    assert (row["change_mwh"], row["readings_mwh"], row["take_mwh"]) == (
        "-0.007000",
        "-0.007000",
        "0.000000",
    )
    assert "Nothing moved" in text_of(as_("FLXB").get(f"{url}/"))

    other_day = Run.objects.create(settlement_date="2026-06-18", run_type="SF", status="published")
    assert as_("ALDR").get(f"/runs/{run.pk}/compare/{other_day.pk}/").status_code == 404


def test_a_party_sees_what_a_pair_or_declaration_would_have_done(run, as_):
    def rows(table, **cells):
        return m.batch(table, [m.row(table, effective_from=m.FUTURE, **cells)]).frame()

    stored = sorted(settings.HOME.store.rglob("*"))
    rested = what_if.of_pairs(
        rows("msid_pairs", import_msid=m.IMPORT_1, status="inactive"), m.actor("FLXA")
    )
    assert rested.settled["mwh"].to_list() == [Decimal("0.1")] * 48
    assert rested.supposed.is_empty()
    # Neither may see the readings of a meter that it did not hold that day.
    assert what_if.of_pairs(rows("msid_pairs", import_msid=m.NORTHERN), m.actor("FLXA")) is None
    assert (
        what_if.of_declarations(rows("emr_declarations", meter_id=m.BIRCH_IMPORT), m.actor("ALDR"))
        is None
    )
    assert what_if.of_pairs(TABLES["msid_pairs"].empty(), m.actor("FLXA")) is None

    declaration = m.row(
        "emr_declarations", declaration_id="EMR-2", meter_id=m.NORTHERN, effective_from=m.FUTURE
    )
    page = text_of(add(as_("ALDR"), "emr_declarations", [declaration]))
    # All of 50 kWh in each of 48 periods.
    assert "2.400000 MWh of non-chargeable demand, where the SF run gave 0.000000 MWh" in page
    assert sorted(settings.HOME.store.rglob("*")) == stored


def test_an_analyst_tries_a_parameter_and_nothing_is_saved(run, as_):
    url = "/what-if/?name=ncsp_default&value="
    view = as_().get(f"{url}0.5").context["view"]
    # With no reference days the site takes the default, so half of its 10 kWh into storage.
    assert (view.measure, view.totals["change_mwh"]) == ("non_chargeable", 48 * Decimal("0.005"))
    assert not Parameter.objects.exists()
    assert as_().get(f"{url}half").context["faults"]
    assert as_("ALDR").get(f"{url}0.5").status_code == 403
