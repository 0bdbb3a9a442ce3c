"""Break things on real servers. Nothing acknowledged is lost, nothing partial is seen, and the
results are those of an undisturbed run."""

import os
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from datetime import timedelta
from pathlib import Path
from resource import RLIMIT_FSIZE, setrlimit

import psutil
import pytest
from django.contrib.auth import get_user
from django.contrib.auth.models import User
from django.db import Error, connection, connections

from calculations.lifecycle import runs
from calculations.models.runs import Result, Run
from calculations.models.stored_files import ReadingFile
from registers.domain import calendar
from registers.frames import read
from registers.models.submissions import Submission
from registers.operations.submission import COMMIT_LOCK
from settlement_portal.servers import postgres, valkey
from settlement_portal.servers.processes import wait_until
from tests.support import market as registers
from tests.support import settled
from tests.support.commands import Installation
from tests.support.faults import await_a_moment, holding, unpublishable
from tests.support.settled import DAY, exported

linux_only = pytest.mark.skipif(not psutil.LINUX, reason="it limits another process's files")


@pytest.fixture(autouse=True)
def _impatient(monkeypatch, undisturbed):
    monkeypatch.setattr(runs, "PATIENCE", timedelta(seconds=1))


@pytest.fixture
def loaded(market, worker):
    settled.load(market)
    settled.cut_into_parts()


@contextmanager
def run_in_progress(chance, while_waiting=None):
    """A run caught at a seeded moment, and waited for afterwards."""
    with unpublishable(DAY):
        run = runs.request_run(DAY)
        await_a_moment(run, chance)
        yield run
        assert runs.latest(DAY) is None
        assert not Result.objects.exists()
    runs.wait(run, while_waiting)


def test_a_worker_killed_during_a_run(loaded, worker, chance, undisturbed):
    with run_in_progress(chance) as run:
        worker.kill_and_replace()
    assert exported(run) == undisturbed


def test_redis_wiped_during_a_run(loaded, servers, chance, undisturbed):
    def supervise(_):
        """As `serve` and `run` do. Celery may end a worker that loses Redis with tasks in hand."""
        servers.revive()

    with run_in_progress(chance, supervise) as run:
        valkey.stop(servers.home)
        asked_meanwhile = runs.request_run(DAY)
        servers.revive()
    assert exported(run) == exported(runs.wait(asked_meanwhile, supervise)) == undisturbed
    servers.wait_until_ready()


def test_two_runs_of_a_day_with_every_task_delivered_twice(loaded, worker, chance, undisturbed):
    both = [runs.request_run(DAY), runs.request_run(DAY)]
    tasks = [(run.pk, part) for run in both for part in (None, *range(settled.PARTS))] * 2
    chance.shuffle(tasks)
    for task in tasks:
        runs.offer(*task)
    assert [exported(runs.wait(run)) for run in both] == [undisturbed, undisturbed]

    published = list(Run.objects.filter(run_type="SF").order_by("id").values())
    runs.offer(both[0].pk)
    worker.wait_until_idle()
    assert list(Run.objects.filter(run_type="SF").order_by("id").values()) == published


def test_a_change_made_while_a_run_is_reading(loaded, chance, undisturbed):
    meter = read("metering_systems").filter(energised=True, direction="import")["msid"][-1]
    noon = f"{calendar.period_start(DAY, 25):%Y-%m-%dT%H:%MZ}"
    take = read("gsp_group_takes").drop("submission_id").row(-1, named=True)
    with run_in_progress(chance) as run:
        registers.load(
            readings=[{"meter_id": meter, "period_start": noon, "kwh": "40", "quality": "A"}],
            gsp_group_takes=[take | {"mwh": take["mwh"] * 2}],
        )
    assert exported(run) == undisturbed
    assert exported(runs.wait(runs.request_run(DAY))) != undisturbed


def restart_postgres(servers, chance):
    postgres.running(servers.home).stop(chance.choice([signal.SIGINT, signal.SIGKILL]))
    servers.revive()
    connections.close_all()


def test_postgres_restarted_during_a_run(loaded, servers, chance, undisturbed):
    run = runs.request_run(DAY)
    await_a_moment(run, chance)
    restart_postgres(servers, chance)
    assert exported(runs.wait(run)) == undisturbed


