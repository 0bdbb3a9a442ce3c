"""The comparison and what-if pages, and what they show to whom."""

import csv
import io
from decimal import Decimal

import pytest
from django.conf import settings

from calculations.analysis import what_if
from calculations.models.runs import Run
from registers.domain.tables import TABLES
from registers.models.tables.standing_data import Parameter
from tests.support import market as m
from tests.support.pages import add, bytes_of, text_of
from tests.support.runs import day_of_readings, run_here


@pytest.fixture
def as_(client):
    def sign_in(*party_ids):
        client.force_login(m.user(*party_ids))
        return client

    return sign_in


def test_a_comparison_shows_each_party_only_its_own_causes_and_readings(run, as_):
    m.load(
        readings=day_of_readings(m.NORTHERN, 60, periods=[1])
        + day_of_readings(m.BIRCH_IMPORT, 770, periods=[2]),
        line_loss_factors=[m.row("line_loss_factors", distributor="17", factor="1.5")],
    )
    url = f"/runs/{run.pk}/compare/{run_here(run_type='R1').pk}"

    page = as_("ALDR").get(f"{url}/")
    # 50 kWh became 60, and then took 50% losses.
    assert [(step.cause, step.change * 1000) for step in page.context["steps"]] == [
        ("Readings", 10),
        ("Loss factors", 30),
        ("Total", 40),
    ]
    assert f"{m.NORTHERN} 2__PALDR000 1 (00:00) 50.000 60.000" in text_of(page)
    assert "BRCH" not in text_of(page)
    assert m.BIRCH_IMPORT not in text_of(page)
    (row,) = csv.DictReader(io.StringIO(bytes_of(as_("BRCH").get(f"{url}.csv")).decode()))
    assert (row["unit"], row["change"], row["readings"], row["take"]) == (
        "MWh",
        "-0.007000",
        "-0.007000",
        "0.000000",
    )
    assert "Nothing moved" in text_of(as_("FLXB").get(f"{url}/"))

    other_day = Run.objects.create(settlement_date="2026-06-18", run_type="SF", status="published")
    assert as_("ALDR").get(f"/runs/{run.pk}/compare/{other_day.pk}/").status_code == 404


def rows(table, **cells):
    return m.batch(table, [m.row(table, effective_from=m.FUTURE, **cells)]).frame()


def test_a_party_sees_what_a_pair_or_declaration_would_have_done(run, as_):
    stored = sorted(settings.HOME.store.rglob("*"))
    rested = what_if.of_portfolio(
        "msid_pairs", rows("msid_pairs", import_msid=m.IMPORT_1, status="inactive"), m.actor("FLXA")
    )
    assert rested.settled["mwh"].to_list() == [Decimal("0.1")] * 48
    assert rested.supposed.is_empty()
    # Neither may see the readings of a meter that it did not hold that day.
    assert (
        what_if.of_portfolio(
            "msid_pairs", rows("msid_pairs", import_msid=m.NORTHERN), m.actor("FLXA")
        )
        is None
    )
    assert (
        what_if.of_declarations(rows("emr_declarations", meter_id=m.BIRCH_IMPORT), m.actor("ALDR"))
        is None
    )
    assert what_if.of_portfolio("msid_pairs", TABLES["msid_pairs"].empty(), m.actor("FLXA")) is None

    declaration = m.row(
        "emr_declarations", declaration_id="EMR-2", meter_id=m.NORTHERN, effective_from=m.FUTURE
    )
    page = text_of(add(as_("ALDR"), "emr_declarations", [declaration]))
    # All of 50 kWh in each of 48 periods.
    assert "2.400000 MWh of non-chargeable demand, where the SF run gave 0.000000 MWh" in page
    assert sorted(settings.HOME.store.rglob("*")) == stored

    m.load(emr_declarations=[declaration])
    page = text_of(add(as_("ALDR"), "emr_declarations", [declaration | {"facility": "Renamed"}]))
    assert "2.400000 MWh of non-chargeable demand with this change, and 2.400000 MWh with" in page


def test_a_what_if_follows_a_pair_to_its_assets_and_an_asset_to_its_pair(db, as_):
    m.load_market()
    kwh = {m.SITE: 70, m.BATTERY: 25, m.BATTERY_EXPORT: 5}
    m.load(readings=[r for id in kwh for r in day_of_readings(id, kwh[id], periods=[1])])
    run_here()

    def first_period(table, **cells):
        effect = what_if.of_portfolio(table, rows(table, **cells), m.actor("FLXA"))
        return [1000 * each["mwh"].sum() for each in (effect.settled, effect.supposed)]

    # As settled, the battery's 25 - 5 counts and the boundary's 70 does not.
    assert first_period("msid_pairs", import_msid=m.SITE, use="asset_metering") == [20, 20]
    assert first_period("asset_allocations", status="inactive") == [20, 0]
    ended = {"effective_to": "2098-12-31"}
    m.load(
        msid_pairs=[
            m.row("msid_pairs", import_msid=m.SITE, use="asset_metering", **ended),
            m.row("msid_pairs", import_msid=m.SITE, use="differencing", effective_from=m.FUTURE),
        ],
        asset_allocations=[m.row("asset_allocations", **ended)],
    )
    allocation = m.row("asset_allocations", use="differencing", effective_from=m.FUTURE)
    page = text_of(add(as_("FLXA"), "asset_allocations", [allocation]))
    # By then the pair is for differencing: the boundary's 70, less the battery's 20 once allocated.
    assert "0.050000 MWh of Secondary BM Unit demand with this change, and 0.070000 MWh" in page
    assert "Both differ from the SF run, which gave 0.020000 MWh" in page


def test_an_analyst_tries_a_parameter_and_nothing_is_saved(run, as_):
    url = "/what-if/?name=ncsp_default&value="
    view = as_().get(f"{url}0.5").context["view"]
    # With no reference days the site takes the default, so half of its 10 kWh into storage.
    assert (view.measure, view.totals["change"]) == ("non_chargeable", 48 * Decimal("0.005"))
    assert not Parameter.objects.exists()
    assert as_().get(f"{url}half").context["faults"]
    assert as_("ALDR").get(f"{url}0.5").status_code == 403
