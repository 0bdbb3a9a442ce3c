"""`/health/`: whether the installation can do its work."""

import logging
from collections.abc import Callable

from django.db import connection
from django.http import HttpRequest, JsonResponse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from settlement_portal.celery import app
from settlement_portal.installation import disks, identity
from settlement_portal.monitoring import broker

logger = logging.getLogger(__name__)

PING_SECONDS = 3


@require_safe
@never_cache
def health(request: HttpRequest) -> JsonResponse:
    answers = checks()
    return JsonResponse(answers, status=200 if all(answers.values()) else 503)


def checks() -> dict[str, bool]:
    """Each is true if all is well. The log says why one is not."""
    answers = {"database": _answers(_database), "broker": _answers(broker.client().ping)}
    return answers | {
        "worker": answers["broker"] and _answers(_workers),
        "scheduler": answers["broker"] and _answers(broker.schedulers),
        "disk": _answers(_disks),
        "store": _answers(lambda: _store(can_compare=answers["database"])),
    }


def _answers(probe: Callable[[], object]) -> bool:
    try:
        return bool(probe())
    except Exception as error:  # however a server fails, the report is the same
        logger.warning("A health probe failed: %s", error)
        return False


def _database() -> bool:
    """It answers, and is neither a standby nor made read-only, as some are when they fill."""
    with connection.cursor() as cursor:
        cursor.execute("SELECT current_setting('transaction_read_only') = 'off'")
        return cursor.fetchone()[0]


def _disks() -> bool:
    disks.require_room()
    return True


def _store(*, can_compare: bool) -> bool:
    """It answers, and is still this database's, which it is not if its disk is unmounted."""
    marked, ours = identity.of_store(), identity.of_database() if can_compare else None
    if ours and ours.identity != marked:
        raise identity.Mismatch("The store is not this database's.")
    return True


def _workers() -> bool:
    """Every queue has a worker, and one of them replies."""
    return all(map(broker.workers, broker.QUEUES)) and app.control.ping(
        timeout=PING_SECONDS, limit=1
    )
