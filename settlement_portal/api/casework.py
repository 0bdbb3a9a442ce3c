"""Submissions and what comes of them: refusals, claims, lost pairs, exceptions and notices."""

from collections.abc import Callable
from datetime import date
from typing import Any

from django.db.models import Model
from django.urls import URLPattern, path
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from registers.access import ANALYSTS, SIGNED_IN, Rule
from registers.actors import Actor
from registers.models.cases import Case, CaseEvent, CaseQuerySet, Occurrence
from registers.models.claims import Claim, Loss
from registers.models.notifications import Notification
from registers.models.submissions import Refusal, Submission
from registers.operations import REGISTERS
from registers.operations.review import casework, claims
from settlement_portal.api.common import paging, row_serializers
from settlement_portal.api.common.base import FaultSerializer, Route, describe
from settlement_portal.api.common.listings import find, listing
from settlement_portal.api.submitting import RECEIPTS, SubmitQuery, Submitting, UploadSerializer

_ATTEMPT = ("id", "submitted_at", "party_ids", "reason", "sources", "tables")


class SubmissionSerializer(serializers.ModelSerializer):
    class Meta:
        model = Submission
        fields = _ATTEMPT


class RefusalSerializer(serializers.ModelSerializer):
    faults = FaultSerializer(many=True)

    class Meta:
        model = Refusal
        fields = (*_ATTEMPT, "fault_count", "faults")


class ClaimSerializer(serializers.ModelSerializer):
    decided_by = serializers.SerializerMethodField(help_text="Only analysts are given a name.")

    class Meta:
        model = Claim
        fields = (*_ATTEMPT, "status", "rows", "decided_at", "note", "decided_by")

    def get_decided_by(self, claim: Claim) -> str | None:
        if claim.decided_at is None:
            return None
        actor = self.context.get("actor")
        user = actor.user if actor else getattr(self.context.get("request"), "user", None)
        return str(claim.decided_by) if user and user.is_staff and claim.decided_by else "BSCCo"


class LossSerializer(serializers.ModelSerializer):
    class Meta:
        model = Loss
        exclude = ("submission",)


class NotificationSerializer(serializers.ModelSerializer):
    class Meta:
        model = Notification
        fields = ("id", "party_id", "created_at", "subject", "body", "link", "topic")


_EXCEPTION = (
    *("kind", "subject", "party_id", "settlement_date", "periods", "mwh", "message"),
    *("status", "waiting_on", "opened_at", "last_date", "day_count", "stake_known"),
)


class ExceptionSerializer(serializers.ModelSerializer):
    stake_known = serializers.BooleanField(read_only=True)

    class Meta:
        model = Case
        fields: tuple[str, ...] = ("id", *_EXCEPTION)


class ExceptionDaySerializer(serializers.ModelSerializer):
    class Meta:
        model = Occurrence
        fields = ("settlement_date", "periods", "mwh", "message", "status")


class EventSerializer(serializers.ModelSerializer):
    class Meta:
        model = CaseEvent
        fields = ("at", "action", "text", "settlement_date")


class ExceptionStorySerializer(ExceptionSerializer):
    events = serializers.SerializerMethodField()
    days = serializers.SerializerMethodField()

    class Meta(ExceptionSerializer.Meta):
        fields = ("id", "events", *_EXCEPTION, "days")

    @extend_schema_field(ExceptionDaySerializer(many=True))
    def get_days(self, case: Case) -> Any:
        days = case.occurrences.exclude(settlement_date=None).order_by("settlement_date")
        return ExceptionDaySerializer(days, many=True).data

    @extend_schema_field(EventSerializer(many=True))
    def get_events(self, case: Case) -> Any:
        events = CaseEvent.objects.visible_to(self.context["actor"]).filter(case=case)
        return EventSerializer(events, many=True).data


class ClaimQuery(paging.PageQuery):
    status = serializers.ChoiceField(Claim.Status.values, required=False)


class ExceptionQuery(paging.PageQuery):
    status = serializers.ChoiceField(Case.Status.values, required=False)
    kind = serializers.CharField(required=False)
    subject = serializers.CharField(required=False)
    party_id = serializers.CharField(required=False)
    settlement_date = row_serializers.Day(required=False)


class NoteSerializer(serializers.Serializer):
    text = serializers.CharField(max_length=4000)


class SeveralTables(Submitting):
    @describe(
        "Submit several tables, checked together and saved all or nothing",
        RECEIPTS,
        parameters=[SubmitQuery],
        request={
            "application/json": row_serializers.shape(
                "Tables",
                {
                    n: row_serializers.row_of(r.table)(many=True, required=False)
                    for n, r in REGISTERS.items()
                },
            ),
            "multipart/form-data": UploadSerializer,
        },
        operation_id="submit",
        tags=["Submissions"],
    )
    def post(self, request: Request) -> Response:
        return self.submit(None)


def _action(
    name: str,
    verb: str,
    summary: str,
    shape: Any,
    act: Callable[[Any, Actor, str], object],
    rule: Rule = SIGNED_IN,
) -> URLPattern:
    """A route that does something to one record, with a note, and returns it as it then is."""
    model: type[Model] = shape.Meta.model

    class Action(Route):
        access = rule

        @describe(
            summary,
            shape,
            request=NoteSerializer,
            operation_id=f"{verb}_{name}",
            tags=[name.capitalize()],
        )
        def post(self, request: Request, number: int) -> Response:
            act(find(model, self.actor, number), self.actor, self.body(NoteSerializer)["text"])
            record = find(model, self.actor, number)
            return Response(shape(record, context={"actor": self.actor}).data)

    return path(f"{name}/<int:number>/{verb}/", Action.as_view(), name=f"api_{name}_{verb}")


def _on_one(act: Callable[..., object]) -> Callable[[Case, Actor, str], object]:
    return lambda case, actor, text: act(Case.objects.filter(pk=case.pk), actor, text)


def _matching(
    cases: CaseQuerySet, settlement_date: date | None = None, **filters: str
) -> CaseQuerySet:
    """A day finds the cases that have it among theirs."""
    cases = cases.filter(**filters)
    return cases.on(settlement_date, filters.get("status")) if settlement_date else cases


_STORY = ExceptionStorySerializer

urlpatterns = [
    *listing("submissions", SubmissionSerializer, base=SeveralTables),
    *listing("refusals", RefusalSerializer),
    *listing("claims", ClaimSerializer, ClaimQuery),
    _action("claims", "approve", "Approve a claim", ClaimSerializer, claims.approve, ANALYSTS),
    _action("claims", "reject", "Reject a claim", ClaimSerializer, claims.reject, ANALYSTS),
    *listing("losses", LossSerializer),
    _action("losses", "dispute", "Dispute the loss of a pair", LossSerializer, claims.dispute),
    *listing("exceptions", ExceptionSerializer, ExceptionQuery, detail=_STORY, narrow=_matching),
    _action("exceptions", "comment", "Write to the other side", _STORY, casework.comment),
    _action("exceptions", "resolve", "Resolve it", _STORY, _on_one(casework.resolve), ANALYSTS),
    _action("exceptions", "reopen", "Reopen it", _STORY, _on_one(casework.reopen), ANALYSTS),
    *listing("notifications", NotificationSerializer),
]
