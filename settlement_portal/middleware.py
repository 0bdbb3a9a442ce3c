"""What every request passes through."""

import logging
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from ipaddress import ip_address

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.utils.deprecation import MiddlewareMixin

from calculations.pages import by_a_worker, pending_work
from calculations.publication import long_work
from registers import patience
from settlement_portal.installation import identity
from settlement_portal.interpreter import with_room
from settlement_portal.monitoring import broker, counters, logs, outages

View = Callable[[HttpRequest], HttpResponse]

logger = logging.getLogger("settlement_portal.requests")


def client_address(view: View) -> View:
    """Behind a proxy, the client is the last address that it forwards. Others can be forged."""

    def middleware(request: HttpRequest) -> HttpResponse:
        if settings.BEHIND_PROXY:
            last = request.headers.get("X-Forwarded-For", "").rpartition(",")[2]
            with suppress(ValueError):
                request.META["REMOTE_ADDR"] = str(ip_address(last.strip()))
        return with_room(view, request)

    return middleware


def answering(view: View) -> View:
    """A request waits less than a worker does, and leaves long work to one."""

    def middleware(request: HttpRequest) -> HttpResponse:
        with patience.answering(a_program="text/html" not in request.headers.get("Accept", "")):
            return view(request)

    return middleware


def request_log(view: View) -> View:
    """Give each request an id, and log it by its route: a path can hold a password reset key."""

    def middleware(request: HttpRequest) -> HttpResponse:
        token = logs.request_id.set(uuid.uuid4().hex)
        began = time.perf_counter()
        try:
            response = view(request)
            response["X-Request-ID"] = logs.request_id.get()
            if request.resolver_match or response.status_code >= 400:
                _record(request, response, time.perf_counter() - began)
            return response
        finally:
            logs.request_id.reset(token)

    return middleware


def _record(request: HttpRequest, response: HttpResponse, seconds: float) -> None:
    route = request.resolver_match.view_name if request.resolver_match else "unknown"
    counters.count_request(route, response.status_code, seconds)
    fields = {
        "method": request.method,
        "route": route,
        "status": response.status_code,
        "seconds": round(seconds, 4),
        "address": request.META.get("REMOTE_ADDR", ""),
    }
    logger.info("%s %s %s", request.method, route, response.status_code, extra={"fields": fields})


def content_security_policy(view: View) -> View:
    """Send the policy of the settings, unless the view has set one of its own."""
    policy = "; ".join(" ".join(rule) for rule in settings.CONTENT_SECURITY_POLICY.items())

    def middleware(request: HttpRequest) -> HttpResponse:
        response = view(request)
        response.headers.setdefault("Content-Security-Policy", policy)
        return response

    return middleware


class OutageMiddleware(MiddlewareMixin):
    """Says that a server is down or a disk is full. Rate limits are in Redis, so it counts too."""

    ADVICE = outages.NOT_ANSWERING

    def process_request(self, request: HttpRequest) -> HttpResponse | None:
        """Nothing may be written to a store that is not the database's."""
        try:
            if request.method not in ("GET", "HEAD", "OPTIONS"):
                identity.check_once()
        except identity.Mismatch as error:
            return outages.answer(request, error)
        return None

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        return outages.answer(request, error)


class LongWorkMiddleware(MiddlewareMixin):
    """Answers a request whose work is with a worker."""

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if isinstance(error, long_work.ForAWorker):
            try:
                return by_a_worker.collect(request)
            except long_work.NotReady as not_ready:
                error = not_ready
        if not isinstance(error, long_work.NotReady):
            return None
        return pending_work.answer(request, error, has_worker=broker.is_served("runs"))


RedisDownMiddleware = OutageMiddleware
