"""The steps that made a published figure."""

from typing import Any

from django.urls import URLPattern, path
from rest_framework import serializers
from rest_framework.exceptions import NotFound
from rest_framework.request import Request
from rest_framework.response import Response

from calculations.analysis.explanations import Explained, Explanation, NoSuchFigure, key_columns
from calculations.analysis.report_explanations import REPORT_FIGURES, REPORT_KEYS, ReportExplanation
from calculations.engine.periodic_reports import PERIODIC_TABLES
from calculations.explain import FIGURES
from calculations.explain.evidence import write_path
from calculations.explain.step_checks import Status
from calculations.explain.steps import Step, show
from calculations.publication.results import RESULT_TABLES
from registers.access import roles
from settlement_portal.api.common import row_serializers
from settlement_portal.api.common.base import Route, describe
from settlement_portal.api.results import choice_of_run, chosen_run


class StepSerializer(serializers.Serializer):
    step = serializers.CharField(allow_blank=True, help_text="Send this as `step` to open it.")
    title = serializers.CharField()
    value = serializers.CharField(allow_null=True, help_text="To 12 decimal places.")
    unit = serializers.CharField(allow_blank=True)
    paragraph = serializers.CharField(allow_blank=True)


class StepInputSerializer(StepSerializer):
    name = serializers.CharField(help_text="Its name in the formula, or its sign in the sum.")


class OriginSerializer(serializers.Serializer):
    table = serializers.CharField()
    row = serializers.DictField(child=serializers.CharField())
    submission = serializers.IntegerField(allow_null=True, help_text="Empty if it is not yours.")


class StepCheckSerializer(serializers.Serializer):
    outcome = serializers.ChoiceField([status.value for status in Status])
    message = serializers.CharField()
    inputs_give = serializers.CharField(allow_null=True, help_text="To 12 decimal places.")


class OpenedStepSerializer(StepSerializer):
    published = serializers.CharField(allow_null=True, help_text="The figure being explained.")
    warning = serializers.CharField(
        allow_blank=True,
        help_text="Empty unless this step disagrees with its inputs, or the top step with the "
        "published figure.",
    )
    caveat = serializers.CharField(
        allow_blank=True, help_text="Says so if other code published the same figure."
    )
    check = StepCheckSerializer()
    formula = serializers.CharField(allow_blank=True)
    condition = serializers.CharField(allow_blank=True, help_text="Why this formula applies.")
    note = serializers.CharField(allow_blank=True)
    input_count = serializers.IntegerField()
    inputs = StepInputSerializer(many=True)
    sources = OriginSerializer(many=True)


class ExplanationSerializer(OpenedStepSerializer):
    run = serializers.IntegerField()


class ReportExplanationSerializer(OpenedStepSerializer):
    report = serializers.IntegerField()


def _step(step: Step, positions: list[int]) -> dict[str, Any]:
    return {
        "step": write_path(positions),
        "title": step.title,
        "value": None if step.value is None else show(step.value),
        "unit": step.unit,
        "paragraph": step.paragraph,
    }


def _answer(found: Explained, offset: int, limit: int) -> dict[str, Any]:
    working, verdict = found.working, found.verdict(offset, limit)
    warnings = [verdict.message if verdict.disagrees else "", found.warning]
    return {
        **_step(found.step, found.path),
        "published": found.published_text or None,
        "warning": " ".join(filter(None, warnings)),
        "caveat": found.caveat,
        "check": {
            "outcome": verdict.status,
            "message": verdict.message,
            "inputs_give": None if verdict.inputs_give is None else show(verdict.inputs_give),
        },
        "formula": working.formula,
        "condition": working.condition,
        "note": working.note,
        "input_count": working.count,
        "inputs": [
            {"name": name, **_step(step, [*found.path, position])}
            for position, (name, step) in enumerate(working.listing(offset, limit), offset + 1)
        ],
        "sources": [
            {"table": o.table, "row": o.cells, "submission": o.submission and o.submission.pk}
            for o in found.origins(working)
        ],
    }


def _key_field(table: str, key: str) -> serializers.CharField:
    """An exception may be no Party's, and a meter in no embedded network."""
    may_be_empty = key == "embedded_network_id" or (table, key) == ("exceptions", "party_id")
    return serializers.CharField(required=False, allow_blank=may_be_empty)


def _choice_of_step() -> dict[str, serializers.Field]:
    return {
        "step": serializers.CharField(default="", allow_blank=True, help_text="Such as 2.1."),
        "offset": serializers.IntegerField(min_value=0, max_value=10**9, default=0),
        "limit": serializers.IntegerField(min_value=1, max_value=500, default=50),
    }


def _route(table: str) -> URLPattern:
    fields = {
        "column": serializers.ChoiceField([column for of, column in FIGURES if of == table]),
        **{key: _key_field(table, key) for key in key_columns(table)},
        **choice_of_run(),
        **_choice_of_step(),
    }
    shape = row_serializers.shape("Query", fields)

    class Explain(Route):
        @describe(
            f"{RESULT_TABLES[table].title}, explained",
            ExplanationSerializer,
            parameters=[shape],
            operation_id=f"explain_results_{table}",
            tags=["Results"],
        )
        def get(self, request: Request) -> Response:
            query = self.query(shape)
            run = chosen_run(self.actor, query)
            try:
                found = Explanation(run, self.actor, table, query["column"], query, query["step"])
            except NoSuchFigure as error:
                raise NotFound(str(error)) from None
            return Response({"run": run.pk, **_answer(found, query["offset"], query["limit"])})

    route = f"results/{table.replace('_', '-')}/explain/"
    return path(route, Explain.as_view(), name=f"api_results_{table}_explain")


def _report_route(table: str) -> URLPattern:
    fields = {
        "date": serializers.DateField(help_text="Any day that the report covers."),
        "column": serializers.ChoiceField([column for of, column in REPORT_FIGURES if of == table]),
        **{key: serializers.CharField(required=False) for key in REPORT_KEYS[table]},
        **_choice_of_step(),
    }
    shape = row_serializers.shape("Query", fields)

    class Explain(Route):
        access = roles("supplier")

        @describe(
            f"{PERIODIC_TABLES[table].title}, explained",
            ReportExplanationSerializer,
            parameters=[shape],
            operation_id=f"explain_reports_{table}",
            tags=["Results"],
        )
        def get(self, request: Request) -> Response:
            query = self.query(shape)
            try:
                found = ReportExplanation.covering(
                    query["date"], self.actor, table, query["column"], query, query["step"]
                )
            except NoSuchFigure as error:
                raise NotFound(str(error)) from None
            answer = _answer(found, query["offset"], query["limit"])
            return Response({"report": found.report.pk, **answer})

    route = f"reports/{table.replace('_', '-')}/explain/"
    return path(route, Explain.as_view(), name=f"api_reports_{table}_explain")


urlpatterns = [
    *map(_route, dict.fromkeys(table for table, _ in FIGURES)),
    *map(_report_route, REPORT_KEYS),
]
