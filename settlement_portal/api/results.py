"""Runs, and the rows of their results that the caller may see."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import Any

import polars as pl
from django.http import FileResponse
from django.urls import URLPattern, path
from rest_framework import serializers, status
from rest_framework.exceptions import NotFound
from rest_framework.request import Request
from rest_framework.response import Response

from calculations.engine.table_description import ResultTable
from calculations.lifecycle import runs
from calculations.lifecycle.readiness import Readiness
from calculations.models.runs import Run
from calculations.publication import results
from calculations.reports import export
from registers.actors import Actor
from registers.pages.common import downloads
from settlement_portal.api.common import paging, row_serializers
from settlement_portal.api.common.base import Route, describe
from settlement_portal.api.common.listings import listing
from settlement_portal.api.registers import CSV

_OFFICIAL_TYPES = [value for value in Run.Type.values if value != Run.Type.INDICATIVE]


class RunCheckSerializer(serializers.Serializer):
    name = serializers.CharField()
    outcome = serializers.ChoiceField(["passed", "failed", "nothing_to_check"])
    checked = serializers.IntegerField(help_text="How many figures it checked.")
    failed = serializers.IntegerField(help_text="How many were wrong.")


class RunSerializer(serializers.ModelSerializer):
    cautions = serializers.ListField(
        child=serializers.CharField(),
        read_only=True,
        help_text="What was unusual when it was asked for: early, out of order, repeated or short "
        "of inputs.",
    )
    checks = RunCheckSerializer(many=True, read_only=True)

    class Meta:
        model = Run
        fields = (
            *("id", "settlement_date", "run_type", "status"),
            *("requested_at", "finished_at", "code_version", "warnings", "error"),
            *("cautions", "checks"),
        )


class RunQuery(paging.PageQuery):
    settlement_date = row_serializers.Day(required=False)
    run_type = serializers.ChoiceField(Run.Type.values, required=False)
    status = serializers.ChoiceField(Run.Status.values, required=False)


class RunRequestSerializer(serializers.Serializer):
    settlement_date = row_serializers.Day()
    run_type = serializers.ChoiceField(_OFFICIAL_TYPES, default="SF")
    reason = serializers.CharField(default="", allow_blank=True, max_length=1000)


class StartingRuns(Route):
    @describe(
        "Start a run, or return the same one if it is still queued",
        {202: RunSerializer},
        request=RunRequestSerializer,
        operation_id="start_run",
        tags=["Runs"],
    )
    def post(self, request: Request) -> Response:
        self.require_analyst()
        asked = self.body(RunRequestSerializer)
        day, run_type = asked["settlement_date"], asked["run_type"]
        queued = Run.objects.filter(settlement_date=day, run_type=run_type, started_at=None)
        run = queued.unfinished().first() or runs.request_run(
            day,
            run_type,
            self.actor.user,
            reason=asked["reason"],
            cautions=Readiness(day, run_type).noted,
        )
        return Response(RunSerializer(run).data, status.HTTP_202_ACCEPTED)


def choice_of_run() -> dict[str, serializers.Field]:
    return {
        "settlement_date": row_serializers.Day(
            required=False, help_text="Take this day's latest run."
        ),
        "run_type": serializers.ChoiceField(
            Run.Type.values,
            required=False,
            help_text="Empty means the furthest that the day has had.",
        ),
        "run": serializers.IntegerField(required=False, help_text="Or take this very run."),
    }


def chosen_run(actor: Actor, query: Mapping[str, Any]) -> Run:
    number = query.get("run")
    if number is None:
        if "settlement_date" not in query:
            raise serializers.ValidationError({"settlement_date": "Give a day, or a run."})
        latest = runs.latest(query["settlement_date"], query.get("run_type"))
        number = latest.pk if latest else 0
    if run := Run.objects.visible_to(actor).published().filter(pk=number).first():
        return run
    raise NotFound("No such run has been published. /api/v1/runs/ lists those that have.")


def as_json(value: Any) -> Any:
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%dT%H:%M:%S}Z"
    if isinstance(value, Decimal):
        return f"{value:f}"
    return value.isoformat() if isinstance(value, date) else value


def _row_shape(table: ResultTable) -> type[serializers.Serializer]:
    fields: dict[str, serializers.Field] = {key: serializers.JSONField() for key in table.keys}
    known = {
        "settlement_date": serializers.DateField,
        "settlement_period": serializers.IntegerField,
    }
    fields |= {key: field() for key, field in known.items() if key in fields}
    for figure in table.figures:
        about = ", ".join(filter(None, [figure.title, figure.unit, figure.term, figure.paragraph]))
        fields[figure.name] = (
            serializers.JSONField(help_text=about, allow_null=True)
            if figure.places is None
            else serializers.DecimalField(38, figure.places, help_text=about, allow_null=True)
        )
    return row_serializers.shape(f"{row_serializers.title_case(table.name)}Result", fields)


def _routes(table: ResultTable) -> Iterator[URLPattern]:
    keys = [key for key in table.keys if key not in (*choice_of_run(), "period_start")]

    def filters() -> dict[str, serializers.Field]:
        return {key: serializers.CharField(required=False) for key in keys} | choice_of_run()

    list_query = row_serializers.shape("Query", filters(), paging.PageQuery)
    export_query = row_serializers.shape("Query", filters())

    def wanted(query: Mapping[str, Any]) -> list[pl.Expr]:
        return [pl.col(key).cast(pl.String) == query[key] for key in keys if key in query]

    class Rows(Route):
        @describe(
            table.title,
            paging.page_of(_row_shape(table)),
            parameters=[list_query],
            description=table.help,
            operation_id=f"list_results_{table.name}",
            tags=["Results"],
        )
        def get(self, request: Request) -> Response:
            query = self.query(list_query)
            # The cursor keeps to one run, even if another is published meanwhile.
            number, start = paging.position(request, query.get("cursor")) or (query.get("run"), 0)
            run = chosen_run(self.actor, {**query, "run": number})
            limit, rows = query["limit"], results.seen(run, table.name, self.actor, *wanted(query))
            found = rows.slice(start, limit + 1).collect()
            shown = [{k: as_json(v) for k, v in row.items()} for row in found[:limit].to_dicts()]
            following = [run.pk, start + limit] if len(found) > limit else None
            return paging.respond(request, shown, following)

    class Export(Route):
        @describe(
            f"{table.title}, as CSV",
            CSV,
            parameters=[export_query],
            operation_id=f"export_results_{table.name}",
            tags=["Results"],
        )
        def get(self, request: Request) -> FileResponse:
            query = self.query(export_query)
            run = chosen_run(self.actor, query)
            rows = export.batches(run, table.name, self.actor, *wanted(query))
            return downloads.csv(table.name, rows)

    route = f"results/{table.name.replace('_', '-')}/"
    yield path(route, Rows.as_view(), name=f"api_results_{table.name}")
    yield path(f"{route}export.csv", Export.as_view(), name=f"api_results_{table.name}_export")


urlpatterns = [
    *listing("runs", RunSerializer, RunQuery, base=StartingRuns),
    *(route for table in results.RESULT_TABLES.values() for route in _routes(table)),
]
