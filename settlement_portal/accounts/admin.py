"""Everybody who can sign in, and what BSCCo's administrators can do when one is locked out."""

from collections.abc import Callable
from typing import Any

from allauth.account.forms import default_token_generator
from allauth.account.utils import user_pk_to_url_str
from allauth.mfa.models import Authenticator
from django import forms
from django.conf import settings
from django.contrib import admin, messages
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.db.models import Exists, OuterRef, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse

from registers.access import PortalRequest
from registers.admin.base import ConsoleAdmin, tag
from registers.models.parties import Party
from registers.pages.common.refusals import posted
from registers.pages.common.words import show
from settlement_portal.accounts.models import Invitation
from settlement_portal.accounts.teams import BSCCO, Team


class PartyForm(forms.Form):
    party = forms.ModelChoiceField(Party.objects.order_by("name"), empty_label="Choose a Party")


@admin.register(User)
class PeopleAdmin(ConsoleAdmin):
    route = "people/"
    heading = "People"
    tab = (30, "People")
    lead = "A Party's own administrators invite its people. You invite its first administrator."

    list_display = ("username", "acts_for", "second_factor", "signed_in", "state")
    search_fields = ("username", "email", "=memberships__party__party_id")
    search_help_text = "Username, email address or Party"
    ordering = ("username",)

    def routes(self) -> dict[str, tuple[str, Callable[..., HttpResponse]]]:
        return super().routes() | {"party": ("party/", self.choose_party)}

    def get_queryset(self, request: HttpRequest) -> QuerySet[User]:
        return (
            User.objects.filter(api_token=None)
            .annotate(has_second_factor=Exists(Authenticator.objects.filter(user=OuterRef("pk"))))
            .prefetch_related("memberships")
        )

    def list_links(self, request: PortalRequest) -> list[tuple[str, str]]:
        analysts = [("Manage analysts", BSCCO.url())] if request.user.is_superuser else []
        return [("Manage a Party's people", self.url("party")), *analysts]

    def acts_for(self, user: User) -> str:
        teams = [f"{each.party_id} ({each.level})" for each in user.memberships.all()]
        return ", ".join(["BSCCo"] * user.is_staff + teams)

    def second_factor(self, user: Any) -> str:
        return show(user.has_second_factor)

    @admin.display(description="Last signed in", ordering="last_login")
    def signed_in(self, user: User) -> str:
        return show(user.last_login) or "Never"

    def state(self, user: User) -> str:
        return tag("Active", "green") if user.is_active else tag("Suspended", "red")

    def choose_party(self, request: PortalRequest) -> HttpResponse:
        form = PartyForm(posted(request))
        if form.is_valid():
            return redirect(Team.of(form.cleaned_data["party"].party_id).url())
        return self.form_page(request, "Whose people?", form, "Continue")

    def detail(self, request: PortalRequest, pk: int) -> HttpResponse:
        user = get_object_or_404(self.get_queryset(request), pk=pk)
        steps = self._steps(user) if request.user.is_superuser and user != request.user else {}
        if request.method == "POST":
            step = request.POST.get("action", "")
            if step not in steps:
                raise PermissionDenied("Only another of BSCCo's administrators can do this.")
            if step == "password":
                return self._password_link(request, user)
            if step == "second_factor":
                Authenticator.objects.filter(user=user).delete()
            else:
                user.is_active = step == "restore"
                user.save(update_fields=["is_active"])
                Invitation.objects.filter(issued_by=user).end()
            messages.success(request, f"Done: {steps[step].lower()}.")
            return redirect(request.path)
        teams = [(Team(m.party_id, m.party.name), m.level) for m in user.memberships.all()]
        return self.page(
            request, "admin/person.html", title=str(user), person=user, teams=teams, steps=steps
        )

    def _steps(self, user: Any) -> dict[str, str]:
        if not user.is_active:
            return {"restore": "Restore the account"}
        steps = {"suspend": "Suspend the account"}
        if user.has_second_factor:
            steps["second_factor"] = "Remove the second factor"
        if not settings.EMAIL_HOST:  # with mail, people reset their own
            steps["password"] = "Make a password reset link"
        return steps

    def _password_link(self, request: PortalRequest, user: User) -> HttpResponse:
        key = {"uidb36": user_pk_to_url_str(user), "key": default_token_generator.make_token(user)}
        path = reverse("account_reset_password_from_key", kwargs=key)
        return self.page(
            request,
            "accounts/secret.html",
            title="Password reset link",
            secret=request.build_absolute_uri(path),
            advice=f"Pass it to {user} yourself. It works once, within the hour.",
            done=request.path,
        )
