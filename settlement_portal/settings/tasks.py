"""Celery."""

from celery.schedules import crontab

from . import environment
from .data import HOME, REDIS_URL

CELERY_BROKER_URL = REDIS_URL.replace("unix://", "redis+socket://", 1)
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
# Celery would otherwise accept any certificate from a rediss:// server.
CELERY_BROKER_USE_SSL = REDIS_URL.startswith("rediss://") and {"ssl_cert_reqs": "required"}

# A task is only a prompt to look in PostgreSQL for work, and its outcome is written there too. So
# there is no result backend, and a task may be lost or delivered twice without harm.
CELERY_TASK_IGNORE_RESULT = True
CELERY_TASK_ACKS_LATE = True
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_WORKER_CANCEL_LONG_RUNNING_TASKS_ON_CONNECTION_LOSS = False

# Runs have a queue and workers of their own, so that they never hold up uploads and validation.
CELERY_TASK_DEFAULT_QUEUE = "default"
CELERY_TASK_QUEUES = {name: {"exchange": name, "routing_key": name} for name in ("default", "runs")}
CELERY_TASK_ROUTES = {"calculations.tasks.*": {"queue": "runs"}}

# How many tasks a worker does at once. Polars spreads each over every core as well.
RUN_THREADS = environment.number("RUN_THREADS", 2)
TASK_THREADS = environment.number("TASK_THREADS", 4)
# Polars hangs in a child forked after its first use.
CELERY_WORKER_POOL = "threads"
CELERY_WORKER_CONCURRENCY = RUN_THREADS + TASK_THREADS
# How far runs give way to pages, as for `nice`: against one busy process, 3 leaves a run a third of
# a core, and 10 a tenth. The demo's are too small to be in the way.
RUN_NICENESS = environment.number("RUN_NICENESS", 0 if HOME.is_throwaway else 3, least=0)
LATE_RUN_MINUTES = environment.number("LATE_RUN_MINUTES", 30)

#: Seconds between prompts, or a time of day in Great Britain.
_SCHEDULE = {
    "calculations.tasks.runs.resume": 10,
    "calculations.tasks.runs.complete_reports": 10,
    "calculations.tasks.runs.tidy": crontab(minute=40),
    "calculations.tasks.periodic.make_due_reports": crontab(hour=3, minute=30),
    "calculations.tasks.runs.chase_coming_runs": crontab(minute=10),
    "calculations.tasks.schedule.refresh": 10,
    "calculations.tasks.schedule.send_digests": 60,
    "calculations.tasks.schedule.start_due_runs": 300,
    "calculations.tasks.summaries.catch_up": 60,
    "calculations.tasks.trading.check_credit": 1800,
    "registers.tasks.notifications.send_emails": 60,
    "registers.tasks.uploads.tend_uploads": 300,
    "registers.tasks.validation.validate_changes": 60,
    "registers.tasks.validation.validate_everything": crontab(hour=0, minute=10),
    "settlement_portal.tasks.clear_expired_sessions": crontab(hour=4, minute=0),
    "settlement_portal.tasks.report_late_runs": 60,
    "settlement_portal.tasks.sweep_store": crontab(hour=14, minute=20),
}
CELERY_TIMEZONE = "Europe/London"
CELERY_BEAT_SCHEDULE = {
    # A frequent prompt lapses when the next is due, so none pile up behind a busy worker.
    task: {
        "task": task,
        "schedule": when,
        "options": {"expires": when} if type(when) is int else {},
    }
    for task, when in _SCHEDULE.items()
}
