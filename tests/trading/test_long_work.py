"""Requests leave a large market to a worker, and get the answer that they would have made."""

import re

import pytest
from django.core.cache import cache

from calculations.engine import settlement
from calculations.engine.trading import indicative
from calculations.pages.analysis.explain import url_of
from calculations.publication import long_work, results
from calculations.reports.statements import credit, public
from registers.models.attempts import OpenAttempt
from settlement_portal.monitoring import broker
from tests.support.market import user
from tests.support.runs import run_here
from tests.support.trading_day import CALLED, DAY, send
from tests.support.worker import discard_waiting_tasks

PRICES = f"/api/v1/public/system-prices/?settlement_date={DAY}"


def make_large(monkeypatch):
    """Here the market is large, and to work on it is an error. The worker is as it was."""
    monkeypatch.setattr(long_work, "PROMPT_METERS", 0)
    monkeypatch.setattr(long_work, "PROMPT_TRADED_UNITS", 0)
    monkeypatch.setattr(long_work, "WAIT_SECONDS", 0)
    monkeypatch.setattr(long_work, "PROGRAM_WAIT_SECONDS", 0)
    monkeypatch.setattr(public, "PROMPT_UNITS", 0)
    for module, name in (
        (indicative, "indicative"),
        (settlement, "volume_table"),
        (credit, "positions"),
    ):
        monkeypatch.setattr(module, name, lambda *_: pytest.fail("The request did the work."))


def body(response):
    assert response.status_code == 200
    return re.sub(rb'(?<=csrfmiddlewaretoken" value=")\w+', b"", response.getvalue())


def test_a_worker_does_the_long_work_of_pages_and_routes(worker, loaded, client, monkeypatch):
    run = run_here(DAY)
    row = results.read(run, "bm_unit_volumes").row(0, named=True)
    figure = url_of(run, "bm_unit_volumes", "allocated_demand_mwh", row)
    keys = f"run={run.pk}&bm_unit_id={row['bm_unit_id']}&settlement_period=1"
    urls = [
        PRICES,
        f"/results/duos-volumes.csv?run={run.pk}",
        f"/trading/credit/?date={DAY}",
        figure,
        figure.replace("/?", ".txt?"),
        f"/api/v1/results/bm-unit-volumes/explain/?column=allocated_demand_mwh&{keys}",
    ]
    worker.wait_until_idle()
    client.force_login(user("SUPP"))
    at_once = [body(client.get(url)) for url in urls]
    run.results.filter(table="duos_volumes").delete()
    cache.clear()
    make_large(monkeypatch)

    for url in (*urls, f"{figure}&step=99"):
        asked = client.get(url)
        assert (url, asked.status_code, asked["Retry-After"]) == (url, 503, "5")
    worker.wait_until_idle()

    assert client.get(f"{figure}&step=99").status_code == 404
    client.force_login(user())
    assert client.get(f"/trading/credit/?date={DAY}").status_code == 503  # it is not the analyst's
    client.force_login(user("SUPP"))
    assert [body(client.get(url)) for url in urls] == at_once

    # A program that never asks twice still gets its answer, as it did from the first release.
    monkeypatch.setattr(long_work, "PROGRAM_WAIT_SECONDS", 100)
    assert body(client.get(urls[-1])) == at_once[-1]


def test_anonymous_requests_ask_for_one_day_at_a_time(loaded, client, monkeypatch):
    before = client.get(PRICES).json()
    when = {"settlement_date": DAY, "settlement_period": 1}
    send(price_adjustments=[{"market_price": 74, **when}])
    with monkeypatch.context() as large:
        make_large(large)
        discard_waiting_tasks()
        for url in (
            f"/prices/?date={DAY}",
            f"/prices/{CALLED}/?date={DAY}",
            f"/public/accepted-volumes/?date={DAY}",
            f"/prices/?date={DAY.replace(day=DAY.day + 1)}",
        ):
            page = client.get(url, headers={"Accept": "text/html"})
            assert (page.status_code, "Being worked out" in page.text) == (202, True)
        assert broker.waiting("runs") == 1
        discard_waiting_tasks()

        OpenAttempt.objects.create(work=f"work_out_public_day {DAY}", error="It broke.")
        assert "could not be worked out" in client.get(PRICES).json()["detail"]
    assert client.get(PRICES).json() != before
