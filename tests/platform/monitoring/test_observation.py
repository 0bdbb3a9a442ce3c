"""Logs, metrics and alerts."""

import json
from datetime import datetime, timedelta

import pytest
from django.http import HttpResponse
from django.urls import include, path
from django.utils import timezone
from prometheus_client.parser import text_string_to_metric_families

from calculations.models.runs import Run
from calculations.scheduling import timetable
from registers.models.notifications import Notification
from settlement_portal.celery import app
from settlement_portal.monitoring import lateness
from settlement_portal.tasks import report_late_runs
from tests.support.market import IMPORT_1, load
from tests.support.runs import DAY, day_of_readings

pytestmark = pytest.mark.urls(__name__)


def send_a_task(request):
    app.send_task("celery.accumulate")
    return HttpResponse()


urlpatterns = [path("send/", send_a_task, name="send"), path("", include("settlement_portal.urls"))]


def scrape(client):
    text = client.get("/metrics/", headers={"Authorization": "Bearer token"}).text
    return {
        (sample.name.removeprefix("settlement_portal_"), *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    }


def test_the_log_follows_a_request_into_its_task(client, worker):
    request_id = client.get("/send/")["X-Request-ID"]
    worker.wait_until_idle()
    entries = [json.loads(line) for line in worker.log().splitlines()]
    [done] = [entry for entry in entries if "succeeded" in entry["message"]]
    assert (done["request_id"], done["task"]) == (request_id, "celery.accumulate")


def test_metrics_count_requests_and_the_tasks_of_other_processes(client, worker, settings):
    settings.METRICS_TOKEN = "token"
    before = scrape(client)
    client.get("/send/")
    client.get("/send/")
    worker.wait_until_idle()
    after = scrape(client)
    rise = {key: value - before.get(key, 0) for key, value in after.items()}
    assert rise["requests_total", "send", "200"] == 2
    assert rise["tasks_total", "success", "celery.accumulate"] == 2
    assert rise["request_seconds_bucket", "+Inf"] == 3  # with the first scrape
    assert after["workers", "runs"] == 1


def test_metrics_need_their_token(client, db, settings):
    assert client.get("/metrics/", headers={"Authorization": "Bearer "}).status_code == 404
    settings.METRICS_TOKEN = "token"
    assert client.get("/metrics/", headers={"Authorization": "Bearer other"}).status_code == 401


def test_a_late_run_is_counted_and_the_analysts_are_told_once(client, db, settings):
    settings.METRICS_TOKEN = "token"
    for day, minutes in (("2026-06-16", 31), ("2026-06-17", 29)):
        asked = timezone.now() - timedelta(minutes=minutes)
        Run.objects.create(settlement_date=day, run_type="SF", requested_at=asked)
    report_late_runs()
    report_late_runs()
    assert Notification.objects.get().subject == "Initial Settlement run for 2026-06-16 is late"
    figures = scrape(client)
    assert figures["late_runs",] == 1
    assert (figures["runs", "queued"], figures["runs", "failed"]) == (2, 0)


def test_a_run_that_is_due_is_late_until_it_or_a_later_kind_is_published(db):
    def late(at):
        return [each.name for each in lateness.late_runs(datetime.fromisoformat(f"{at}+01:00"))]

    # The II run of Wednesday 17 June is due on the 23rd. Nothing starts it.
    load(readings=day_of_readings(IMPORT_1, 1))
    timetable.start_due_runs(datetime.fromisoformat("2026-06-17T12:00Z"))
    interim = "Interim Information run for 2026-06-{}".format
    assert (late("2026-06-23T00:29"), late("2026-06-23T00:31")) == ([], [interim(17)])
    # The 18th has no readings, so the calendar will not even try.
    Run.objects.create(settlement_date=DAY, run_type="II", status="failed")
    assert late("2026-06-24T09:00") == [interim(17), interim(18)]
    Run.objects.create(settlement_date=DAY, run_type="SF", status="published")
    assert late("2026-06-24T09:00") == [interim(18)]

    for _ in range(2):
        lateness.report(datetime.fromisoformat("2026-06-24T09:00Z"))
    assert Notification.objects.get(subject__endswith="late").link == "/calendar/2026-06-18/"


def test_every_scheduled_task_exists(settings):
    app.loader.import_default_modules()
    assert set(settings.CELERY_BEAT_SCHEDULE) <= set(app.tasks)
