"""How often one user may ask for costly work. allauth's limiter does the counting."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from allauth.core.ratelimit import consume_or_429
from django.http import HttpResponseBase

from registers.access import PortalRequest, View

WINDOW_SECONDS = 60
#: The most requests of each kind in a window.
ALLOWANCES = {"uploads": 30, "downloads": 30, "forms": 120}


def limited(kind: str, method: str = "POST") -> Callable[[View], View]:
    """Answer 429 to a user who has used up the allowance for this kind of request."""

    def decorate(view: View) -> View:
        @wraps(view)
        def counted(request: PortalRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
            if request.method == method:
                rates = {kind: f"{ALLOWANCES[kind]}/{WINDOW_SECONDS}s/user"}
                refusal: HttpResponseBase | None = consume_or_429(
                    request, action=kind, config=rates, limit_get=True
                )
                if refusal is not None:
                    refusal["Retry-After"] = WINDOW_SECONDS
                    return refusal
            return view(request, *args, **kwargs)

        return counted

    return decorate
