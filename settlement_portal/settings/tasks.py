"""Celery."""

from typing import Any

from . import environment
from .data import REDIS_URL

CELERY_BROKER_URL = REDIS_URL.replace("unix://", "redis+socket://", 1)
CELERY_RESULT_BACKEND = CELERY_BROKER_URL
CELERY_TASK_IGNORE_RESULT = True

# Runs have a queue and workers of their own, so that they never hold up uploads and validation.
CELERY_TASK_DEFAULT_QUEUE = "default"
CELERY_TASK_ROUTES = {"calculations.tasks.runs.*": {"queue": "runs"}}

CELERY_TASK_ACKS_LATE = True
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_BROKER_CONNECTION_MAX_RETRIES = None

CELERY_BEAT_SCHEDULE: dict[str, dict[str, Any]] = {}

# How many tasks a worker does at once. Polars spreads each over every core as well.
RUN_THREADS = environment.number("RUN_THREADS", 2)
TASK_THREADS = environment.number("TASK_THREADS", 4)