def test_postgres_restarted_during_a_load(market, worker, servers, chance, undisturbed):
    def load():
        try:
            settled.load(market)
        finally:
            connections.close_all()

    def is_writing():
        with connection.cursor() as cursor:
            cursor.execute("SELECT 1 FROM pg_stat_activity WHERE backend_xid IS NOT NULL")
            return cursor.fetchone()

    with ThreadPoolExecutor() as pool:
        with holding(COMMIT_LOCK):
            loading = pool.submit(load)
            assert wait_until(is_writing, 60)
            time.sleep(chance.uniform(0, 1))
            restart_postgres(servers, chance)
        assert isinstance(loading.exception(), Error)
    assert not Submission.objects.exists()
    assert not ReadingFile.objects.exists()
    assert read("parties").is_empty()

    settled.load(market)
    assert exported(runs.wait(runs.request_run(DAY))) == undisturbed


@contextmanager
def no_room(process: psutil.Process, chance):
    """Writes fail part of the way through a file, as they do when the disk fills."""
    before = process.rlimit(psutil.RLIMIT_FSIZE)
    process.rlimit(psutil.RLIMIT_FSIZE, (chance.randrange(1, 3000), before[1]))
    try:
        yield
    finally:
        process.rlimit(psutil.RLIMIT_FSIZE, before)


@linux_only
def test_the_disk_full_during_a_run(loaded, worker, settings, chance, undisturbed):
    with no_room(psutil.Process(worker.process.pid), chance):
        run = runs.wait(runs.request_run(DAY))
        worker.wait_until_idle()
    assert (run.status, runs.latest(DAY)) == ("failed", None)
    assert "File too large" in run.error
    assert not list(settings.HOME.store.rglob("*.partial"))
    assert exported(runs.wait(runs.retry(run))) == undisturbed


def test_the_disk_full_during_a_load(market, transactional_db, settings, chance):
    limit = (chance.randrange(100, 3000),) * 2
    # Python would cache half of a compiled module, and then fail to import it.
    with Installation(settings.HOME.path, PYTHONDONTWRITEBYTECODE="1") as site:
        load = site.start("load", market, preexec_fn=lambda: setrlimit(RLIMIT_FSIZE, limit))
        out, errors = load.communicate()
    assert (load.returncode, out) == (1, "")
    assert errors.endswith("File too large\n")
    assert "Traceback" not in errors
    assert not Submission.objects.exists()


@linux_only
def test_postgres_unable_to_write_during_a_load(market, worker, chance, undisturbed):
    """Its data files cannot grow, or its log cannot be written and it crashes and recovers."""
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_backend_pid()")
        backend = psutil.Process(cursor.fetchone()[0])
    limit = chance.randrange(1, 30_000)
    owner = backend.uids().real, backend.gids().real
    as_owner = dict(zip(("user", "group"), owner, strict=True)) if os.geteuid() == 0 else {}
    subprocess.run(["prlimit", f"--pid={backend.pid}", f"--fsize={limit}"], check=True, **as_owner)
    with pytest.raises(Error):
        settled.load(market)

    def answers():
        connection.close()
        with suppress(Error):
            return Submission.objects.count() >= 0

    assert wait_until(answers, 120)
    assert not Submission.objects.exists()
    assert not ReadingFile.objects.exists()
    settled.load(market)
    assert exported(runs.wait(runs.request_run(DAY))) == undisturbed


def test_with_redis_down_signing_in_says_so_and_reading_goes_on(db, client, servers):
    user = User.objects.create_user("analyst", password="right", is_staff=True)
    valkey.stop(servers.home)
    try:
        refused = client.post("/accounts/login/", {"login": "analyst", "password": "right"})
        assert not get_user(client).is_authenticated
        client.force_login(user)
        page, api = client.get("/registers/parties/"), client.get("/api/v1/parties/")
    finally:
        valkey.start(servers.home)
    assert (refused.status_code, page.status_code, api.status_code) == (503, 200, 503)
    assert "Try again in a minute" in refused.text
    assert "Try again in a minute" in api.json()["detail"]


def test_a_stored_file_is_named_when_it_is_damaged_or_missing(
    loaded, settings, chance, undisturbed
):
    name = chance.choice(ReadingFile.objects.filter(utc_date=DAY).order_by("id")).path
    file = Path(settings.STORE_URL, name)
    good = file.read_bytes()
    bad = bytearray(good)
    bad[chance.randrange(len(bad))] ^= 1

    for fault, strike in (("damaged", lambda: file.write_bytes(bad)), ("missing", file.unlink)):
        strike()
        run = runs.wait(runs.request_run(DAY))
        assert (run.status, runs.latest(DAY)) == ("failed", None)
        assert f"{name} is {fault}" in run.error
    file.write_bytes(good)
    assert exported(runs.wait(runs.retry(run))) == undisturbed
