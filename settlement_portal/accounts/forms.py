"""The forms of the account pages."""

from typing import Any

from allauth.account import forms as account_forms
from django import forms
from django.conf import settings
from django.contrib.auth.models import User

from registers.actors import Actor
from registers.models.notifications import Topic
from settlement_portal.accounts.teams import ADMINISTRATOR, Team

REMOVE = "none"


class LevelForm(forms.Form):
    level = forms.ChoiceField(
        label="Access",
        widget=forms.RadioSelect,
        error_messages={"required": "Choose what they may do."},
    )

    def __init__(self, team: Team, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["level"].choices = self.levels(team)  # type: ignore[attr-defined]

    def levels(self, team: Team) -> dict[str, str]:
        return team.levels


class InvitationForm(LevelForm):
    # It becomes a username, which holds 150 characters.
    email = forms.EmailField(label="Email address", max_length=150)

    field_order = ["email"]


class MemberForm(LevelForm):
    def levels(self, team: Team) -> dict[str, str]:
        return team.levels | {REMOVE: f"No longer acts for {team.name}"}


class TokenForm(LevelForm):
    name = forms.CharField(max_length=60, help_text="The system that will use it.")
    days = forms.IntegerField(
        label="Days until it expires", min_value=1, max_value=365, initial=90, help_text="1 to 365."
    )

    field_order = ["name"]

    def levels(self, team: Team) -> dict[str, str]:
        return {level: text for level, text in team.levels.items() if level != ADMINISTRATOR}


class TopicsForm(forms.Form):
    """A tick for each topic that the person can be sent."""

    FOR_PARTIES = (Topic.RUNS, Topic.FIGURES, Topic.STANDING_DATA)
    FOR_ANALYSTS = (Topic.RUN_FAULTS,)

    topics = forms.MultipleChoiceField(
        label="Email me about", required=False, widget=forms.CheckboxSelectMultiple
    )

    def __init__(self, actor: Actor, muted: set[str], sent: Any) -> None:
        super().__init__(sent, initial={"topics": [t for t in Topic.values if t not in muted]})
        self.offered = {
            topic.value: topic.label
            for topic in Topic
            if (actor.party_ids or topic not in self.FOR_PARTIES)
            and (actor.is_analyst or topic not in self.FOR_ANALYSTS)
        }
        self.fields["topics"].choices = self.offered  # type: ignore[attr-defined]

    def muted(self) -> set[str]:
        return set(self.offered) - set(self.cleaned_data["topics"])


class AddressForm(forms.Form):
    # It may become a username, which holds 150 characters.
    email = forms.EmailField(label="New email address", max_length=150)
    password = forms.CharField(
        label="Your password",
        strip=False,
        widget=forms.PasswordInput({"autocomplete": "current-password"}),
    )

    def __init__(self, user: User, *args: Any) -> None:
        super().__init__(*args)
        self.user = user

    def clean_password(self) -> None:
        if not self.user.check_password(self.cleaned_data["password"]):
            raise forms.ValidationError("That is not your password.")


class SignInForm(account_forms.LoginForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["login"].label = "Username or email address"
        self.fields["password"].help_text = ""
        for field in self.fields.values():
            field.widget.attrs.pop("placeholder", None)


class PasswordResetForm(account_forms.ResetPasswordForm):
    def clean_email(self) -> str:
        if not settings.EMAIL_HOST:
            raise forms.ValidationError(
                "This portal has no mail server to send you a link. Ask BSCCo to reset it."
            )
        return super().clean_email()
