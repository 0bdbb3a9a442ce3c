"""Any result table's totals over a range of days, from each day's latest run."""

from typing import Any

import polars as pl
from django.http import FileResponse
from django.urls import path
from drf_spectacular.utils import OpenApiParameter
from rest_framework import serializers
from rest_framework.exceptions import NotFound
from rest_framework.request import Request
from rest_framework.response import Response

from calculations.engine.table_description import ResultTable
from calculations.publication import results
from calculations.publication.over_time import measures
from calculations.publication.over_time.ranges import DayRange, Step
from calculations.publication.over_time.standing import Standing, Status
from calculations.publication.over_time.totals import Totals
from calculations.store.files import checksum
from registers.pages.common import downloads
from settlement_portal.api.common import paging, row_serializers
from settlement_portal.api.common.base import Route, describe
from settlement_portal.api.registers import CSV
from settlement_portal.api.results import as_json

TABLES = {name.replace("_", "-"): table for name, table in results.RESULT_TABLES.items()}
TABLE = OpenApiParameter("table", str, OpenApiParameter.PATH, enum=list(TABLES))
ABOUT = (
    "Energy and money are summed. Prices, factors and other figures that do not add come as "
    "`mean_`, `lowest_` and `highest_`. Each of the table's subjects, such as `bm_unit_id`, is "
    "also a filter."
)


class RangeQuery(serializers.Serializer):
    first_day = row_serializers.Day()
    last_day = row_serializers.Day()
    by = serializers.ChoiceField(
        [step.value for step in Step], default=Step.DAY.value, help_text="What each row covers."
    )
    parts = serializers.CharField(
        required=False,
        allow_blank=True,
        help_text="The subjects to give rows for, with commas between. All of them if left out, "
        "and one total if empty.",
    )


class RangePageQuery(RangeQuery, paging.PageQuery):
    pass


class StandingDaySerializer(serializers.Serializer):
    settlement_date = serializers.DateField()
    status = serializers.CharField(help_text=f"One of {', '.join(Status)}.")
    run_type = serializers.CharField(allow_null=True)
    run = serializers.IntegerField(allow_null=True)


class RangeTotalsSerializer(serializers.Serializer):
    first_day = serializers.DateField()
    last_day = serializers.DateField()
    unsettled_days = serializers.IntegerField()
    provisional_days = serializers.IntegerField()
    days_before_the_table = serializers.IntegerField(
        help_text="Days whose run was made before there was such a table. They add nothing."
    )
    totals = serializers.ListField(
        child=serializers.DictField(),
        help_text="One row, or one for each direction or category where those do not add up.",
    )


class OverTimeSerializer(RangeTotalsSerializer):
    before = RangeTotalsSerializer(help_text="The period before, of the same length.")
    days = StandingDaySerializer(many=True)
    next = serializers.CharField(allow_null=True)
    results = serializers.ListField(child=serializers.DictField())


class Asked:
    """A request for a range, once it is found to be sound."""

    def __init__(self, route: Route, slug: str, base: type[serializers.Serializer]) -> None:
        if slug not in TABLES:
            raise NotFound(f"There is no such result table. Use one of: {', '.join(TABLES)}.")
        self.table, self.actor = TABLES[slug], route.actor
        subjects = measures.subjects(self.table)
        filters = {key: serializers.CharField(required=False) for key in subjects}
        self.query = route.query(row_serializers.shape("Query", dict(filters), base))
        self.where = {key: self.query[key] for key in subjects if key in self.query}
        self.parts = _parts(self.table, self.query.get("parts"))
        try:
            self.range = DayRange.checked(self.query["first_day"], self.query["last_day"])
        except ValueError as wrong:
            raise serializers.ValidationError({"last_day": str(wrong)}) from None

    def totals(self, days: DayRange, step: Step) -> Totals:
        standing = Standing.of(days, self.actor)
        return Totals.of(self.table.name, standing, self.actor, step).where(self.where)


def _parts(table: ResultTable, asked: str | None) -> list[str]:
    subjects = measures.subjects(table)
    parts = subjects if asked is None else [key.strip() for key in asked.split(",") if key.strip()]
    if set(parts) - set(subjects):
        cure = f"Use only: {', '.join(subjects)}." if subjects else "This table has none."
        raise serializers.ValidationError({"parts": f"There is no such subject. {cure}"})
    return parts


def _rows(frame: pl.DataFrame) -> list[dict[str, Any]]:
    return [{name: as_json(value) for name, value in row.items()} for row in frame.to_dicts()]


def _whole(totals: Totals) -> dict[str, Any]:
    standing = totals.standing
    return {
        "first_day": standing.range.first,
        "last_day": standing.range.last,
        "unsettled_days": standing.counts[Status.UNSETTLED],
        "provisional_days": standing.counts[Status.PROVISIONAL],
        "days_before_the_table": totals.days_before_the_table,
        "totals": [] if totals.is_empty else _rows(totals.by()),
    }


class OverTime(Route):
    @describe(
        "A result table over a range of days, beside the period before",
        OverTimeSerializer,
        parameters=[TABLE, RangePageQuery],
        description=ABOUT,
        operation_id="results_over_time",
        tags=["Results"],
    )
    def get(self, request: Request, table: str) -> Response:
        asked = Asked(self, table, RangePageQuery)
        totals = asked.totals(asked.range, Step(asked.query["by"]))
        runs = checksum(repr([run.id for run in totals.standing.runs.values()]).encode())
        begun_with, start = paging.position(request, asked.query.get("cursor")) or (runs, 0)
        if begun_with != runs:
            message = "A run of one of these days has since been published. Start again without it."
            raise serializers.ValidationError({"cursor": message})
        rows, end = totals.listed(*asked.parts), start + asked.query["limit"]
        response = paging.respond(
            request, _rows(rows[start:end]), [runs, end] if end < len(rows) else None
        )
        response.data = {
            **_whole(totals),
            "before": _whole(asked.totals(asked.range.before, Step.RANGE)),
            "days": _rows(totals.standing.as_rows()),
            **response.data,
        }
        return response


class OverTimeExport(Route):
    @describe(
        "A result table over a range of days, as CSV",
        CSV,
        parameters=[TABLE, RangeQuery],
        description=ABOUT,
        operation_id="export_results_over_time",
        tags=["Results"],
    )
    def get(self, request: Request, table: str) -> FileResponse:
        asked = Asked(self, table, RangeQuery)
        totals = asked.totals(asked.range, Step(asked.query["by"]))
        return downloads.csv(f"{asked.table.name}_by_{totals.step}", [totals.listed(*asked.parts)])


urlpatterns = [
    path("over-time/<slug:table>/", OverTime.as_view(), name="api_over_time"),
    path(
        "over-time/<slug:table>/export.csv", OverTimeExport.as_view(), name="api_over_time_export"
    ),
]
