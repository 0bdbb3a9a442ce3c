"""The Celery app. Its options are in `settings/tasks.py`."""

import os

from celery import Celery

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "settlement_portal.settings")

app = Celery("settlement_portal")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
# Celery's current app is per thread: without this, a web server's threads would find no broker.
app.set_default()
