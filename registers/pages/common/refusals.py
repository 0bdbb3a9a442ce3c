"""Try an operation from a form, and show a refusal on that form."""

from collections.abc import Iterator
from contextlib import contextmanager

from django import forms
from django.http import HttpRequest, QueryDict

from registers.domain.faults import Refused


def posted(request: HttpRequest) -> QueryDict | None:
    """What to bind a form to: nothing, until it has been sent."""
    return request.POST if request.method == "POST" else None


@contextmanager
def attempt(form: forms.BaseForm) -> Iterator[None]:
    """Put each fault beside its field, or above the form if it has none."""
    try:
        yield
    except Refused as refusal:
        for fault in refusal.faults:
            form.add_error(fault.column if fault.column in form.fields else None, fault.message)
