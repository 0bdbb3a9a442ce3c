"""The forms with which an analyst works on one case, or on many."""

from typing import Any

from django import forms
from django.contrib.admin.helpers import ACTION_CHECKBOX_NAME
from django.contrib.auth.models import User
from django.db.models import QuerySet

from registers.actors import Actor
from registers.domain.faults import Fault, Refused
from registers.models.cases import APPROVAL, Case
from registers.models.claims import Claim
from registers.operations.review import casework, claims

LONGEST_NOTE = 5000


def analysts() -> QuerySet[User]:
    """The people who can own a case."""
    users = User.objects.filter(is_staff=True, is_active=True)
    return users.filter(api_token=None).order_by("username")


class StepForm(forms.Form):
    """A note, and the button that says what to do with it."""

    action = forms.ChoiceField(
        error_messages={"invalid_choice": "The case has moved on. Read what happened to it below."}
    )
    note = forms.CharField(
        max_length=LONGEST_NOTE,
        widget=forms.Textarea({"rows": 4}),
        error_messages={"required": "Write a note for whoever reads this next."},
    )
    previewed = forms.CharField(required=False, widget=forms.HiddenInput)

    def __init__(self, case: Case, *args: Any) -> None:
        super().__init__(*args)
        self.case = case
        self.claim = None
        if case.kind == APPROVAL:
            self.claim = Claim.objects.get(pk=case.scope.removeprefix("claim:"))
        if case.party_id or self.claim:
            self.fields["note"].help_text = "The Party sees it, unless you make it internal."
        self.fields["action"].choices = self.steps()  # type: ignore[attr-defined]

    def steps(self) -> dict[str, str]:
        steps = {}
        if self.case.is_open:
            steps = (
                {"approve": "Approve", "reject": "Reject"} if self.claim else {"resolve": "Resolve"}
            )
        elif self.case.status == Case.Status.RESOLVED:
            steps = {"reopen": "Reopen"}
        if self.case.party_id:
            steps["comment"] = "Send to the Party"
        return steps | {"note": "Add as an internal note"}

    def apply(self, actor: Actor) -> str:
        """Take the step, and say what was done."""
        text, cases = self.cleaned_data["note"], Case.objects.filter(pk=self.case.pk)
        match self.cleaned_data["action"], self.claim:
            case "approve", Claim() as claim:
                claims.approve(claim, actor, text, expecting=self.cleaned_data["previewed"])
                return "The claim is approved, and its rows are registered."
            case "reject", Claim() as claim:
                claims.reject(claim, actor, text)
                return "The claim is rejected."
            case "resolve", _:
                casework.resolve(cases, actor, text)
                return "The exception is resolved."
            case "reopen", _:
                casework.reopen(cases, actor, text)
                return "The exception is open again."
            case "comment", _:
                casework.comment(self.case, actor, text, hand_over=True)
                return f"Your comment has gone to {self.case.party_id}."
        casework.note(self.case, actor, text)
        return "Your note is saved."


class TriageForm(forms.Form):
    owner = forms.ModelChoiceField(User.objects.none(), required=False, empty_label="Nobody")
    waiting_on = forms.ChoiceField()

    def __init__(self, case: Case, data: Any = None) -> None:
        super().__init__(data, initial={"owner": case.owner, "waiting_on": case.waiting_on})
        self.fields["owner"].queryset = analysts()  # type: ignore[attr-defined]
        self.fields["waiting_on"].choices = [  # type: ignore[attr-defined]
            (who, label)
            for who, label in Case.WaitingOn.choices
            if case.party_id or who != Case.WaitingOn.PARTY
        ]


class BulkForm(forms.Form):
    action = forms.ChoiceField(
        choices={
            "take": "Give to me",
            "release": "Return to the queue",
            **{who: f"Wait on {label}" for who, label in Case.WaitingOn.choices},
            "resolve": "Resolve",
            "reopen": "Reopen",
        }
    )
    note = forms.CharField(
        label="Note, to resolve or reopen", max_length=LONGEST_NOTE, required=False
    )
    everything = forms.BooleanField(
        label="Apply to every exception that the filters match, on all pages", required=False
    )

    def apply(self, listed: QuerySet[Case], actor: Actor) -> int:
        """Act on the chosen cases, and count those that changed."""
        cases = listed if self.cleaned_data["everything"] else listed.filter(pk__in=self._ticked())
        match self.cleaned_data["action"]:
            case "take":
                return casework.assign(cases, actor, actor.user)
            case "release":
                return casework.assign(cases, actor, None)
            case "resolve":
                return casework.resolve(cases, actor, self.cleaned_data["note"])
            case "reopen":
                return casework.reopen(cases, actor, self.cleaned_data["note"])
            case waiting_on:
                return casework.refer(cases, actor, waiting_on)

    def _ticked(self) -> list[int]:
        sent = self.data.getlist(ACTION_CHECKBOX_NAME)  # type: ignore[attr-defined]
        if ticked := [int(pk) for pk in sent if pk.isdecimal() and len(pk) < 19]:
            return ticked
        raise Refused([Fault("Select some exceptions, or apply it to all.", column="everything")])
