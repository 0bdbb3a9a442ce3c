"""Analysts can see and change every Party's records, so a password alone is not enough."""

from collections.abc import Callable
from typing import Any

from allauth.mfa.utils import is_mfa_enabled
from django.conf import settings
from django.http import HttpResponse
from django.shortcuts import redirect
from django.utils.deprecation import MiddlewareMixin

OPEN_WITHOUT_A_SECOND_FACTOR = {"mfa_activate_totp", "account_reauthenticate", "account_logout"}


class SecondFactorMiddleware(MiddlewareMixin):
    """Outside the demo, an analyst with no authenticator app can do nothing but set one up."""

    def process_view(self, request: Any, view: Callable, *_: Any) -> HttpResponse | None:
        if not (settings.ANALYSTS_NEED_A_SECOND_FACTOR and request.user.is_staff):
            return None
        request.needs_second_factor = not is_mfa_enabled(request.user)  # the pages say why
        page = request.resolver_match.url_name
        if request.needs_second_factor and page not in OPEN_WITHOUT_A_SECOND_FACTOR:
            return redirect("mfa_activate_totp")
        return None
