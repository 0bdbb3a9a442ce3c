"""The answer to a request that a server or a disk will not let us do: 503, and why."""

import errno
import logging
import sys
from collections.abc import Iterator

import redis
from django.db import InterfaceError, OperationalError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.views.defaults import server_error as error_page
from kombu.exceptions import OperationalError as BrokerError
from psycopg import errors

from registers.file_systems import StoreUnavailable
from settlement_portal.installation import identity, poolers

logger = logging.getLogger(__name__)

NOT_ANSWERING = "A server that the portal needs is not answering. Try again in a minute."
NO_ROOM = "The portal has no room to save anything. Try again once its operator has made some."
WRONG_STORE = "The portal is not connected to its own files. Its operator must put that right."
BUSY = "Other work is changing the same records, so nothing was saved. Try again in a minute."
SHARED_SESSIONS = "The portal's database is behind an unfit pooler. Its operator must change that."
OUR_FAULT = "The fault is ours and has been logged. A change is saved whole or not at all."

_FULL = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS}
#: Polars and `tempfile` give no error number.
_FULL_IN_WORDS = ("No space left on device", "Disk quota exceeded", "No usable temporary directory")


def advice(error: BaseException | None) -> str | None:
    """What to tell the user, if the error is an outage and not a fault of ours."""
    causes = list(_causes(error))
    if any(map(_is_for_want_of_room, causes)):
        return NO_ROOM
    if any(isinstance(each, identity.Mismatch) for each in causes):
        return WRONG_STORE
    if any(isinstance(each, poolers.SharedSessions) for each in causes):
        return SHARED_SESSIONS
    if any(isinstance(each, errors.LockNotAvailable) for each in causes):
        return BUSY
    down = (StoreUnavailable, OperationalError, InterfaceError, redis.RedisError, BrokerError)
    return NOT_ANSWERING if any(isinstance(each, down) for each in causes) else None


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__


def _is_for_want_of_room(error: BaseException) -> bool:
    return (
        isinstance(error, errors.DiskFull | errors.ReadOnlySqlTransaction)
        or getattr(error, "errno", None) in _FULL
        or any(words in str(error) for words in _FULL_IN_WORDS)
    )


def answer(request: HttpRequest, error: BaseException | None) -> HttpResponse | None:
    if (said := advice(error)) is None:
        return None
    logger.error("A request could not be done: %s", error)
    if _is_for_the_api(request):
        response: HttpResponse = JsonResponse({"detail": said, "faults": []}, status=503)
    else:  # without the request, whose user and menu are in the database
        response = render(None, "503.html", {"advice": said}, status=503)
    response["Retry-After"] = 60
    return response


def server_error(request: HttpRequest) -> HttpResponse:
    """For what is raised outside a view too, as when the session cannot be read."""
    if response := answer(request, sys.exception()):
        return response
    if _is_for_the_api(request):
        return JsonResponse({"detail": OUR_FAULT, "faults": []}, status=500)
    return error_page(request)


def _is_for_the_api(request: HttpRequest) -> bool:
    return request.path_info.startswith("/api/v1/")
