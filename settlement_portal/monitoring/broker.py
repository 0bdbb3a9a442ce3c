"""What we ask of Redis besides carrying Celery's tasks: who is working, and how much waits."""

import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from functools import cache

import redis
from django.conf import settings
from redis.backoff import NoBackoff
from redis.retry import Retry

QUEUES = ("default", "runs")
#: A scheduler is counted as workers are, under this in place of a queue's name.
SCHEDULER = "scheduler"
#: It sends a task every ten seconds, so one that has been silent for this long is stuck.
SILENCE_SECONDS = 60


@cache
def client() -> redis.Redis:
    """One quick retry mends a connection to a restarted server. More would hold up requests."""
    return redis.Redis.from_url(
        settings.REDIS_URL, socket_connect_timeout=2, socket_timeout=5, retry=Retry(NoBackoff(), 1)
    )


def waiting(queue: str) -> int:
    """How many tasks no worker has taken yet."""
    return client().llen(queue)


def workers(queue: str) -> int:
    """How many lasting workers serve a queue. One that a command starts for itself is left out."""
    [(_, count)] = client().pubsub_numsub(_channel(queue))
    return count


def is_served(queue: str) -> bool:
    with suppress(redis.RedisError):
        return workers(queue) > 0
    return False


def schedulers() -> int:
    """How many are connected, or 0 if none has sent a task lately."""
    return workers(SCHEDULER) if client().exists(_channel(SCHEDULER)) else 0


def note_scheduled(**_: object) -> None:
    with suppress(redis.RedisError):
        client().set(_channel(SCHEDULER), "sending", ex=SILENCE_SECONDS)


def announce(queues: Iterable[str]) -> None:
    """Count this process among the workers, by a subscription that ends the moment it does."""
    channels = [_channel(queue) for queue in queues]

    def stay_subscribed() -> None:
        while True:
            with suppress(redis.RedisError, OSError), client().pubsub() as subscription:
                subscription.subscribe(*channels)
                while True:
                    subscription.get_message(timeout=20)
                    subscription.ping()
                    subscription.get_message(timeout=5)
            time.sleep(1)

    threading.Thread(target=stay_subscribed, name="announce", daemon=True).start()


def _channel(queue: str) -> str:
    # Channels are common to all of a server's databases.
    return f"settlement-portal:{client().get_connection_kwargs().get('db', 0)}:workers:{queue}"
