"""Has a worker answer a request, where the work is long and serves only the one who asks.

The request has passed its view's checks by the time that it is handed over, and passes them again
before it collects the answer. The worker calls the same view as the same user.
"""

import json
import re
from io import BytesIO
from typing import Any
from urllib.parse import urlsplit

from celery import signature
from django.contrib.auth.models import User
from django.core.cache import cache
from django.core.exceptions import PermissionDenied
from django.core.handlers.wsgi import WSGIRequest
from django.http import Http404, HttpRequest, HttpResponse
from django.middleware.csrf import get_token
from django.urls import resolve

from calculations.publication import long_work
from calculations.store.files import checksum
from calculations.version import code_version
from registers.actors import Actor

#: How long an answer waits to be collected. It is given once, as a slow response would be.
KEEP_SECONDS = 600
_CSRF_FIELD = re.compile(rb'(?<=name="csrfmiddlewaretoken" value=")\w+')


def collect(request: HttpRequest) -> HttpResponse:
    """The worker's answer to this request. Raises `NotReady` until there is one."""
    actor, url = Actor.of(request.user), request.build_absolute_uri()
    who = [request.user.pk, actor.is_analyst, sorted(actor.party_ids)]
    key = checksum(json.dumps([code_version(), who, url]).encode())
    task = signature("calculations.tasks.long_work.answer_request", kwargs={"key": key})
    if not cache.has_key(f"answer:{key}"):
        cache.set(f"question:{key}", (request.user.pk, url), KEEP_SECONDS)
        long_work.require(task, lambda: cache.has_key(f"answer:{key}"))
    if (kept := cache.get(f"answer:{key}")) is None:  # another tab has just had it
        raise long_work.NotReady
    cache.delete_many([f"answer:{key}", f"question:{key}"])
    long_work.free(long_work.name_of(task))
    status, headers, content = kept
    if content is None:
        raise Http404 if status == 404 else PermissionDenied
    content = _CSRF_FIELD.sub(lambda _: get_token(request).encode(), content)
    return HttpResponse(content, status=status, headers=headers)


def work_out(key: str) -> None:
    question = cache.get(f"question:{key}")
    if question is None or cache.has_key(f"answer:{key}"):
        return
    request = _request(*question)
    match = request.resolver_match = resolve(request.path_info)
    answer: tuple[int, dict[str, str], bytes | None]
    try:
        response = match.func(request, *match.args, **match.kwargs)
    except (Http404, PermissionDenied) as error:
        answer = 404 if isinstance(error, Http404) else 403, {}, None
    else:
        if hasattr(response, "render"):
            response.render()
        answer = response.status_code, dict(response.headers), response.getvalue()
    cache.set(f"answer:{key}", answer, KEEP_SECONDS)


def _request(user_id: int, url: str) -> Any:
    parts = urlsplit(url)
    request: Any = WSGIRequest(
        {
            "REQUEST_METHOD": "GET",
            "HTTP_HOST": parts.netloc,
            "PATH_INFO": parts.path,
            "QUERY_STRING": parts.query,
            "wsgi.url_scheme": parts.scheme,
            "wsgi.input": BytesIO(),
        }
    )
    # The second is how the API is told of a user whom no token in the request names.
    request.user = request._force_auth_user = User.objects.get(pk=user_id)
    request.session = {}
    return request
