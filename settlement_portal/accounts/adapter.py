"""Where we depart from allauth's own behaviour."""

import logging
import time
from typing import Any

from allauth.account.adapter import DefaultAccountAdapter
from allauth.mfa.utils import is_mfa_enabled
from django.http import HttpRequest

logger = logging.getLogger(__name__)

#: How long the password given at sign-in serves for setting up a first authenticator app.
SET_UP_SECONDS = 15 * 60
SET_UP_UNTIL = "second_factor_set_up_until"
SET_UP_PAGES = {"mfa_activate_totp", "mfa_view_recovery_codes", "mfa_download_recovery_codes"}


class Adapter(DefaultAccountAdapter):
    def login(self, request: HttpRequest, user: Any) -> None:
        super().login(request, user)
        if not is_mfa_enabled(user):
            request.session[SET_UP_UNTIL] = time.time() + SET_UP_SECONDS

    def is_reauthentication_required(self, *, app: str, **kwargs: Any) -> bool:
        """Somebody who has just given their password is not asked again to set up an app."""
        page = self.request.resolver_match.url_name
        if page in SET_UP_PAGES and time.time() < self.request.session.get(SET_UP_UNTIL, 0):
            return False
        return bool(super().is_reauthentication_required(app=app, **kwargs))

    def send_mail(self, template_prefix: str, email: str, context: dict[str, Any]) -> None:
        """A mail server that is down may not fail a sign-in, or show which addresses we know."""
        try:
            super().send_mail(template_prefix, email, context)
        except OSError:
            logger.exception("The mail server did not take %s", template_prefix)
