"""Annual Consumption and the quarterly report, from the register to their pages."""

import csv
import io
from datetime import date, timedelta
from unittest import mock

import polars as pl
import pytest
from django.utils import timezone

from calculations.engine import local
from calculations.engine.periodic_reports import annual_consumption
from calculations.ingest.storage import store
from calculations.lifecycle import runs
from calculations.models.periodic_reports import PeriodicReport
from calculations.reports import periodic_reports
from calculations.reports.export import export
from calculations.rules.annual_consumption import SCHEMA
from calculations.store.buckets import cut, meter_keys
from calculations.store.files import Store
from calculations.tasks.periodic import make_due_reports
from registers.actors import Actor
from registers.files import write_batches
from tests.reference.market import read_folder
from tests.scenarios.expected import SCENARIOS, assert_expected
from tests.support import engine
from tests.support.market import IMPORT_1, actor, load, load_market, msid, user
from tests.support.runs import day_of_readings, run_here

FEBRUARY = date(2026, 2, 1)


def load_scenario(name):
    tables = read_folder(SCENARIOS / name)
    load(**tables)
    return tables


def rows_of(text):
    return list(csv.DictReader(text.splitlines()))


def written(report):
    stream = io.StringIO()
    write_batches(periodic_reports.batches(report, Actor.operator()), stream)
    return rows_of(stream.getvalue())


@pytest.mark.paragraph("Annex S-3 3.15.6, 3.15.8, 3.15.9, 3.15.11")
def test_annual_consumption_of_a_part_year(db):
    load_scenario("annual_consumption")

    report = periodic_reports.make_annual_consumption(FEBRUARY)

    assert_expected("annual_consumption", {"annual_consumption": written(report)})


def test_annual_consumption_is_the_same_in_any_number_of_parts():
    frames = engine.as_frames(read_folder(SCENARIOS / "annual_consumption"))

    with local.inputs_of(frames, FEBRUARY, partitions=4) as inputs:
        parts = [rows for _, rows in annual_consumption(inputs, lambda _: SCHEMA.to_frame())]

    assert len(parts) == 4
    rows = engine.as_rows(pl.concat(parts).sort("msid"))
    assert_expected("annual_consumption", {"annual_consumption": rows})


@pytest.mark.paragraph("Annex S-3 3.15.1")
def test_annual_consumption_is_made_once_a_month_and_outlasts_de_energisation(db):
    meter = load_scenario("annual_consumption")["metering_systems"][0]
    before = meter | {"effective_to": "2026-02-09"}
    load(metering_systems=[before, meter | {"effective_from": "2026-02-10", "energised": "false"}])

    for today in (date(2026, 1, 23), FEBRUARY, date(2026, 2, 28), date(2026, 3, 2)):
        periodic_reports.make_due(today)

    february, march = PeriodicReport.objects.order_by("id")
    assert (february.date, march.date) == (FEBRUARY, date(2026, 3, 2))
    assert [row["effective_from"] for row in written(march)] == ["2026-02-01", *["2026-03-02"] * 2]
    assert written(march)[0]["kwh"] == "4380.000"


@pytest.mark.paragraph("Annex S-3 7.1.1, 7.1.2")
def test_the_quarterly_report_sums_each_days_latest_run(db, client, tmp_path):
    reading = load_scenario("quarterly_report")["readings"][1]
    load(readings=[reading | {"kwh": "7"}])
    run_here(date(2026, 3, 29))
    load(readings=[reading])
    for day in (date(2026, 1, 14), date(2026, 3, 29), date(2026, 4, 1)):
        run_here(day, "R1")

    for _ in range(2):
        periodic_reports.make_due(date(2026, 1, 15))

    assert PeriodicReport.objects.count() == 2
    export([runs.latest(date(2026, 3, 29))], tmp_path)
    assert_expected("quarterly_report", read_folder(tmp_path))
    client.force_login(user("BRCH"))
    page = client.get("/reports/quarterly-volumes/?report=2026-01-01").text
    assert "Only 2 of the quarter's 90 days" in page
    assert "Advanced export" in page
    assert "ALDR" not in page


def test_a_supplier_sees_only_its_own_meters(db, client):
    alders, _, birchs, _ = (
        m["msid"] for m in load_scenario("annual_consumption")["metering_systems"]
    )
    client.force_login(user("BRCH"))
    assert "Not calculated yet" in client.get("/reports/annual-consumption/").text

    report = periodic_reports.make_annual_consumption(FEBRUARY)

    page = client.get("/reports/annual-consumption/").text
    assert birchs in page
    assert alders not in page
    assert "Nothing to show" in client.get(f"/reports/annual-consumption/?msid={alders}").text
    assert (
        "Enter up to 13 digits" in client.get("/reports/annual-consumption/?msid=x&report=y").text
    )
    download = client.get(f"/reports/{report.pk}.csv").getvalue().decode()
    assert [row["msid"] for row in rows_of(download)] == [birchs]


def test_a_report_of_many_parts_is_read_a_part_at_a_time(db, monkeypatch):
    msids = [msid(n) for n in range(200)]
    rows = pl.DataFrame({"msid": msids, "supplier_id": ["ALDR", "BRCH"] * 100}).sort("msid")
    rows = pl.concat([SCHEMA.to_frame(), rows], how="diagonal").with_columns(
        meter_keys(rows["msid"])
    )
    parts = {each: rows.filter(each.holds(pl.col("meter"))).drop("meter") for each in cut(4, 1)}
    files = [
        {"buckets": buckets, "file": store().write("results", part).as_json()}
        for buckets, part in parts.items()
    ]
    report = PeriodicReport(table="annual_consumption", files=files)
    load_market()

    batches = list(periodic_reports.batches(report, actor("BRCH")))
    assert pl.concat(batches)["msid"].to_list() == sorted(msids[1::2])
    assert max(map(len, batches)) < 50

    with mock.patch.object(Store, "scan", autospec=True, side_effect=Store.scan) as scan:
        assert len(periodic_reports.first_rows(report, actor("BRCH"), 5)) == 5
        for wanted in msids[1:9:2]:
            assert (
                periodic_reports.first_rows(report, actor("BRCH"), 5, wanted)["msid"].item()
                == wanted
            )
    assert scan.call_count == 1 + 4
    assert len(periodic_reports.first_rows(report, actor("BRCH"), 101)) == 100


def test_a_worker_makes_the_reports_that_are_due(worker):
    load_market()
    load(readings=day_of_readings(IMPORT_1, "1", timezone.localdate() - timedelta(days=10)))

    make_due_reports.delay()
    worker.wait_until_idle()

    assert PeriodicReport.objects.get().table == "annual_consumption"
