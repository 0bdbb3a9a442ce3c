"""Work is bounded, and goes no further than it must, as an operator sees it: by the command."""

import json
import signal
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from urllib.error import HTTPError

import polars as pl
import psutil
import pytest

from calculations.lifecycle import runs
from calculations.models.runs import Run
from calculations.models.schedule import Progress, StaleDay
from calculations.publication import results
from calculations.reports.statements import public
from registers.domain import calendar
from registers.models.submissions import Change
from registers.models.tables.metering import MeteringSystem
from registers.operations.sql import execute, fetch
from settlement_portal.monitoring import broker
from settlement_portal.servers.processes import wait_until
from tests.support import trading_day as t
from tests.support.commands import Installation
from tests.support.faults import unpublishable
from tests.support.runs import run_here
from tests.support.trading_day import DAY
from tests.support.worker import discard_waiting_tasks

#: `manage.py` on a machine whose clock is an hour ahead.
AHEAD = (
    "import runpy, time, time_machine; time_machine.travel(time.time() + 3600).start(); "
    "runpy.run_path('manage.py', run_name='__main__')"
)


@pytest.fixture
def site(transactional_db, no_worker, settings):
    t.send(**{name: rows.to_dicts() for name, rows in t.market().items()})
    discard_waiting_tasks()
    with Installation(settings.HOME.path) as site:
        yield site
    discard_waiting_tasks()


def waiting_for_locks():
    return [row["pid"] for row in fetch("SELECT pid FROM pg_locks WHERE NOT granted")]


def runs_workers(command):
    children = psutil.Process(command.pid).children()
    return [each for each in children if each.status() != "zombie" and "runs" in each.cmdline()]


def move(folder, msid, llf_id):
    """A file that gives a meter another LLF id."""
    path = folder / msid / "metering_systems.csv"
    path.parent.mkdir()
    meter = t.market()["metering_systems"].filter(msid=msid)
    meter.with_columns(llf_id=pl.lit(llf_id)).write_csv(path)
    return path


def test_a_run_that_kills_three_workers_fails_and_says_why(site):
    def at_the_last_step():
        for run in Run.objects.all():
            runs.offer(run.pk)  # sooner than the command would
        return wait_until(waiting_for_locks, 1)

    with unpublishable(DAY):
        command = site.start("run", "--date", DAY)
        for _ in range(3):
            assert wait_until(at_the_last_step, 120)
            (worker,) = runs_workers(command)
            worker.kill()
            for pid in waiting_for_locks():  # a backend that waits does not see its client go
                execute(f"SELECT pg_terminate_backend({pid}, 60000)")
        runs.offer(Run.objects.get().pk)
        out, errors = command.communicate(timeout=120)
    assert (command.returncode, out, Run.objects.get().status) == (1, "", "failed")
    assert "It was tried 3 times, and its worker died on the last" in errors


@pytest.fixture
def slow_to_write_llf_8(transactional_db):
    execute(
        """CREATE FUNCTION dawdle() RETURNS trigger LANGUAGE plpgsql
            AS 'BEGIN PERFORM pg_sleep(1); RETURN NULL; END';
        CREATE TRIGGER dawdle AFTER INSERT OR UPDATE ON metering_systems
            FOR EACH ROW WHEN (new.llf_id = '8') EXECUTE FUNCTION dawdle()"""
    )
    yield
    execute("DROP FUNCTION dawdle CASCADE")


def test_a_preview_that_is_stuck_holds_up_no_other_load(slow_to_write_llf_8, site, tmp_path):
    preview = site.start("load", move(tmp_path, t.WORKS, "8"), "--dry-run")
    assert wait_until(
        lambda: fetch("SELECT FROM pg_stat_activity WHERE wait_event = 'PgSleep'"), 120
    )
    preview.send_signal(signal.SIGSTOP)
    assert fetch("SELECT FROM pg_locks WHERE relation = 'metering_systems'::regclass")

    site.environment["SETTLEMENT_PORTAL_LOCK_SECONDS"] = "1"
    assert "1 changed" in site.run("load", move(tmp_path, t.TOWN, "9")).stdout
    preview.send_signal(signal.SIGCONT)
    assert "1 changed" in preview.communicate(timeout=120)[0]
    stored = dict(MeteringSystem.objects.values_list("msid", "llf_id"))
    assert stored == {t.WORKS: "1", t.TOWN: "9"}


