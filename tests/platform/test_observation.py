"""Logs and metrics."""

import json

import pytest
from django.http import HttpResponse
from django.urls import include, path
from prometheus_client.parser import text_string_to_metric_families

from settlement_portal.celery import app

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
