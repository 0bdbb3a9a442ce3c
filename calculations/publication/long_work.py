"""Work that is too long for a request. A worker is asked for it, once, and the request says so."""

import threading
import time
from collections.abc import Callable
from urllib.parse import quote

from celery.canvas import Signature
from django.conf import settings
from django.core.cache import cache
from kombu.exceptions import OperationalError

from calculations.engine.inputs import Inputs
from calculations.engine.trading.stage import is_traded
from registers import patience
from registers.operations import attempts

#: The largest market that is settled while a page waits.
PROMPT_METERS, PROMPT_TRADED_UNITS = 100_000, 200
#: A task may be lost. One that is only slow is passed over when it comes again.
ASK_AGAIN_SECONDS = 60
#: How long the request that asks a worker waits for it.
WAIT_SECONDS = 3.0
#: A program may not know to ask again, so it waits for longer, on at most half of the threads.
PROGRAM_WAIT_SECONDS = 100.0
_waiting_programs = threading.Semaphore(max(1, settings.WEB_THREADS // 2))


class NotReady(Exception):
    """A worker has been asked for what the request needs."""


class Failed(NotReady):
    """The worker could not do it."""


class ForAWorker(Exception):
    """The request needs long work that is kept for nobody else, so a worker must answer it."""


def meters_in(inputs: Inputs) -> int:
    return sum(part.meters.rows for part in inputs.pins.registrations)


def traded_units_in(inputs: Inputs) -> int:
    return len(inputs.table("bm_units", inputs.day)) if is_traded(inputs) else 0


def is_small(inputs: Inputs) -> bool:
    return meters_in(inputs) <= PROMPT_METERS and traded_units_in(inputs) <= PROMPT_TRADED_UNITS


def not_in_a_request(inputs: Inputs) -> None:
    """Leave a request that would work on a large market to a worker."""
    if patience.is_answering() and not is_small(inputs):
        raise ForAWorker


def name_of(task: Signature) -> str:
    return attempts.work_name(task.task, task.kwargs)


def ask(task: Signature, slot: str = "") -> bool:
    """Send a task, unless it or another for the same slot has just been sent."""
    key = f"asked:{quote(slot or name_of(task))}"
    if not cache.add(key, True, ASK_AGAIN_SECONDS):
        return False
    try:
        task.apply_async(retry=False)
    except OperationalError:  # the broker is down, so the next visit must ask again
        cache.delete(key)
        return False
    return True


def free(slot: str) -> None:
    cache.delete(f"asked:{quote(slot)}")


def require(task: Signature, is_done: Callable[[], bool], slot: str = "") -> None:
    """Return once a worker has done a task, or raise `NotReady` if that is not soon enough."""
    seconds = WAIT_SECONDS if ask(task, slot) else 0
    if is_patient := patience.is_answering_a_program() and _waiting_programs.acquire(False):
        seconds = PROGRAM_WAIT_SECONDS
    limit = time.monotonic() + seconds
    try:
        while not is_done():
            if time.monotonic() >= limit:
                raise Failed if attempts.has_failed(name_of(task)) else NotReady
            time.sleep(0.2)
            if slot and not is_done():  # another's task may have had the slot until now
                ask(task, slot)
    finally:
        if is_patient:
            _waiting_programs.release()
