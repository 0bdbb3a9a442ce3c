"""Starting a run: what the console shows first, and what the command and the API warn of."""

from datetime import date, timedelta
from unittest import mock

import pytest
from axe_playwright_python.sync_playwright import Axe
from django.core.management import call_command
from django.utils import timezone
from playwright.sync_api import expect

from calculations.lifecycle import runs
from calculations.models.runs import Run
from calculations.scheduling import digests
from registers.domain import calendar
from registers.models.notifications import Notification
from tests.console.test_in_a_browser import WCAG, sign_in
from tests.support import market as m
from tests.support.pages import text_of
from tests.support.runs import DAY, day_of_readings, finish

START = "/admin/runs/start/"


def takes(day, periods=range(1, 49), **more):
    return [
        {"gsp_group": "_C", "settlement_date": day, "settlement_period": n, "mwh": "0.1"} | more
        for n in periods
    ]


def load_a_meter(day, **tables):
    m.load(
        parties=m.MARKET["parties"],
        bm_units=m.MARKET["bm_units"],
        metering_systems=[m.row("metering_systems", msid=m.IMPORT_1, effective_from="2020-01-01")],
        readings=day_of_readings(m.IMPORT_1, 100, day),
        line_loss_factors=[
            m.row("line_loss_factors", settlement_date=day, settlement_period=n)
            for n in calendar.periods(day)
        ],
        **tables,
    )


@pytest.fixture
def console(db, client):
    client.force_login(m.user())
    return client


def review(console, run_type, day=DAY):
    return console.post(START, {"day": day, "run_type": run_type})


def confirm(console, page, reason=""):
    sent = {field.name: field.value() or "" for field in page.context["form"]}
    return console.post(START, sent | {"reason": reason})


def test_rf_then_r1_then_a_day_with_no_inputs(page, transactional_db, client, password):
    day = timezone.localdate() - timedelta(days=7)
    empty = day + timedelta(days=1)
    load_a_meter(day)
    analyst = m.user()
    analyst.set_password(password)
    analyst.save()
    sign_in(page, "analyst", password)
    main, unusual = page.get_by_role("main"), page.get_by_role("region", name="What is unusual")

    def check(day, run_type):
        page.goto(START)
        page.get_by_label("Settlement Day").fill(day.isoformat())
        page.get_by_label("Type").select_option(run_type)
        page.get_by_role("button", name="Check the day").click()

    def go_on(reason):
        page.get_by_label("Reason").fill(reason)
        with mock.patch.object(runs, "offer"):  # it is settled here, for want of a worker
            page.get_by_role("button", name="Start the run").click()
            expect(main).to_contain_text(f"The reason given: {reason}")
        return finish(Run.objects.latest("pk"))

    check(day, "RF")
    expect(unusual).to_contain_text("Early. The RF run is not due until")
    expect(unusual).to_contain_text("The day has had no SF, R1, R2 or R3 run.")
    expect(main).to_contain_text("nor make SF, R1, R2, R3")
    page.get_by_role("button", name="Start the run").click()
    expect(page.get_by_role("alert")).to_contain_text("Say why it should go ahead")
    assert not Run.objects.exists()
    assert Axe().run(page, options=WCAG).response["violations"] == []
    final = go_on("A rehearsal")

    check(day, "R1")
    expect(unusual).to_contain_text("It comes after the day's RF run")
    expect(main).to_contain_text("RF: Final Reconciliation, the latest results")
    first = go_on("To compare")
    page.goto(f"/runs/{first.pk}/")
    expect(main).to_contain_text("These are not the day's latest results")
    page.goto("/runs/")
    expect(page.locator("tbody th a")).to_have_attribute("href", f"/runs/{final.pk}/")

    check(empty, "SF")
    expect(unusual).to_contain_text("No readings. No GSP Group Takes. No Line Loss Factors.")
    page.goto(f"/runs/{go_on('To see the defaults').pk}/")
    expect(page.get_by_role("listitem").filter(has_text="sums to its Take")).to_contain_text(
        "Not checked"
    )

    digests.send_digest(timezone.localdate())
    told = Notification.objects.get(party_id="ALDR", topic="runs")
    assert told.subject == "3 runs are published"
    _, overtaken, without_inputs = told.body.splitlines()
    assert "it does not replace the RF run" in overtaken
    assert "Short of inputs: No readings." in without_inputs
    client.force_login(m.user("ALDR"))
    theirs = text_of(client.get(f"/runs/{final.pk}/"))
    assert "The RF run is not due" in theirs
    assert "A rehearsal" not in theirs


