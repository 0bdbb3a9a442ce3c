"""Your account, and the pages on which a team's people and tokens are managed."""

from collections.abc import Callable
from typing import cast

from allauth.account.utils import perform_login
from allauth.decorators import rate_limit
from allauth.mfa.utils import is_mfa_enabled
from django import forms
from django.contrib import messages
from django.contrib.auth.forms import SetPasswordForm
from django.contrib.auth.models import User
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from registers.access import PUBLIC, SIGNED_IN, PortalRequest, access
from registers.models.notifications import MutedTopic
from registers.models.parties import Membership, Party
from registers.pages.common.refusals import attempt, posted
from settlement_portal.accounts import invitations, tokens
from settlement_portal.accounts.forms import REMOVE, InvitationForm, MemberForm, TokenForm
from settlement_portal.accounts.models import AddressChange, Invitation, Token
from settlement_portal.accounts.teams import ADMINISTRATOR, BSCCO, Team


@access(SIGNED_IN)
def home(request: PortalRequest) -> HttpResponse:
    user = _user(request)
    memberships = Membership.objects.filter(user=user).select_related("party").order_by("party_id")
    teams = [(Team(each.party_id, each.party.name), each.level) for each in memberships]
    if user.is_staff:
        teams.insert(0, (BSCCO, ADMINISTRATOR if user.is_superuser else "analyst"))
    context = {
        "title": "Your account",
        "teams": teams,
        "has_second_factor": is_mfa_enabled(user),
        "new_address": AddressChange.objects.live().filter(issued_by=user).first(),
        "muted": MutedTopic.objects.filter(user=user).order_by("topic"),
    }
    return render(request, "accounts/home.html", context)


@access(SIGNED_IN)
def people(request: PortalRequest, party_id: str = "") -> HttpResponse:
    team = _team(request, party_id, Team.is_managed_by)
    pending = Invitation.objects.live().filter(party_id=party_id).order_by("email")
    live_tokens = Token.objects.live().filter(party_id=party_id).select_related("issued_by")
    context = {
        "title": "People and API tokens",
        "team": team,
        "people": [(user, team.url("member", user.pk)) for user in team.people()],
        "invitations": [(each, team.url("withdraw", each.pk)) for each in pending],
        "tokens": [(each, team.url("revoke", each.pk)) for each in live_tokens.order_by("name")],
        "invite_url": team.url("invite"),
        "issue_url": team.url("issue") if team.is_administered_by(_user(request)) else None,
    }
    return render(request, "accounts/people.html", context)


@access(SIGNED_IN)
@never_cache
@rate_limit(action="invite")
def invite(request: PortalRequest, party_id: str = "") -> HttpResponse:
    team = _team(request, party_id, Team.is_managed_by)
    initial = {} if team.administrators().exists() else {"level": ADMINISTRATOR}
    form = InvitationForm(team, posted(request), initial=initial)
    if form.is_valid():
        with attempt(form):
            email = form.cleaned_data["email"]
            path = invitations.invite(team, **form.cleaned_data, by=_user(request))
            if path is None:
                messages.success(request, f"An invitation is on its way to {email}.")
                return redirect(team.url())
            advice = f"There is no mail server, so pass it to {email} yourself. It lasts a week."
            return _secret(
                request, team, "Invitation link", request.build_absolute_uri(path), advice
            )
    return _form(request, team, "Invite somebody", form, "Invite")


@access(SIGNED_IN)
@require_POST
def withdraw(request: PortalRequest, pk: int, party_id: str = "") -> HttpResponse:
    team = _team(request, party_id, Team.is_managed_by)
    if Invitation.objects.filter(party_id=party_id, pk=pk).end():
        messages.success(request, "The invitation is withdrawn.")
    return redirect(team.url())


@access(SIGNED_IN)
def member(request: PortalRequest, pk: int, party_id: str = "") -> HttpResponse:
    team = _team(request, party_id, Team.is_managed_by)
    user = get_object_or_404(team.people(), pk=pk)
    form = MemberForm(team, posted(request), initial={"level": user.level})  # type: ignore[attr-defined]
    if form.is_valid():
        with attempt(form):
            level = form.cleaned_data["level"]
            team.change(user, None if level == REMOVE else level, by=_user(request))
            messages.success(request, f"The access of {user} has changed.")
            return redirect("accounts:home" if user == request.user else team.url())
    return _form(request, team, f"Access for {user}", form, "Save")


@access(SIGNED_IN)
@never_cache
def issue(request: PortalRequest, party_id: str = "") -> HttpResponse:
    team = _team(request, party_id, Team.is_administered_by)
    form = TokenForm(team, posted(request))
    if form.is_valid():
        secret = tokens.issue(team, **form.cleaned_data, by=_user(request))
        advice = "Send it with each request, in the header “Authorization: Bearer TOKEN”."
        return _secret(request, team, "API token", secret, advice)
    return _form(request, team, "Issue an API token", form, "Issue the token")


@access(SIGNED_IN)
@require_POST
def revoke(request: PortalRequest, pk: int, party_id: str = "") -> HttpResponse:
    team = _team(request, party_id, Team.is_managed_by)
    token = get_object_or_404(Token, party_id=party_id, pk=pk)
    tokens.revoke(token)
    messages.success(request, f"The token {token} no longer works.")
    return redirect(team.url())


@access(PUBLIC)
@never_cache
@rate_limit(action="signup")
def accept(request: PortalRequest, secret: str) -> HttpResponse:
    invitation = Invitation.objects.matching(secret).first()
    if invitation is None:
        context = {"title": "This invitation no longer works"}
        return render(request, "accounts/accept.html", context, status=404)
    user = invitations.invitee(invitation)
    if request.user.is_authenticated and request.user != user:
        raise PermissionDenied("This invitation is for somebody else. Sign out and open it again.")
    if user.pk and not request.user.is_authenticated:
        return redirect_to_login(request.path)

    team = Team.of(invitation.party_id)
    form = forms.Form(posted(request)) if user.pk else SetPasswordForm(user, posted(request))
    if form.is_valid():
        with attempt(form):
            if user.pk is None:
                user.set_password(form.cleaned_data["new_password1"])
            invitations.accept(invitation, user)
            messages.success(request, f"You now act for {team.name}.")
            return redirect("/") if request.user.is_authenticated else perform_login(request, user)
    title = f"Join {team.name}"
    return render(
        request, "accounts/accept.html", {"title": title, "invitation": invitation, "form": form}
    )


def _user(request: PortalRequest) -> User:
    return cast(User, request.user)


def _team(request: PortalRequest, party_id: str, may: Callable[[Team, User], bool]) -> Team:
    if "\0" in party_id or not may(Team(party_id, ""), _user(request)):
        raise PermissionDenied("This page is for the team's administrators.")
    try:
        return Team.of(party_id)
    except Party.DoesNotExist:
        raise Http404 from None


def _form(
    request: PortalRequest, team: Team, title: str, form: forms.Form, submit: str
) -> HttpResponse:
    context = {"title": title, "team": team, "form": form, "submit": submit, "cancel": team.url()}
    return render(request, "accounts/form.html", context)


def _secret(
    request: PortalRequest, team: Team, title: str, secret: str, advice: str
) -> HttpResponse:
    context = {"title": title, "team": team, "secret": secret, "advice": advice, "done": team.url()}
    return render(request, "accounts/secret.html", context)
