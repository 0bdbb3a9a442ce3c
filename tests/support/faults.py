"""Ways to catch a run or a load in the middle, so that a fault is sure to strike it there."""

import random
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from django.db import Error, connections

from calculations.models.runs import Run
from settlement_portal.servers.processes import wait_until


@contextmanager
def holding(lock: str) -> Iterator[None]:
    """Hold one of the product's advisory locks, on a connection of our own."""
    other = connections.create_connection("default")
    try:
        other.cursor().execute("SELECT pg_advisory_lock(hashtextextended(%s, 0))", [lock])
        yield
    finally:
        with suppress(Error):  # closing alone would let go a moment later
            other.cursor().execute("SELECT pg_advisory_unlock_all()")
        other.close()


@contextmanager
def unpublishable(day: object) -> Iterator[None]:
    """Runs of the day can do everything but appear."""
    with holding(f"run:{day}"):
        yield


def await_a_moment(run: Run, chance: random.Random) -> None:
    """Return at some point after the run has pinned its inputs."""
    parts_done = chance.randint(0, 8)

    def reached() -> bool:
        run.refresh_from_db()
        assert not run.is_finished, run.error
        return bool(run.pins) and len(run.parts_done) >= min(parts_done, run.parts)

    assert wait_until(reached, 120)
    time.sleep(chance.uniform(0, 0.1))
