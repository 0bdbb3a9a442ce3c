"""Celery's scheduler. It keeps no state, since each task it sends works out what is due."""

import os

import django

from settlement_portal.celery import app

if __name__ == "__main__":
    os.environ["CELERY_SKIP_CHECKS"] = "1"  # they would import every page
    django.setup()
    app.Beat(scheduler_cls="celery.beat:Scheduler", quiet=True, redirect_stdouts=False).run()
