"""Celery's scheduler. It keeps no state, since each task it sends works out what is due."""

import gc
import os

import django

from settlement_portal.celery import app
from settlement_portal.interpreter import collect_sparingly, with_room

if __name__ == "__main__":
    os.environ["CELERY_SKIP_CHECKS"] = "1"  # they would import every page
    gc.disable()
    with_room(django.setup)
    collect_sparingly()
    app.Beat(scheduler_cls="celery.beat:Scheduler", quiet=True, redirect_stdouts=False).run()
