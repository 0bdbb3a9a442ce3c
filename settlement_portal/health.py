"""`/health/`: whether the database, the broker and a worker answer."""

import logging
from collections.abc import Callable

from django.db import connection
from django.http import HttpRequest, JsonResponse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from settlement_portal import broker
from settlement_portal.celery import app

logger = logging.getLogger(__name__)

PING_SECONDS = 3


@require_safe
@never_cache
def health(request: HttpRequest) -> JsonResponse:
    answers = {"database": _answers(_database), "broker": _answers(broker.client().ping)}
    answers["worker"] = answers["broker"] and _answers(_workers)
    return JsonResponse(answers, status=200 if all(answers.values()) else 503)


def _answers(probe: Callable[[], object]) -> bool:
    try:
        return bool(probe())
    except Exception as error:  # however a server fails, the report is the same
        logger.warning("A health probe failed: %s", error)
        return False


def _database() -> bool:
    with connection.cursor() as cursor:
        cursor.execute("SELECT true")
        return cursor.fetchone()[0]


def _workers() -> bool:
    """Every queue has a worker, and one of them replies."""
    return all(map(broker.workers, broker.QUEUES)) and app.control.ping(
        timeout=PING_SECONDS, limit=1
    )
