"""Counts attempts at a piece of work, so that what kills its worker is not offered for ever.

An attempt is not counted if its worker was told to stop, or if the database was away or busy.
"""

import os
import socket
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import timedelta

from django.db import Error, InterfaceError, OperationalError, connection
from django.db.models.functions import Now

from registers.models.attempts import OpenAttempt
from registers.models.notifications import Topic
from registers.operations.notifications import notify_analysts
from registers.operations.sql import fetch, turn

MOST = 3
#: A restart of PostgreSQL excuses earlier attempts, unless the work keeps taking it down too.
MOST_ACROSS_RESTARTS = 10
#: A task that was given up is tried once more after this long, and then after twice as long.
FIRST_REST = timedelta(hours=1)
KEPT_FOR = timedelta(days=60)
#: SQLSTATEs of a lost connection, a deadlock, a lock that was not had and a shutdown.
_PASSING_STATES = ("08", "40", "55P03", "57P")

#: Attempts of this process that do not count, and that it has not yet been able to delete.
_excused: set[int] = set()
_stopping = threading.Event()


class GivenUp(Exception):
    """The work has had its attempts. The message says how they ended, and what to do."""


def is_outage(error: BaseException) -> bool:
    """Whether the database was away or busy, which says nothing about the work."""
    state = getattr(error.__cause__, "sqlstate", None)
    return isinstance(error, OperationalError | InterfaceError) and (
        state is None or state.startswith(_PASSING_STATES)
    )


@contextmanager
def attempt(work: str, *, rests: bool = False) -> Iterator[None]:
    """Count an attempt, or raise `GivenUp`. Hold the work's `turn`, and be in no transaction.

    Work that `rests` is given up only for a while.
    """
    delete_excused()
    record = _record_of(work)
    if record.is_spent and not (rests and record.is_rested):
        raise GivenUp(record.message)
    with _company.joined(alone=any(not each.error for each in record.attempts)):
        own = OpenAttempt.objects.create(work=work, worker=worker_name()).pk
        if _stopping.is_set():
            excuse(os.getpid())
        try:
            yield
        except BaseException as error:
            if is_outage(error) or isinstance(error, KeyboardInterrupt | SystemExit):
                _excused.add(own)
                with suppress(Error):
                    delete_excused()
            else:
                with suppress(Error):
                    OpenAttempt.objects.filter(pk=own).update(error=str(error) or repr(error))
            raise
        _excused.update([own, *(each.pk for each in record.attempts)])
        with suppress(Error):
            delete_excused()


@contextmanager
def in_turn(work: str, *, wait: bool = False) -> Iterator[bool]:
    """Whether to do a task now: no worker is on it, and it is not resting after its attempts."""
    with turn(work, wait=wait) as ours:
        if ours:
            delete_excused()
            record = _record_of(work)
            if record.is_spent and not any(each.told for each in record.attempts):
                again = "It will be tried again after an hour, and then less and less often."
                subject, body = f"The task {work} keeps failing", f"{record.message} {again}"
                notify_analysts(subject, body, topic=Topic.RUN_FAULTS)
                OpenAttempt.objects.filter(work=work).update(told=True)
            if not record.is_spent or record.is_rested:
                with attempt(work, rests=True):
                    yield True
                return
        yield False


def work_name(task: str, arguments: Mapping[str, object]) -> str:
    return " ".join([task.rpartition(".")[2], *(str(arguments[n]) for n in sorted(arguments))])


def has_failed(work: str) -> bool:
    """Whether a task's last attempt raised an error, or it has been given up."""
    attempts = list(OpenAttempt.objects.filter(work=work).order_by("pk"))
    return bool(attempts and (attempts[-1].error or attempts[-1].told))


def forget(prefix: str) -> None:
    """Drop the attempts at work that is no longer wanted."""
    OpenAttempt.objects.filter(work__startswith=prefix).delete()


def forget_old() -> None:
    OpenAttempt.objects.filter(began_at__lt=Now() - KEPT_FOR).delete()


def worker_name(pid: int | None = None) -> str:
    return f"{socket.gethostname()}:{pid or os.getpid()}"


def excuse(pid: int) -> None:
    """A process of this machine is being stopped, so what it has in hand is not to blame."""
    OpenAttempt.objects.filter(worker=worker_name(pid), error="", told=False).delete()


def excuse_this_worker() -> None:
    """For a signal handler, whose own thread may be in the middle of a query."""

    def apart() -> None:
        with suppress(Error):
            excuse(os.getpid())
        connection.close()

    _stopping.set()
    thread = threading.Thread(target=apart, daemon=True)
    thread.start()
    thread.join(5)


def delete_excused() -> None:
    if ids := set(_excused):
        OpenAttempt.objects.filter(pk__in=ids).delete()
        _excused.difference_update(ids)


@dataclass(frozen=True)
class _Record:
    """The attempts so far, judged by the database's clock."""

    attempts: list[OpenAttempt]
    is_spent: bool = False
    is_rested: bool = False

    @property
    def message(self) -> str:
        count, error = len(self.attempts), self.attempts[-1].error
        if error:
            return f"It was tried {count} times. The last ended with: {error}"
        return (
            f"It was tried {count} times, and its worker died on the last. The usual cause is too "
            "little memory: give the worker more, or set SETTLEMENT_PORTAL_RUN_THREADS=1."
        )


def _record_of(work: str) -> _Record:
    attempts = list(OpenAttempt.objects.filter(work=work).order_by("pk"))
    if len(attempts) < MOST:
        return _Record(attempts)
    (clock,) = fetch("SELECT clock_timestamp() AS now, pg_postmaster_start_time() AS started")
    counted = sum(bool(each.error) or each.began_at > clock["started"] for each in attempts)
    rest = FIRST_REST * 2 ** min(len(attempts) - MOST, 8)
    return _Record(
        attempts,
        is_spent=counted >= MOST or len(attempts) >= MOST_ACROSS_RESTARTS,
        is_rested=clock["now"] - attempts[-1].began_at > rest,
    )


class _Company:
    """Work whose worker once died is next done alone, so that no other shares the blame twice."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._threads: dict[int, bool] = {}
        self._waiting_to_be_alone = 0

    @contextmanager
    def joined(self, *, alone: bool) -> Iterator[None]:
        me = threading.get_ident()
        if me in self._threads:  # it is part of other work
            yield
            return
        with self._changed:
            self._waiting_to_be_alone += alone
            self._changed.wait_for(lambda: not self._threads if alone else self._is_open())
            self._waiting_to_be_alone -= alone
            self._threads[me] = alone
        try:
            yield
        finally:
            with self._changed:
                del self._threads[me]
                self._changed.notify_all()

    def _is_open(self) -> bool:
        return not self._waiting_to_be_alone and not any(self._threads.values())


_company = _Company()
