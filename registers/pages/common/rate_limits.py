"""How often one user may ask for costly work."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.core.cache import cache
from django.http import HttpResponseBase
from django.shortcuts import render

from registers.access import PortalRequest, View

WINDOW_SECONDS = 60
#: The most requests of each kind in a window.
ALLOWANCES = {"uploads": 30, "downloads": 30, "forms": 120}


def limited(kind: str, method: str = "POST") -> Callable[[View], View]:
    """Answer 429 to a user who has used up the allowance for this kind of request."""

    def decorate(view: View) -> View:
        @wraps(view)
        def counted(request: PortalRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
            if request.method != method or _count(kind, request.user.pk) <= ALLOWANCES[kind]:
                return view(request, *args, **kwargs)
            response = render(request, "429.html", status=429)
            response["Retry-After"] = WINDOW_SECONDS
            return response

        return counted

    return decorate


def _count(kind: str, user_id: object) -> int:
    key = f"requests:{kind}:{user_id}"
    if cache.add(key, 1, WINDOW_SECONDS):
        return 1
    try:
        count = cache.incr(key)
    except ValueError:  # the window closed this instant
        return 1
    if count == 1:  # it closed within `incr`, which has left a count that would never expire
        cache.touch(key, WINDOW_SECONDS)
    return count
