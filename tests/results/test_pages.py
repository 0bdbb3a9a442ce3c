"""What the result pages show, and to whom."""

import csv
import io
from decimal import Decimal

import fastexcel
import pytest
from django.contrib.auth.models import User
from django.test import Client

from calculations.models.runs import Run
from calculations.pages.offered_tables import slug
from calculations.publication import results
from calculations.reports.export import export
from tests.support import market as m
from tests.support.pages import bytes_of, text_of
from tests.support.runs import DAY, day_of_readings, run_here

PAIR = f"/results/pairs/{m.IMPORT_1}/"


def as_(*party_ids):
    client = Client()
    client.force_login(m.user(*party_ids))
    return client


def series_of(chart):
    return {series.name: list(series.values) for series in chart.series}


def test_before_any_run_each_page_says_so(db):
    m.load_market()
    for url in ["/runs/", "/results/load-shapes/", "/sites/", PAIR]:
        assert "Nothing has been settled yet" in text_of(as_("FLXA").get(url))
        assert Client().get(url).status_code == 302
    assert as_("FLXA").get("/results/load-shapes.csv").status_code == 404


def test_every_table_has_a_page_and_a_download_equal_to_the_export(run, tmp_path, monkeypatch):
    monkeypatch.setattr("registers.pages.common.rate_limits.ALLOWANCES", {"downloads": 1000})
    analyst = as_()
    export([run], tmp_path)
    monkeypatch.setattr("calculations.reports.export.BATCH_ROWS", 70)
    for name, table in results.RESULT_TABLES.items():
        assert table.help in text_of(analyst.get(f"/results/{slug(name)}/")), name
        download = analyst.get(f"/results/{slug(name)}.csv")
        assert bytes_of(download) == (tmp_path / f"{name}.csv").read_bytes()


def test_a_party_sees_nothing_of_another(run):
    birch = as_("BRCH")
    urls = [f"/results/{slug(name)}/" for name in results.RESULT_TABLES]
    for url in [*urls, f"/runs/{run.pk}/", "/sites/", "/results/bm-unit-volumes.csv"]:
        page = bytes_of(birch.get(url)).decode()
        assert not [word for word in ("ALDR", "FLXA", "EMR-1", m.IMPORT_1) if word in page], url
    assert "No rows match" in text_of(birch.get("/results/bm-unit-volumes/?bm_unit_id=2__CALDR000"))
    assert "No such site" in text_of(birch.get("/sites/?declaration_id=EMR-1"))
    assert as_("FLXB").get(PAIR).status_code == 404

    nobody = Client()
    nobody.force_login(User.objects.create(username="nobody"))
    assert nobody.get(f"/runs/{run.pk}/").status_code == 404
    assert nobody.get(f"/results/load-shapes/?run={run.pk}").status_code == 404


def test_filters_narrow_the_chart_the_rows_and_the_downloads(run):
    alder = as_("ALDR")
    query = "?bm_unit_id=2__PALDR000&settlement_period=7"
    page = alder.get(f"/results/bm-unit-volumes/{query}")
    assert series_of(page.context["charts"][0])["Allocated demand"] == [Decimal("0.05")] * 48
    assert "1 row " in text_of(page)

    (row,) = csv.DictReader(
        io.StringIO(bytes_of(alder.get(f"/results/bm-unit-volumes.csv{query}")).decode())
    )
    assert (row["settlement_period"], row["allocated_demand_mwh"]) == ("7", "0.050000")
    workbook = fastexcel.read_excel(bytes_of(alder.get(f"/results/bm-unit-volumes.xlsx{query}")))
    assert workbook.load_sheet(0).to_polars()["allocated_demand_mwh"].to_list() == [0.05]

    for odd in ["run=x", "run=²", "run=99999", "run=" + "9" * 30]:
        assert alder.get(f"/results/bm-unit-volumes/?{odd}").status_code == 404
    assert alder.get("/results/no-such-table/").status_code == 404
    odd = alder.get("/results/bm-unit-volumes/?bm_unit_id=<b>%00&figure=x&settlement_period=y")
    assert "No rows match" in text_of(odd)
    assert b"<b>" not in odd.content


@pytest.mark.paragraph("Annex S-3 3.5.18")
def test_every_party_sees_load_shapes_and_a_distributor_its_duos_report(run):
    (chart,) = as_("FLXB").get("/results/load-shapes/").context["charts"]
    assert series_of(chart) == {"HOMES": [Decimal("0.3")] * 48}  # the mean of 0.2 and 0.4 kWh

    (chart,) = as_("LOND").get("/results/duos-volumes/").context["charts"]
    assert series_of(chart) == {"DOMESTIC, Import": [Decimal("0.0006")] * 48}
    (chart,) = as_("LOND").get("/results/duos-daily-volumes/").context["charts"]
    assert series_of(chart) == {"Actual": [48 * Decimal("0.0006")], "Estimated": [0]}


def test_a_pair_shows_its_delivered_and_metered_volumes(run):
    sections = as_("FLXA").get(PAIR).context["sections"]
    delivered, metered = (series_of(chart) for chart, *_ in sections)
    assert delivered[m.IMPORT_1] == [0] * 34 + [Decimal("0.025")] + [0] * 13
    assert metered[m.IMPORT_1] == [Decimal("0.1")] * 48


def test_a_site_shows_its_flows_for_a_period_or_the_day(run):
    def flows(query):
        diagram = as_("ALDR").get(f"/sites/{query}").context["diagram"]
        return {ribbon.flow.name: ribbon.flow.mwh * 1000 for ribbon in diagram.ribbons}

    in_a_period = {"Grid import to storage charge": 10, "Grid import to other users": 30 - 10}
    assert flows("?settlement_period=48") == in_a_period
    assert (
        flows("") == flows("?settlement_period=49") == {k: 48 * v for k, v in in_a_period.items()}
    )


def test_a_run_shows_its_checks_and_warnings_and_which_input_changed(run):
    m.load(readings=day_of_readings(m.NORTHERN, 60, periods=[1]))
    again = run_here(run_type="R1")
    failed = Run.objects.create(
        settlement_date=DAY, run_type="R2", status="failed", error="No disk."
    )
    alder = as_("ALDR")

    first, second = (alder.get(f"/runs/{each.pk}/") for each in (run, again))
    assert "There was no GSP Group Take" in text_of(first)
    # With no Take, there is no demand to check against one.
    assert [text_of(first).count(word) for word in ("Passed", "Not checked")] == [4, 1]
    assert "This day has been settled again" in text_of(first)
    changed = set(second.context["pinned"]) - set(first.context["pinned"])
    assert [each.title for each in changed] == ["Readings"]

    latest = "/results/bm-unit-volumes/?bm_unit_id=2__PALDR000&settlement_period=1"
    assert "0.060000" in text_of(alder.get(latest))
    assert "0.060000" not in text_of(alder.get(f"{latest}&run={run.pk}"))

    assert alder.get(f"/runs/{failed.pk}/").status_code == 404
    assert "R2" not in text_of(alder.get("/runs/"))
    assert "Nothing was published. No disk." in text_of(as_().get(f"/runs/{failed.pk}/"))
