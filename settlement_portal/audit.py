"""Write the audit trail: sign-ins, downloads, whatever a signed-in user posts, and commands.

It watches requests and signals, so a new page or route is covered without asking to be.
"""

import logging
import os
import pwd
from typing import Any

from django.contrib.auth import signals
from django.contrib.auth.models import User
from django.db.models import Q
from django.dispatch import receiver
from django.http import HttpRequest, HttpResponse

from settlement_portal.middleware import View
from settlement_portal.models import AuditEvent
from settlement_portal.monitoring import logs

logger = logging.getLogger(__name__)

Kind = AuditEvent.Kind
_READS = ("GET", "HEAD", "OPTIONS")


def record(
    kind: Kind, username: str, subject: str = "", request: HttpRequest | None = None, **detail: Any
) -> None:
    """Add to the trail, and to the log, whose copy can be kept out of the database's reach."""
    fields = {
        "kind": kind,
        "username": username,
        "subject": _printable(subject),
        "detail": {name: _printable(str(value)) for name, value in detail.items() if value},
        "address": request.META.get("REMOTE_ADDR", "") if request else "",
    }
    AuditEvent.objects.create(**fields, request_id=logs.request_id.get())
    logger.info("%s %s %s", kind, username, fields["subject"], extra={"fields": fields})


def record_command(name: str, **detail: Any) -> None:
    """Record a command against the system account that ran it."""
    try:
        account = pwd.getpwuid(os.geteuid()).pw_name
    except KeyError:
        account = str(os.geteuid())
    record(Kind.COMMAND, f"operator:{account}", name, **detail)


def audit_trail(view: View) -> View:
    def middleware(request: HttpRequest) -> HttpResponse:
        response = view(request)
        download = response.get("Content-Disposition", "").startswith("attachment")
        match = request.resolver_match
        # The API knows its user only by now. Paths under /accounts/ can hold one-time keys.
        if match and (download or request.method not in _READS) and request.user.is_authenticated:
            private = request.path_info.startswith("/accounts/")
            record(
                Kind.EXPORT if download else Kind.ACTION,
                request.user.get_username(),
                match.view_name if private else request.get_full_path(),
                request,
                method=request.method,
                status=response.status_code,
                **(_console_action(request) if match.app_name == "admin" else {}),
            )
        return response

    return middleware


def _console_action(request: HttpRequest) -> dict[str, str]:
    """The console's bulk actions all post to the list, and name their records in the form."""
    records = request.POST.getlist("_selected_action")
    return {"action": request.POST.get("action", ""), "records": " ".join(records)}


def _printable(text: str) -> str:
    """PostgreSQL takes neither NUL nor half a surrogate pair, and a log takes no control codes."""
    return "".join(letter if letter.isprintable() else "\ufffd" for letter in text[:4000])


@receiver(signals.user_logged_in)
def _signed_in(request: HttpRequest, user: User, **_: object) -> None:
    record(Kind.SIGN_IN, user.get_username(), request=request)


@receiver(signals.user_logged_out)
def _signed_out(request: HttpRequest, user: User | None, **_: object) -> None:
    if user:
        record(Kind.SIGN_OUT, user.get_username(), request=request)


@receiver(signals.user_login_failed)
def _failed(credentials: dict[str, str], request: HttpRequest | None = None, **_: object) -> None:
    """Name only a login that exists: what else is typed there is often a password."""
    typed = _printable(credentials.get("username") or credentials.get("email") or "")
    named = User.objects.filter(Q(username__iexact=typed) | Q(email__iexact=typed))
    user = named.first() if typed else None
    record(Kind.FAILED_SIGN_IN, user.get_username() if user else "", request=request)
