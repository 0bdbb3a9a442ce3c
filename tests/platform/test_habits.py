"""What somebody who knows Django and Celery types first, and slips in the two addresses."""

import signal
import subprocess
from pathlib import Path

import pytest

from calculations.lifecycle import runs
from settlement_portal.errors import CannotProceed
from settlement_portal.monitoring import broker
from settlement_portal.servers.processes import wait_until
from settlement_portal.settings import server_urls
from tests.support import market as m
from tests.support.commands import ROOT, Installation
from tests.support.runs import DAY, day_of_readings
from tests.support.worker import discard_waiting_tasks

SECRET = "hunter2"


@pytest.mark.parametrize(
    ("read", "url"),
    [
        *(
            (server_urls.database, url)
            for url in (
                f"host=db password={SECRET}",
                f"mysql://me:{SECRET}@db/portal",
                f"postgres://me:{SECRET}@db:port/portal",
                f"postgres://me:{SECRET}/x@db/portal",
                f"postgres://me:12/{SECRET}@db/portal",
                f"postgres://me:12#{SECRET}@db/portal",
                f"postgres://me:12?{SECRET}@db/portal",
                f"postgres://me:[{SECRET}@db/portal",
                f"postgres://me:{SECRET}@db",
                f"postgres://me:{SECRET}@db/portal?ssl_mode=require",
            )
        ),
        *(
            (server_urls.redis_url, url)
            for url in (
                f":{SECRET}@cache:6379",
                f"redis://:{SECRET}@cache:port/0",
                f"redis://:{SECRET}@cache/zero",
                f"redis://:1/{SECRET}@cache/0",
                f"redis://:{SECRET}@cache/0?colour=red",
                f"redis://:{SECRET}@cache/0?socket_timeout=soon",
            )
        ),
    ],
)
def test_a_malformed_address_is_named_and_not_quoted(read, url):
    variable = "DATABASE_URL" if read is server_urls.database else "REDIS_URL"
    with pytest.raises(CannotProceed, match=f"^{variable} .* Write it like") as refusal:
        read(url)
    assert SECRET not in str(refusal.value)


def test_sound_addresses_are_taken():
    found = server_urls.database("postgresql://me:a%2Fb@c@db:6432/portal?sslmode=verify-full")
    assert (found["PASSWORD"], found["HOST"], found["NAME"]) == ("a/b@c", "db", "portal")
    assert server_urls.database("postgres:///portal?host=/run/postgresql")["NAME"] == "portal"
    for url in ("redis://cache", "rediss://me:a%40b@cache:6380/3", "unix:///run/r.sock?db=1"):
        assert server_urls.redis_url(url) == url


@pytest.mark.parametrize("variable", ["DATABASE_URL", "REDIS_URL"])
def test_a_command_says_so_with_no_traceback(tmp_path, variable):
    with Installation(tmp_path, **{variable: f"me:{SECRET}@nowhere"}) as site:
        said = site.run("upgrade", status=1).stderr
        celery = site.start_python("-m", "celery", "-A", "settlement_portal", "worker")
        assert celery.communicate(timeout=120)[1] == said
    assert said.startswith(f"{variable} does not begin with")
    assert (said.count("\n"), SECRET in said) == (1, False)


def test_djangos_commands_work_or_point_to_ours(tmp_path):
    with Installation(tmp_path) as site:
        assert "System check identified no issues" in site.run("check").stdout
        assert "settlement-portal upgrade" in site.run("migrate", status=2).stderr
        assert "make test" in site.run("test", status=2).stderr


def test_a_plain_celery_worker_takes_every_queue(transactional_db, settings):
    m.load_market()
    m.load(readings=day_of_readings(m.IMPORT_1, 1))
    discard_waiting_tasks()
    before = [broker.workers(queue) for queue in broker.QUEUES]
    with Installation(settings.HOME.path) as site:
        quiet = dict.fromkeys(("stdout", "stderr"), subprocess.DEVNULL)
        worker = site.start_python("-m", "celery", "-A", "settlement_portal", "worker", **quiet)
        counted = [count + 1 for count in before]
        assert wait_until(lambda: list(map(broker.workers, broker.QUEUES)) == counted, 120)
        assert runs.wait(runs.request_run(DAY)).status == "published"
        worker.send_signal(signal.SIGKILL)


@pytest.mark.parametrize(
    "files", [("*.env", "systemd/**/*.*"), ("Dockerfile", "compose.yaml")], ids=["units", "compose"]
)
def test_each_way_to_deploy_sets_the_home_once(files):
    found = (file for pattern in files for file in Path(ROOT, "deploy").glob(pattern))
    text = "".join(file.read_text() for file in found if file.is_file())
    assert text.count("SETTLEMENT_PORTAL_HOME") == 1
