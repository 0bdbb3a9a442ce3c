"""No wait for a lock is endless, a preview holds none, and a pooler may not share them."""

import os
import shutil
import socket
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from threading import Event

import pytest
from django.conf import settings
from django.db import connection, connections

from registers import patience
from registers.models.tables.metering import MeteringSystem
from registers.operations import submission
from registers.operations.sql import fetch
from settlement_portal.errors import CannotProceed
from settlement_portal.installation import upgrades
from settlement_portal.servers import postgres
from settlement_portal.servers.processes import wait_until
from tests.support import market as m
from tests.support.commands import Installation
from tests.support.faults import holding
from tests.support.runs import day_of_readings

PGBOUNCER = shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin")
PARTY = "party_id,name,roles\nALDR,Alder,supplier\n"


@pytest.fixture
def impatient(transactional_db, settings):
    settings.LOCK_SECONDS = 1
    connection.close()
    yield
    connection.close()


def test_a_command_gives_up_on_a_lock_and_says_what_to_do(transactional_db, tmp_path):
    (tmp_path / "parties.csv").write_text(PARTY)
    site = Installation(settings.HOME.path, SETTLEMENT_PORTAL_LOCK_SECONDS="1")
    with site, holding("parties"):
        said = site.run("load", tmp_path / "parties.csv", status=1).stderr
    assert "Other work has held the same records for 1 seconds" in said
    assert "Traceback" not in said


def test_a_request_an_upgrade_and_a_home_give_up_too(impatient, client, monkeypatch):
    client.force_login(m.user())
    party = {"party_id": "ALDR", "name": "Alder", "roles": ["supplier"]}
    with holding("parties"):
        answer = client.post("/api/v1/parties/", [party], content_type="application/json")
    assert answer.status_code == 503
    assert "Other work is changing the same records" in answer.json()["detail"]

    other = connections.create_connection("default")
    other.cursor().execute("SELECT pg_advisory_lock(hashtext('schema'))")
    with pytest.raises(CannotProceed, match="upgrading or restoring"), upgrades.schema_lock():
        pass
    other.close()

    monkeypatch.setenv("SETTLEMENT_PORTAL_LOCK_SECONDS", "1")
    home = settings.HOME
    with home.lock("x"), pytest.raises(CannotProceed, match="Stop it if"), home.lock("x"):
        pass


def test_a_requests_connection_waits_less_than_a_workers(transactional_db):
    def limit():
        connection.close()
        return fetch("SHOW lock_timeout")[0]["lock_timeout"]

    with patience.answering():
        assert limit() == "20s"
    assert limit() == "10min"


def test_a_preview_holds_up_nobody_and_gives_way_on_the_same_row(impatient, settings, monkeypatch):
    m.load_market()
    impact_of, paused, go_on = submission.impact_of, Event(), Event()

    def pausing(work, **how):
        if work.submission.reason == "slow":
            paused.set()
            assert go_on.wait(60)
        return impact_of(work, **how)

    def send(meter, **how):
        try:
            return m.send(
                m.actor(),
                metering_systems=[m.row("metering_systems", msid=meter, llf_id="999")],
                readings=day_of_readings(meter, 1),
                parameters=[
                    {"name": "voll", "value": "1", "effective_from": f"20{meter[-2:]}-01-01"}
                ],
                **how,
            )
        finally:
            connection.close()

    m.user()
    monkeypatch.setattr(submission, "impact_of", pausing)
    with ThreadPoolExecutor() as pool:
        preview = pool.submit(send, m.IMPORT_1, dry_run=True, reason="slow")
        assert wait_until(lambda: paused.is_set() or (preview.done() and preview.result()), 60)
        try:
            assert not fetch("SELECT FROM pg_locks WHERE locktype = 'advisory'")
            assert send(m.BIRCH_IMPORT).submission
        finally:
            go_on.set()
        assert preview.result().tables["metering_systems"].changed == 1

        settings.LOCK_SECONDS = 60
        paused.clear()
        go_on.clear()
        saving = pool.submit(send, m.IMPORT_1, reason="slow")
        assert paused.wait(60)
        preview = pool.submit(send, m.IMPORT_1, dry_run=True)
        waits = "SELECT transactionid, virtualtransaction FROM pg_locks WHERE NOT granted"
        tries = set()
        assert wait_until(lambda: tries.update(map(str, fetch(waits))) or len(tries) > 1, 60)
        go_on.set()
        assert saving.result().submission
        assert preview.result().tables["metering_systems"].unchanged == 1
    assert MeteringSystem.objects.filter(llf_id="999").count() == 2


@contextmanager
def pgbouncer():
    """The port of a pooler on loopback, with a database named after each of its modes."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    sockets = postgres.socket_folder(settings.HOME)
    target = f"host={sockets} port=5432 dbname={postgres.DATABASE} user={postgres.USER}"
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        Path(folder).chmod(0o755)
        ini = Path(folder, "pgbouncer.ini")
        ini.write_text(
            "[databases]\n"
            + "".join(
                f"{mode} = {target} pool_mode={mode}\n" for mode in ("session", "transaction")
            )
            + f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\n"
            "auth_type = any\nunix_socket_dir =\n"
        )
        ini.chmod(0o644)
        owner = sockets.stat()
        as_owner = {"user": owner.st_uid, "group": owner.st_gid} if os.geteuid() == 0 else {}
        pooler = subprocess.Popen([PGBOUNCER, ini], **as_owner)

        def listens():
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", port)) == 0

        try:
            assert wait_until(listens, 60)
            yield port
        finally:
            pooler.kill()
            pooler.wait()


@pytest.mark.skipif(not PGBOUNCER, reason="pgbouncer is not installed")
def test_a_pooler_is_refused_in_transaction_mode_and_works_in_session_mode(
    transactional_db, tmp_path
):
    (tmp_path / "parties.csv").write_text(PARTY)
    with pgbouncer() as port:

        def load(mode, status):
            url = f"postgres://{postgres.USER}@127.0.0.1:{port}/{mode}"
            with Installation(settings.HOME.path, DATABASE_URL=url) as site:
                return site.run("load", tmp_path / "parties.csv", status=status)

        refusal = load("transaction", 1).stderr
        assert "Set its pool_mode to session" in refusal
        assert "Traceback" not in refusal
        assert "1 added" in load("session", 0).stdout
