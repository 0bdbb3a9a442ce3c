"""Workers that share only PostgreSQL, Redis and an S3 store, all on this machine's loopback."""

import logging
from contextlib import ExitStack
from datetime import timedelta

import fsspec
import pytest
from django.utils import timezone

from calculations import runs, sweeping
from calculations.storage import store
from calculations.store.files import StoreError
from settlement_portal import broker, identity
from settlement_portal.servers.processes import wait_until
from tests.support import settled
from tests.support.commands import Installation, own_servers
from tests.support.faults import await_a_moment, unpublishable
from tests.support.worker import discard_waiting_tasks


@pytest.fixture
def s3_store(monkeypatch, settings, chance):
    from moto.server import ThreadedMotoServer

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = ThreadedMotoServer(ip_address="127.0.0.1", port=0, verbose=False)
    server.start()
    for name, value in {
        "AWS_ENDPOINT_URL": "http://{}:{}".format(*server.get_host_and_port()),
        "AWS_ACCESS_KEY_ID": "test",
        "AWS_SECRET_ACCESS_KEY": "test",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_CONFIG_FILE": "/dev/null",
        "AWS_SHARED_CREDENTIALS_FILE": "/dev/null",
        "AWS_EC2_METADATA_DISABLED": "true",
        "no_proxy": "127.0.0.1",
    }.items():
        monkeypatch.setenv(name, value)
    for name in ("AWS_PROFILE", "AWS_ENDPOINT_URL_S3"):
        monkeypatch.delenv(name, raising=False)
    bucket = f"settlement-{chance.getrandbits(32)}"
    fsspec.filesystem("s3").mkdir(bucket)
    settings.STORE_URL = f"s3://{bucket}/store"
    yield settings.STORE_URL
    fsspec.get_filesystem_class("s3").clear_instance_cache()
    server.stop()


def test_three_workers_one_killed_midway_give_the_same_bytes_as_one(
    undisturbed, market, s3_store, transactional_db, settings, tmp_path, chance, monkeypatch
):
    monkeypatch.setattr(runs, "PATIENCE", timedelta(seconds=1))
    shared = {
        **own_servers(),
        "SETTLEMENT_PORTAL_STORE_URL": s3_store,
        "SETTLEMENT_PORTAL_RUN_THREADS": "1",
    }
    identity.establish()
    discard_waiting_tasks()
    others = broker.workers("runs")
    with ExitStack() as stack:
        machines = [stack.enter_context(Installation(tmp_path / n, **shared)) for n in "abc"]
        workers = [
            each.start_python("-m", "settlement_portal.servers.worker", "runs") for each in machines
        ]
        settled.load(market)
        settled.cut_into_parts()
        assert wait_until(lambda: broker.workers("runs") == others + 3, 200)

        with unpublishable(settled.DAY):
            run = runs.request_run(settled.DAY)
            await_a_moment(run, chance)
            chance.choice(workers).kill()
        assert settled.exported(runs.wait(run)) == undisturbed

    stray = store().write_bytes("results/stray", "parquet", b"nobody's")
    for days in (2, 8):
        sweeping.sweep(timezone.now() + timedelta(days=days))
    with pytest.raises(StoreError, match="is missing"):
        store().read_bytes(stray)
    assert settled.exported(run) == undisturbed

    for folder in (settings.HOME.store, *(machine.home.store for machine in machines)):
        assert not list(folder.iterdir())
