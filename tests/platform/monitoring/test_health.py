"""What `/health/`, the metrics and the API say when a part has stopped or a disk is full."""

import errno
import json
import os
import signal
import subprocess
import urllib.error
import urllib.request
from contextlib import suppress

import psutil
import pytest
from django.db import OperationalError, connection

from settlement_portal.accounts import tokens
from settlement_portal.accounts.teams import Team
from settlement_portal.monitoring import broker, health, outages
from settlement_portal.servers import postgres
from settlement_portal.servers.processes import wait_until
from tests.support import market as m
from tests.support.commands import Installation
from tests.support.runs import day_of_readings

WELL = dict.fromkeys(("database", "broker", "worker", "scheduler", "disk", "store"), True)


def ask(address, token="", body=None):
    """The status and the text of a real server's answer."""
    headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
    request = urllib.request.Request(address, body and json.dumps(body).encode(), headers)
    try:
        answer = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request)
    except urllib.error.HTTPError as error:
        answer = error
    with answer:
        return answer.status, answer.read().decode()


@pytest.fixture
def small_disk(tmp_path):
    """A disk of its own, and a way to fill it. Without one, writes are limited to a byte."""
    (folder := tmp_path / "disk").mkdir()
    command = ["mount", "-t", "tmpfs", "-o", "size=8m", "tmpfs", folder]
    is_mounted = os.geteuid() == 0 and not subprocess.run(command, check=False).returncode

    def fill(site):
        if is_mounted:
            with suppress(OSError):
                (folder / "filler").write_bytes(bytes(9 << 20))
            return
        for process in site.processes():
            if "settlement_portal.servers.web" in process.cmdline():
                process.rlimit(psutil.RLIMIT_FSIZE, (1, 1))

    yield folder, fill
    if is_mounted:
        subprocess.run(["umount", "--lazy", folder], check=True)


@pytest.mark.skipif(not psutil.LINUX, reason="it fills a disk by means of Linux's")
def test_a_missing_scheduler_a_full_disk_and_a_stopped_database(
    transactional_db, settings, small_disk
):
    m.load_market()
    token, (folder, fill) = tokens.issue(Team.of(""), "test", "analyst", 1, m.user()), small_disk
    variables = {"STORE_URL": str(folder), "METRICS_TOKEN": "watch", "LEAST_FREE_MB": "1"}
    variables |= {"WEB_PROCESSES": "1"}
    variables = {f"SETTLEMENT_PORTAL_{name}": value for name, value in variables.items()}
    with Installation(settings.HOME.path, **variables) as site:
        parts = ("--only", "web", "--only", "worker", "--port", "0")
        serve = site.start("serve", *parts, stderr=subprocess.DEVNULL)
        address = serve.stdout.readline().removeprefix("Serving at ").strip()

        def faults():
            status, text = ask(f"{address}health/")
            found = {name for name, is_well in json.loads(text).items() if not is_well}
            assert (json.loads(text).keys(), status) == (WELL.keys(), 503 if found else 200)
            return found

        assert faults() == {"scheduler"}
        assert "portal_schedulers 0" in ask(f"{address}metrics/", "watch")[1]
        scheduler = site.start("serve", "--only", "scheduler", stderr=subprocess.DEVNULL)
        assert scheduler.stdout.readline() == "Running: scheduler\n"
        assert faults() == set()

        fill(site)
        assert faults() == {"disk"}
        assert 'healthy{check="disk"} 0' in ask(f"{address}metrics/", "watch")[1]
        status, text = ask(f"{address}api/v1/readings/", token, day_of_readings(m.IMPORT_1, 1))
        assert (status, json.loads(text)["detail"]) == (503, outages.NO_ROOM)

        scheduler.terminate()
        scheduler.wait(60)
        serve.send_signal(signal.SIGSTOP)  # or it would start the database again at once
        postgres.stop(settings.HOME)
        try:
            status, text = ask(f"{address}api/v1/parties/", token)
            assert (status, json.loads(text)["detail"]) == (503, outages.NOT_ANSWERING)
            assert ask(f"{address}prices/")[0] == 503
            assert 'healthy{check="database"} 0' in ask(f"{address}metrics/", "watch")[1]
            assert {"database", "scheduler"} <= faults()
        finally:
            postgres.start(settings.HOME)
            connection.close()
            serve.send_signal(signal.SIGCONT)


def test_unhealthy_when_no_worker_answers(client, db, monkeypatch):
    monkeypatch.setattr(health, "PING_SECONDS", 0.1)
    response = client.get("/health/")
    assert response.status_code == 503
    assert response.json() == WELL | {"worker": False, "scheduler": False}


def test_a_scheduler_that_is_connected_but_sends_nothing_does_not_count(db, monkeypatch):
    monkeypatch.setattr(broker, "workers", lambda _: 1)
    monkeypatch.setattr(broker, "SILENCE_SECONDS", 1)
    broker.note_scheduled()
    assert broker.schedulers() == 1
    assert wait_until(lambda: broker.schedulers() == 0, 30)


def test_analysts_alone_are_told_at_home_what_has_stopped(client, db, settings):
    m.load_market()
    client.force_login(m.user())
    assert "A disk is nearly full" not in client.get("/").text
    settings.LEAST_FREE_MB = 10**12
    stoppages = ("No scheduler is running", "A disk is nearly full")
    assert all(words in client.get("/").text for words in stoppages)
    client.force_login(m.user("ALDR"))
    assert not any(words in client.get("/").text for words in stoppages)


def test_a_disk_is_full_before_its_last_byte(client, db, settings, monkeypatch):
    monkeypatch.setattr(health, "PING_SECONDS", 0.1)
    settings.LEAST_FREE_MB = 10**12
    assert not client.get("/health/").json()["disk"]


@pytest.mark.parametrize(
    ("error", "status", "said"),
    [
        (OperationalError("gone"), 503, outages.NOT_ANSWERING),
        (OSError(errno.ENOSPC, "full"), 503, outages.NO_ROOM),
        (ZeroDivisionError(), 500, outages.OUR_FAULT),
    ],
)
def test_the_api_answers_in_json_though_the_fault_is_outside_its_view(
    client, db, monkeypatch, error, status, said
):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr("settlement_portal.audit.record", fail)
    token = tokens.issue(Team.of(""), "test", "analyst", 1, m.user())
    client.raise_request_exception = False
    answer = client.post("/api/v1/amsids/", headers={"Authorization": f"Bearer {token}"})
    assert (answer.status_code, answer.json()) == (status, {"detail": said, "faults": []})