def test_the_web_server_leaves_a_large_days_prices_to_a_worker_that_is_not_starved(site):
    when = {"settlement_date": DAY, "settlement_period": 1}
    actions = [
        {"action_id": f"A{n}", "volume": 1, "price": 60, **when} for n in range(public.PROMPT_ROWS)
    ]
    t.send(adjustment_actions=actions)
    discard_waiting_tasks()
    del site.environment["SETTLEMENT_PORTAL_RUN_NICENESS"]
    web = site.start("serve", "--port", "0", "--only", "web")
    address = web.stdout.readline().removeprefix("Serving at ").strip()
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    page = urllib.request.Request(f"{address}prices/?date={DAY}", None, {"Accept": "text/html"})

    def status(_):
        try:
            return direct.open(page).status
        except HTTPError as error:
            return error.code

    with ThreadPoolExecutor(4) as visitors:
        assert set(visitors.map(status, range(4))) == {202}
    assert broker.waiting("runs") == 1
    assert b"No worker is running" in direct.open(page).read()

    workers = site.start("serve", "--only", "worker")
    assert workers.stdout.readline() == "Running: worker\n"
    # Against one busy process, Linux leaves it 1 / (1 + 1.25 ** niceness) of a core.
    niceness = runs_workers(workers)[0].nice() - psutil.Process().nice()
    assert 1 / (1 + 1.25**niceness) > 1 / 3
    prices = json.load(direct.open(f"{address}api/v1/public/system-prices/?settlement_date={DAY}"))
    assert float(prices["results"][0]["system_price"]) == 60
    for command in (web, workers):
        command.terminate()
    assert [command.wait(120) for command in (web, workers)] == [0, 0]


def test_only_the_day_that_a_change_can_move_is_settled_again_whatever_the_clocks_say(
    site, tmp_path
):
    earlier = DAY - timedelta(days=3)
    factors = tmp_path / "line_loss_factors.csv"
    t.market()["line_loss_factors"].with_columns(llf_id=pl.lit("2"), factor=1.25).write_csv(factors)
    notice = tmp_path / "parameters.csv"
    notice.write_text("name,value,effective_from\npair_notice_working_days,3,2020-01-01\n")
    meter = t.market()["metering_systems"].filter(msid=t.TOWN)
    spells = [
        meter.with_columns(effective_to=DAY - calendar.DAY),
        meter.with_columns(effective_from=DAY, llf_id=pl.lit("2")),
    ]
    pl.concat(spells).write_csv(meters := tmp_path / "metering_systems.csv")

    assert site.start_python("-c", AHEAD, "load", factors).wait(120) == 0
    for day in (earlier, DAY):
        run_here(day)
    site.run("load", notice, meters)
    serve = site.start("serve", "--only", "worker", "--only", "scheduler")

    def has_caught_up():
        noted = Progress.objects.filter(refreshed_to=Change.objects.latest("id").id).exists()
        return noted and not StaleDay.objects.exists() and not Run.objects.unfinished().exists()

    assert wait_until(has_caught_up, 180)
    serve.terminate()
    refreshes = Run.objects.filter(run_type=Run.Type.INDICATIVE)
    assert [(run.settlement_date, run.status) for run in refreshes] == [(DAY, "published")]
    volumes = results.read(refreshes[0], "supplier_consumption").filter(settlement_period=1)
    assert volumes["uncorrected_mwh"].sum() == 2 + 8 * 1.25
    assert serve.wait(120) == 0
