"""The Celery app. Its options are in `settings/tasks.py`."""

import os

from celery import Celery, signals

from settlement_portal import counters, logs

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "settlement_portal.settings")

app = Celery("settlement_portal")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
# Celery's current app is per thread: without this, a web server's threads would find no broker.
app.set_default()

signals.before_task_publish.connect(logs.pass_request_id)
signals.task_prerun.connect(logs.enter_task)
signals.task_postrun.connect(logs.leave_task)
signals.task_postrun.connect(counters.count_task)


@signals.setup_logging.connect
def _keep_django_logging(**_: object) -> None:
    """Celery leaves logging alone if anything listens to this signal."""
