"""What every request passes through."""

from collections.abc import Callable

from django.conf import settings
from django.http import HttpRequest, HttpResponse

View = Callable[[HttpRequest], HttpResponse]


def content_security_policy(view: View) -> View:
    """Send the policy of the settings, unless the view has set one of its own."""
    policy = "; ".join(" ".join(rule) for rule in settings.CONTENT_SECURITY_POLICY.items())

    def middleware(request: HttpRequest) -> HttpResponse:
        response = view(request)
        response.headers.setdefault("Content-Security-Policy", policy)
        return response

    return middleware
