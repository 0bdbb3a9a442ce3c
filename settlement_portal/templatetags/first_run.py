"""The checklist, for the pages that show it or lead back to it: `{% load first_run %}`."""

from django import template
from django.http import HttpRequest

from registers.access import actor_of
from settlement_portal.pages import checklist

register = template.Library()


@register.simple_tag
def checklist_for(request: HttpRequest) -> list[checklist.Step]:
    """No steps for a Party's user, or once a run is published."""
    return checklist.steps() if checklist.is_shown_to(actor_of(request)) else []


@register.filter
def still_to_do(steps: list[checklist.Step]) -> list[checklist.Step]:
    return [step for step in steps if not step.is_done]
