"""What must be true of any answer that the site gives, to whoever asked."""

from collections.abc import Iterator
from typing import Any

from django.contrib.messages import get_messages
from django.urls import resolve

from registers.access import ANALYSTS, PUBLIC, Rule, rule_of
from registers.actors import Actor
from tests.support import market as m
from tests.support.pages import bytes_of

#: Views that keep their own door, and the rule that each must be found to keep.
OWN_DOORS = {"admin/": ANALYSTS, "health/": PUBLIC, "metrics/": Rule("a token", lambda _: False)}

#: Text that only these roles may ever be shown, besides analysts.
SECRETS = {
    "FLXA": {"lead party"},
    "Flex A": {"lead party"},
    "FLXB": {"other lead party"},
    "flxb-editor": {"other lead party"},
    "Won from a rival": {"other lead party"},
    "A private matter": {"lead party"},
    "0.004321": {"lead party"},
    m.BATTERY: {"lead party"},
    m.IMPORT_1: {"supplier", "lead party", "data service", "distributor"},
    m.IMPORT_2: {"supplier", "distributor"},
    "76.543": {"supplier"},
    "EMR-PRIVATE": {"supplier"},
    "faulty-file": {"supplier"},
    "AS-PRIVATE": {"supplier", "other supplier"},
    "2__CALDR000": {"supplier", "lead party"},
}


def stated_rule(pattern: str, view: Any) -> Rule | None:
    if rule := rule_of(view):
        return rule
    return next((rule for start, rule in OWN_DOORS.items() if pattern.startswith(start)), None)


def is_turned_away(response: Any) -> bool:
    to_sign_in = response.status_code == 302 and "login" in response.url
    return to_sign_in or response.status_code in (401, 403, 404)


def said_in(response: Any) -> str:
    """The body, where it leads, and any message that is left for the next page."""
    parts = [response.get("Location", ""), *map(str, get_messages(response.wsgi_request))]
    return " ".join([bytes_of(response).decode(errors="replace"), *parts])


def secrets_told(response: Any, asked: str) -> set[str]:
    """Those in an answer that were not in its request."""
    said = said_in(response)
    return {text for text in SECRETS if text in said and text not in asked}


def faults_of(response: Any, actor: Actor | None, told: set[str], *roles: str) -> Iterator[str]:
    """`roles` are those whose secrets the actor may know."""
    path, status = response.wsgi_request.path_info, response.status_code
    match = response.wsgi_request.resolver_match or resolve(path)
    # Health is 503 with no worker. An answer of 429 would leave the view untried.
    if (status >= 500 or status == 429) and (match.url_name, status) != ("health", 503):
        yield f"gives {status}"
    refused = is_turned_away(response) or (path, status) == ("/metrics/", 405)
    if not (refused or stated_rule(match.route, match.func).allows(actor)):
        yield f"lets them in, with {status}"
    if "analyst" not in roles and path != "/api/schema/":
        yield from (f"tells {secret}" for secret in told if SECRETS[secret].isdisjoint(roles))
