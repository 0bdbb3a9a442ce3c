"""Workers that share only PostgreSQL, Redis and an S3 store, all on this machine's loopback."""

import io
import logging
from contextlib import ExitStack
from datetime import timedelta

import fsspec
import pytest
from django.utils import timezone

from calculations.ingest import sweeping
from calculations.ingest.storage import store
from calculations.lifecycle import execution, runs
from calculations.models.runs import Run
from calculations.store.files import StoreError
from registers import file_systems, uploads
from settlement_portal.installation import identity
from settlement_portal.monitoring import broker
from settlement_portal.servers.processes import wait_until
from tests.support import settled
from tests.support.commands import Installation, own_servers
from tests.support.faults import await_a_moment, unpublishable
from tests.support.flaky import relay_to
from tests.support.market import actor
from tests.support.worker import discard_waiting_tasks


@pytest.fixture
def relay():
    from moto.server import ThreadedMotoServer

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = ThreadedMotoServer(ip_address="127.0.0.1", port=0, verbose=False)
    server.start()
    with relay_to(server.get_host_and_port()) as relay:
        yield relay
    server.stop()


@pytest.fixture
def s3_store(relay, monkeypatch, settings, chance):
    for name, value in {
        "AWS_ENDPOINT_URL": "http://{}:{}".format(*relay.server_address),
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


def test_three_workers_one_killed_and_the_store_away_give_the_same_bytes_as_one(
    relay, undisturbed, market, s3_store, transactional_db, settings, tmp_path, chance, monkeypatch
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
            relay.drop_for(10)
        runs.wait(run)
        assert relay.dropped > 1
        assert settled.exported(run) == undisturbed

    stray = store().write_bytes("results/stray", "parquet", b"nobody's")
    for days in (2, 8):
        sweeping.sweep(timezone.now() + timedelta(days=days))
    with pytest.raises(StoreError, match="is missing"):
        store().read_bytes(stray)
    assert settled.exported(run) == undisturbed

    for folder in (settings.HOME.store, *(machine.home.store for machine in machines)):
        assert not list(folder.iterdir())


def test_the_run_command_outlasts_dropped_connections_to_the_store(
    relay, undisturbed, market, s3_store, transactional_db, no_worker, tmp_path
):
    identity.establish()
    settled.load(market)
    discard_waiting_tasks()
    shared = {**own_servers(), "SETTLEMENT_PORTAL_STORE_URL": s3_store}
    with Installation(tmp_path / "home", **shared) as site:
        command = site.start("run", "--date", settled.DAY)
        assert wait_until(Run.objects.exists, 120)
        relay.drop_for(600)
        assert wait_until(lambda: relay.dropped > 1, 120)
        relay.drop_for(0)
        out, errors = command.communicate(timeout=200)
    assert out.startswith("Published run"), errors
    assert settled.exported(Run.objects.get()) == undisturbed


def test_uploads_outlast_a_dropped_connection_and_a_long_outage_has_an_end(
    relay, s3_store, db, client, monkeypatch
):
    content = b"party_id,name,roles\nALDR,Alder,supplier\n"
    relay.drop_for(0.2)
    upload = uploads.receive(io.BytesIO(content), actor(), table="parties", name="p.csv", size=40)
    assert relay.dropped

    monkeypatch.setattr(file_systems, "SECONDS", 0.01)
    monkeypatch.setattr(file_systems, "REQUEST_SECONDS", 0.01)
    relay.drop_for(600)
    uploads.process(upload.pk)
    assert uploads.waiting() == [upload.pk]
    answer = client.get("/api/v1/public/system-prices/")
    assert (answer.status_code, answer["Retry-After"]) == (503, "60")
    run, statuses = Run.objects.create(settlement_date=settled.DAY), []
    for _ in range(4):
        execution.advance(run.pk)
        run.refresh_from_db()
        statuses.append(run.status)
    assert statuses == ["queued", "queued", "queued", "failed"]
    assert "tried 3 times. The last ended with: The store did not answer" in run.error

    relay.drop_for(0)
    uploads.process(upload.pk)
    upload.refresh_from_db()
    assert upload.status == "ready"
