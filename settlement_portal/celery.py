"""The Celery app. Its options are in `settings/tasks.py`.

Its signals make a plain `celery worker` or `celery beat` behave as those that `serve` starts do.
"""

import os
import sys
from contextlib import suppress
from typing import Any

from celery import Celery, Task, signals
from django.conf import settings
from django.db import DatabaseError, connection

from settlement_portal.errors import CannotProceed
from settlement_portal.monitoring import broker, counters, logs

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "settlement_portal.settings")


class GuardedTask(Task):
    def before_start(self, *_: object) -> None:
        _check_identity()


app = Celery("settlement_portal", task_cls=GuardedTask)
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
# Celery's current app is per thread: without this, a web server's threads would find no broker.
app.set_default()

signals.before_task_publish.connect(logs.pass_request_id)
signals.task_prerun.connect(logs.enter_task)
signals.task_postrun.connect(logs.leave_task)
signals.task_postrun.connect(counters.count_task)


def _check_identity() -> None:
    # It needs the models, which are not loaded yet.
    from settlement_portal.installation import identity

    identity.check_once()


@app.on_configure.connect
def _refuse_an_unusable_setting(**_: object) -> None:
    try:
        dir(settings)  # which reads them
    except CannotProceed as error:
        sys.exit(str(error))


@signals.worker_init.connect
def _refuse_to_start_on_another_store(**_: object) -> None:
    try:
        with suppress(DatabaseError, OSError):  # the first task will ask again
            _check_identity()
    except CannotProceed as error:
        sys.exit(str(error))
    finally:
        connection.close()


@signals.worker_shutting_down.connect
def _excuse_work_in_hand(**_: object) -> None:
    """It may be killed before it finishes, as in a deployment, and that is not the work's fault."""
    from registers.operations import attempts

    attempts.excuse_this_worker()


@signals.worker_ready.connect
def count_as_a_worker(sender: Any, **_: object) -> None:
    broker.announce(queue.name for queue in sender.task_consumer.queues)


@signals.beat_init.connect
def _count_as_a_scheduler(**_: object) -> None:
    broker.note_scheduled()
    signals.after_task_publish.connect(broker.note_scheduled)
    broker.announce([broker.SCHEDULER])


@signals.setup_logging.connect
def _keep_django_logging(**_: object) -> None:
    """Celery leaves logging alone if anything listens to this signal."""
