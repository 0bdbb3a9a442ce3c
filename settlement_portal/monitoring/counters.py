"""Counts of requests and tasks, kept in Redis so that one scrape covers every process."""

from contextlib import suppress
from typing import Any

import redis
from django.utils.encoding import force_str

from settlement_portal.monitoring import broker

#: Upper bounds, in seconds, of the histogram of response times.
BUCKETS = ("0.025", "0.05", "0.1", "0.25", "0.5", "1", "2.5", "5", "10", "30", "+Inf")


def count_request(route: str, status: int, seconds: float) -> None:
    bucket = next(bound for bound in BUCKETS if seconds <= float(bound))
    _add(
        ("requests", f"{route} {status}", 1),
        ("request_seconds", bucket, 1),
        ("request_seconds", "sum", seconds),
    )


def count_task(task: Any, state: str | None = None, **_: object) -> None:
    _add(("tasks", f"{task.name} {(state or 'unknown').lower()}", 1))


def read(counter: str) -> dict[str, float]:
    counts = broker.client().hgetall(_key(counter))
    return {force_str(labels): float(count) for labels, count in sorted(counts.items())}


def _add(*amounts: tuple[str, str, float]) -> None:
    """A count is never worth failing a request for."""
    with suppress(redis.RedisError), broker.client().pipeline(transaction=False) as pipeline:
        for counter, labels, amount in amounts:
            pipeline.hincrbyfloat(_key(counter), labels, amount)
        pipeline.execute()


def _key(counter: str) -> str:
    return f"settlement-portal:counters:{counter}"
