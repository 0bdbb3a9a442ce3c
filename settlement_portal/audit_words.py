"""What the audit trail holds as an address or a view's name, in the words of a page.

The words follow from the address's own parts, so a new route needs nothing here.
"""

import re
from urllib.parse import parse_qsl, unquote

from calculations.engine.periodic_reports import PERIODIC_TABLES
from calculations.publication.results import RESULT_TABLES
from registers.domain.tables import TABLES
from registers.pages.common.plain_words import plain
from registers.pages.common.words import label, show_named
from settlement_portal.models import AuditEvent

ACCOUNT_PAGES = {
    "account_login": "Signing in",
    "account_logout": "Signing out",
    "accounts:accept": "Accepting an invitation",
    "accounts:invite": "Inviting somebody",
    "accounts:withdraw": "Withdrawing an invitation",
    "accounts:issue": "Issuing an API token",
    "accounts:revoke": "Revoking an API token",
    "accounts:member": "Changing a person's level",
    "accounts:topics": "Choosing emails",
    "mfa_authenticate": "Giving a second factor",
    "mfa_activate_totp": "Setting up a second factor",
    "mfa_deactivate_totp": "Removing a second factor",
}
PARTS = {
    "admin": "Admin console",
    "explain": "Explanation",
    "example": "Template",
    "notes": "Advice notes",
    **dict.fromkeys(("v1", "registers", "export"), ""),
    **{name: table.title for name, table in TABLES.items()},
    **{name: table.title for name, table in (RESULT_TABLES | PERIODIC_TABLES).items()},
}
FORMATS = {"csv": "CSV", "xlsx": "Excel", "txt": "text"}
_WORD = re.compile(r"[a-z][a-z0-9]*([_-][a-z]+)*")
_UPLOAD = re.compile(r"([0-9a-f]{8})-[0-9a-f-]{27}")


def subject_of(event: AuditEvent) -> str:
    """What was done or taken, such as "MSID Pairs 13, Amend" or "Results, Load shapes, as CSV"."""
    subject = event.subject
    if event.kind == AuditEvent.Kind.COMMAND:
        return f"The {subject} command"
    if not subject.startswith("/"):
        return ACCOUNT_PAGES.get(subject) or label(
            re.sub(r"^(accounts:|account_|mfa_)", "", subject)
        )
    path = unquote(subject.partition("?")[0])
    stem, _, suffix = path.rpartition(".")
    said: list[str] = []
    for part in filter(None, (stem if suffix in FORMATS else path).split("/")):
        if found := _UPLOAD.fullmatch(part):
            part = found[1]
        elif _WORD.fullmatch(part):
            name = part.replace("-", "_")
            said += filter(None, [PARTS.get(name, label(name))])
            continue
        said[-1:] = [" ".join([*said[-1:], plain(part)])]
    if suffix in FORMATS:
        said.append(f"as {FORMATS[suffix]}")
    return ", ".join(said) or "Home"


def choices_of(event: AuditEvent) -> str:
    """The filters and options that the address carried."""
    asked = parse_qsl(event.subject.partition("?")[2])
    return "; ".join(f"{label(name)}: {plain(show_named(name, value))}" for name, value in asked)
