"""The pages on which a person chooses what they are emailed, and at which address."""

from typing import cast

from allauth.decorators import rate_limit
from django import forms
from django.conf import settings
from django.contrib import messages
from django.contrib.auth.models import User
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.debug import sensitive_post_parameters

from registers.access import SIGNED_IN, PortalRequest, access
from registers.models.notifications import MutedTopic
from registers.operations.notifications import mute
from registers.pages.common.refusals import attempt, posted
from settlement_portal.accounts import addresses
from settlement_portal.accounts.forms import AddressForm, TopicsForm
from settlement_portal.accounts.models import AddressChange


@access(SIGNED_IN)
def topics(request: PortalRequest) -> HttpResponse:
    user = cast(User, request.user)
    muted = set(MutedTopic.objects.filter(user=user).values_list("topic", flat=True))
    form = TopicsForm(request.actor, muted, posted(request))
    if form.is_valid():
        mute(user, form.muted())
        messages.success(request, "Your choices are saved.")
        return redirect("accounts:home")
    lead = "Whatever you choose, you can read all your notifications in the portal."
    if not settings.EMAIL_HOST:
        lead += " It has no mail server at present, so it sends no email."
    return _page(request, "Choose your emails", lead, form, "Save")


@access(SIGNED_IN)
@sensitive_post_parameters("password")
@rate_limit(action="change_address")
def change_address(request: PortalRequest) -> HttpResponse:
    user = cast(User, request.user)
    title = "Change your email address"
    if not settings.EMAIL_HOST:
        lead = (
            "This portal has no mail server to confirm a new address with. Ask your administrator "
            "to invite the new address and remove the old one."
        )
        return _page(request, title, lead)
    form = AddressForm(user, posted(request))
    if form.is_valid():
        with attempt(form):
            email = form.cleaned_data["email"]
            addresses.request_change(user, email)
            messages.success(request, f"Follow the link sent to {email} within an hour.")
            return redirect("accounts:home")
    lead = "Nothing changes until you follow a link that is sent to the new address."
    return _page(request, title, lead, form, "Send the link")


@access(SIGNED_IN)
@never_cache
def confirm_address(request: PortalRequest, secret: str) -> HttpResponse:
    user = cast(User, request.user)
    change = AddressChange.objects.matching(secret).filter(issued_by=user).first()
    if change is None:
        lead = "It has been used, replaced or has expired, or it is for another account."
        return _page(request, "This link does not work", lead, status=404)
    form = forms.Form(posted(request))
    if form.is_valid():
        with attempt(form):
            addresses.confirm(change)
            messages.success(request, f"Your address is now {change.email}.")
            return redirect("accounts:home")
    lead = f"You will get email at {change.email}, and sign in with it in place of the old address."
    return _page(request, "Confirm your new address", lead, form, "Use this address")


def _page(
    request: PortalRequest,
    title: str,
    lead: str,
    form: forms.Form | None = None,
    submit: str = "",
    status: int = 200,
) -> HttpResponse:
    context = {"title": title, "lead": lead, "form": form, "submit": submit}
    return render(request, "accounts/email.html", context, status=status)
