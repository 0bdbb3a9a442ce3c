"""Work that kills its worker is given up. Work that only shared a worker's fate is not."""

import io
import signal
import threading
from datetime import timedelta

import pytest
from django.db import OperationalError, connection
from django.db.models import F

from calculations.lifecycle import runs
from calculations.tasks.turns import one_at_a_time
from registers import uploads
from registers.models.attempts import OpenAttempt
from registers.models.notifications import Notification
from registers.operations import attempts
from registers.operations.sql import execute, fetch
from settlement_portal.servers.processes import wait_until
from tests.support import settled
from tests.support.faults import unpublishable
from tests.support.market import actor
from tests.support.settled import DAY


def died(work, times=1):
    """What a worker that is killed leaves behind."""
    for _ in range(times):
        OpenAttempt.objects.create(work=work, worker="gone:1")


def waiting_to_publish():
    return {row["pid"] for row in fetch("SELECT pid FROM pg_locks WHERE NOT granted")}


def reduce_attempts():
    return OpenAttempt.objects.filter(work__contains="reduce")


def test_a_run_is_failed_by_deaths_but_not_by_a_deployment_or_a_lost_database(
    market, worker, monkeypatch
):
    monkeypatch.setattr(runs, "PATIENCE", timedelta(seconds=1))
    settled.load(market)
    worker.wait_until_idle()

    def reach_the_end(run):
        def reached():
            runs.offer(run.pk)
            return wait_until(waiting_to_publish, 2)

        assert wait_until(reached, 120)
        assert reduce_attempts().count() == 1

    def end_the_wait():
        for pid in waiting_to_publish():  # a backend that waits does not see its client go
            execute(f"SELECT pg_terminate_backend({pid}, 60000)")

    with unpublishable(DAY):
        run = runs.request_run(DAY)
        reach_the_end(run)
        end_the_wait()
        reach_the_end(run)

        worker.process.send(signal.SIGTERM)
        assert wait_until(lambda: not reduce_attempts().exists(), 60)
        worker.kill_and_replace()
        end_the_wait()
        reach_the_end(run)

        worker.kill_and_replace()
        end_the_wait()
        died(reduce_attempts().get().work, times=2)

    assert runs.wait(run).status == "failed"
    assert '"reduce" could not be done. It was tried 3 times, and its worker died' in run.error
    assert Notification.objects.get(subject=f"{run} failed").body == run.error
    assert not reduce_attempts().exists()


def test_deaths_from_before_the_database_restarted_count_for_less(db):
    died("work", times=attempts.MOST)
    OpenAttempt.objects.update(began_at=F("began_at") - timedelta(days=1))
    with attempts.attempt("work"):
        pass
    assert not OpenAttempt.objects.exists()

    died("work", times=attempts.MOST_ACROSS_RESTARTS)
    OpenAttempt.objects.update(began_at=F("began_at") - timedelta(days=1))
    with pytest.raises(attempts.GivenUp), attempts.attempt("work"):
        pass


def test_a_task_that_keeps_failing_rests_and_analysts_are_told_once(db):
    errors = [OperationalError("away")] * 4 + [ValueError("wrong")] * 3

    @one_at_a_time
    def report(*, day):
        if errors:
            raise errors.pop(0)

    while errors:
        with pytest.raises(type(errors[0])):
            report(day=1)
    for _ in range(2):
        report(day=1)
    assert attempts.has_failed("report 1")
    assert "3 times. The last ended with: wrong" in Notification.objects.get().body

    OpenAttempt.objects.update(began_at=F("began_at") - 2 * attempts.FIRST_REST)
    report(day=1)
    assert not OpenAttempt.objects.exists()


def test_an_upload_that_kills_its_workers_fails_and_says_so(db, client):
    sender = actor()
    upload = uploads.receive(io.BytesIO(b"party_id"), sender, table="parties", name="p.csv", size=8)
    died(f"upload {upload.pk}", times=attempts.MOST)

    uploads.process(upload.pk)

    client.force_login(sender.user)
    assert "send it in smaller parts" in client.get(upload.get_absolute_url()).text
    assert uploads.waiting() == []
    assert "its worker died" in Notification.objects.get().body


def test_work_whose_worker_died_is_next_done_alone(transactional_db):
    order = []

    def suspect():
        with attempts.attempt("suspect"):
            order.append("suspect")
        connection.close()

    died("suspect")
    thread = threading.Thread(target=suspect)
    with attempts.attempt("sound"):
        thread.start()
        assert wait_until(lambda: order or attempts._company._waiting_to_be_alone, 60)
        order.append("sound")
    thread.join()
    assert order == ["sound", "suspect"]
