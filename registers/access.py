"""Who may open a page. Every view states its rule with `@access(...)`.

A rule opens the door and no more: which records a page shows is for `visible_to(actor)` to say.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any, cast

from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponseBase

from registers.actors import Actor

View = Callable[..., HttpResponseBase]


class PortalRequest(HttpRequest):
    """A request that has passed an access rule. On a public page a stranger's actor is None."""

    actor: Actor


@dataclass(frozen=True)
class Rule:
    """Who may open a page. `audience` completes the sentence "This page is for ..."."""

    audience: str
    test: Callable[[Actor], bool]
    admits_strangers: bool = False

    def allows(self, actor: Actor | None) -> bool:
        return self.admits_strangers if actor is None else self.test(actor)


PUBLIC = Rule("everyone", lambda actor: True, admits_strangers=True)
SIGNED_IN = Rule("people who have signed in", lambda actor: True)
ANALYSTS = Rule("BSCCo analysts", lambda actor: actor.is_analyst)


def roles(*names: str) -> Rule:
    """Analysts, and people who act for a Party with one of these roles."""
    return Rule(
        f"BSCCo analysts and Parties with the role {' or '.join(names)}",
        lambda actor: actor.is_analyst or not set(names).isdisjoint(actor.roles),
    )


def actor_of(request: HttpRequest) -> Actor | None:
    """Who is asking, looked up once for each request. None is a stranger."""
    if not hasattr(request, "actor"):
        user = getattr(request, "user", None)
        cast(Any, request).actor = Actor.of(user) if user and user.is_authenticated else None
    return cast(PortalRequest, request).actor


def access(rule: Rule) -> Callable[[View], View]:
    """State a view's rule and enforce it: strangers are sent to sign in, others get a 403."""

    def decorate(view: View) -> View:
        @wraps(view)
        def guarded(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
            actor = actor_of(request)
            if rule.allows(actor):
                return view(request, *args, **kwargs)
            if actor is None:
                return redirect_to_login(request.get_full_path())
            raise PermissionDenied(f"This page is for {rule.audience}.")

        cast(Any, guarded).access_rule = rule
        return guarded

    return decorate


def rule_of(view: Callable[..., Any]) -> Rule | None:
    """The rule that a view has stated, if it has."""
    return getattr(view, "access_rule", None)