def test_a_usual_run_needs_no_reason_and_a_second_click_starts_nothing(console):
    load_a_meter(DAY, gsp_group_takes=takes(DAY))
    page = review(console, "SF")
    assert "Nothing is unusual" in page.text
    assert not Run.objects.exists()
    assert confirm(console, page).status_code == 302
    again = text_of(confirm(console, page, "Twice"))
    assert "changed while this page was open" in again
    assert "Repeated. Another SF run of the day has been made or started." in again
    assert Run.objects.get().cautions == []
    assert "Cite it here" in confirm(console, review(console, "DF")).text


def test_takes_count_only_if_the_run_could_use_them(console):
    before = takes(DAY - timedelta(days=1), [1], gsp_group="_P")
    load_a_meter(DAY, gsp_group_takes=[*before, *takes(DAY, run_type="R1"), *takes(DAY, [1])])
    assert "Periods without a Take in _C, _P." in review(console, "SF").text
    assert "Periods without a Take in _P." in review(console, "R1").text


def test_a_run_is_cancelled_and_tried_again_unless_something_new_is_unusual(console):
    watch = confirm(console, review(console, "R1"), "A trial").url
    assert "Queued" in console.get(watch).text
    assert console.post(f"{watch}retry/").status_code == 404
    console.post(f"{watch}cancel/")
    console.post(f"{watch}retry/")
    first, second = Run.objects.order_by("id")
    assert (first.status, second.run_type, second.requested_by) == ("cancelled", "R1", m.user())
    assert second.reason == f"In place of run {first.pk}: A trial"
    assert "Another R1 run" in console.post(f"{watch}retry/").text
    assert Run.objects.count() == 2
    assert finish(second).status == "published"
    too_late = console.post(f"/admin/runs/{second.pk}/cancel/", follow=True)
    assert "had already finished" in too_late.text


def test_the_command_and_the_api_warn_and_go_on(console, capsys):
    load_a_meter(DAY)
    short = "Short of inputs: No GSP Group Takes."
    with (
        mock.patch("settlement_portal.management.settling.Settler._have_a_worker"),
        mock.patch.object(runs, "wait", lambda run, _: finish(run)),
    ):
        call_command("run", "--date", str(DAY))
    said, run = capsys.readouterr(), Run.objects.get()
    assert said.out == f"Published run {run.pk}: Initial Settlement run for 2026-06-17\n"
    assert f"2026-06-17: Warning. {short}" in said.err
    assert "Nothing to check for: Each GSP Group's allocated demand" in said.err
    outcomes = [each["outcome"] for each in console.get(f"/api/v1/runs/{run.pk}/").json()["checks"]]
    assert outcomes == [*["nothing_to_check"] * 4, "passed"]

    answer = console.post("/api/v1/runs/", {"settlement_date": DAY}, "application/json")
    assert (answer.status_code, answer.json()["status"]) == (202, "queued")
    repeated = "Repeated: Another SF run of the day has been made or started."
    assert (answer.json()["cautions"], answer.json()["warnings"]) == ([repeated, short], [])
    far = console.post("/api/v1/runs/", {"settlement_date": date(2099, 1, 1)}, "application/json")
    assert far.json()["cautions"][0] == "Early: The Settlement Day has not ended."
