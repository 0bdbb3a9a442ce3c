"""A Celery worker: `worker [--temporary] QUEUE...`.

It uses threads and never forks, because Polars hangs in a child forked after its first use.
Polars releases the interpreter's lock, so threads lose nothing.
"""

import gc
import os
import secrets
import sys
import warnings

import django
from celery import signals
from celery.exceptions import SecurityWarning
from django.conf import settings
from django.utils import timezone

from registers.domain import calendar
from settlement_portal.celery import app, count_as_a_worker
from settlement_portal.interpreter import collect_sparingly, with_room
from settlement_portal.monitoring import broker


def main(queues: list[str], *, temporary: bool) -> None:
    os.environ["CELERY_SKIP_CHECKS"] = "1"  # they would import every page
    warnings.simplefilter("ignore", SecurityWarning)  # about root and pickle; we take only JSON
    gc.disable()
    with_room(django.setup)
    if "runs" in queues:
        calendar.bank_holidays(timezone.now().year)  # slow the first time, so not in a run

    @signals.worker_ready.connect(weak=False)
    def ready(**_: object) -> None:
        collect_sparingly()

    if temporary:
        signals.worker_ready.disconnect(count_as_a_worker)

    app.Worker(
        hostname=f"{'-'.join(queues)}-{secrets.token_hex(4)}@{os.uname().nodename}",
        queues=queues,
        concurrency=settings.RUN_THREADS if "runs" in queues else settings.TASK_THREADS,
        quiet=True,
        redirect_stdouts=False,
        without_gossip=True,
        without_heartbeat=True,
        without_mingle=True,
    ).start()


if __name__ == "__main__":
    main(
        [name for name in sys.argv[1:] if name in broker.QUEUES],
        temporary="--temporary" in sys.argv,
    )
