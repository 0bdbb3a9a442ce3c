"""Annual Consumption and the quarterly report open as a run's figures do."""

from datetime import date
from io import StringIO

from django.core.management import call_command

from calculations.analysis.report_explanations import REPORT_FIGURES, ReportExplanation
from calculations.engine.periodic_reports import PERIODIC_TABLES
from calculations.reports import periodic_reports
from calculations.rules.quarterly_report import Quarter
from registers.actors import Actor
from tests.explain.opening import Reader
from tests.explain.test_access import STOPS, follow
from tests.reports.test_reports import FEBRUARY, load_scenario
from tests.support.market import actor, load, user
from tests.support.runs import run_here

CHECKED = "Checked: its formula and inputs give this value."


def open_every_figure(report):
    reader = Reader(breadth=2)
    for row in periodic_reports.rows_seen(report, Actor.operator()).collect().to_dicts():
        for figure in PERIODIC_TABLES[report.table].figures:
            if (report.table, figure.name) in REPORT_FIGURES:
                step = ReportExplanation(report, Actor.operator(), figure.name, row).step
                reader.open_figure(step, row[figure.name], figure.places, figure.name)
    assert reader.faults + reader.unchecked == []
    assert reader.outcomes["agrees"] > 20


def test_annual_consumption_opens_into_days_and_readings(db, client, api):
    first, second, birchs, _ = load_scenario("annual_consumption")["metering_systems"]
    idle = first | {"effective_from": "2026-02-10", "energised": "false"}
    moved = second | {"effective_from": "2026-02-10", "supplier_id": "BRCH"}
    ended = [each | {"effective_to": "2026-02-09"} for each in (first, second)]
    load(metering_systems=[*ended, idle, moved])
    february, march = map(periodic_reports.make_annual_consumption, (FEBRUARY, date(2026, 3, 2)))

    open_every_figure(february)

    client.force_login(user("ALDR"))
    page = follow(
        client, client.get("/reports/annual-consumption/?report=2026-02-01").text, "6,263"
    )
    assert "round(48.048 \N{MULTIPLICATION SIGN} 4380 \N{DIVISION SIGN} 33.6, 0.001)" in page
    assert CHECKED in page
    assert "Readings of 1200000000020 on UTC day" in follow(client, page, "Download as evidence")
    url = f"/reports/{february.pk}/explain/kwh/"
    assert client.get(url, {"msid": birchs["msid"]}).status_code == 404

    route, query = (
        "/api/v1/reports/annual-consumption/explain/",
        {"date": "2026-03-05", "column": "kwh"},
    )
    kept = api("ALDR").get(route, {**query, "msid": first["msid"], "step": "1"}).json()
    assert (kept["report"], kept["value"], kept["check"]["outcome"]) == (march.pk, "4380", "agrees")
    assert kept["title"].endswith("as calculated on 2026-02-01")
    # Its new Supplier has the figure, but not the readings from before it had the meter.
    theirs = api("BRCH").get(route, {**query, "msid": second["msid"]}).json()
    assert (theirs["check"]["outcome"], theirs["inputs"]) == ("withheld", [])
    assert STOPS in theirs["note"]
    assert api("ALDR").get(route, {**query, "msid": second["msid"]}).status_code == 404
    in_its_year = api("ALDR").get(route, {**query, "date": "2026-01-10", "msid": first["msid"]})
    assert in_its_year.json()["report"] == february.pk
    assert api("ALDR").get(route, {**query, "date": "2025-01-01"}).status_code == 404


def test_the_quarterly_report_opens_into_runs_and_registrations(db, client):
    load_scenario("quarterly_report")
    for day in (date(2026, 1, 14), date(2026, 3, 29)):
        run_here(day)
    report = periodic_reports.make_quarterly_volumes(Quarter(2026, 1))

    open_every_figure(report)

    client.force_login(user("ALDR"))
    page = client.get("/reports/quarterly-volumes/").text
    assert CHECKED in follow(client, follow(client, page, "3.252000"), "Volume on 29 Mar 2026")
    assert "30 \N{DIVISION SIGN} 90" in follow(client, page, "0.333")
    keys = {"reporting_group": "advanced import"}
    text = "\n".join(ReportExplanation(report, actor("ALDR"), "volume_mwh", keys).evidence(40))
    assert "Volume on 2026-01-14: 1.207 MWh" in text
    assert "BRCH" not in text
    printed, keys = StringIO(), ("supplier_id=BRCH", "reporting_group=advanced export")
    arguments = ("quarterly-volumes", "volume_mwh", *keys, "--date", "2026-02-01")
    call_command("explain", *arguments, stdout=printed)
    assert "Volume of BRCH in 2026-Q1, advanced export: 0.4 MWh" in printed.getvalue()
