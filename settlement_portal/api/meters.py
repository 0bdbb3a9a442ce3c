"""Readings, new AMSIDs and the public record of facilities."""

from datetime import date

import polars as pl
from django.urls import path
from django.utils import timezone
from rest_framework import serializers
from rest_framework.exceptions import PermissionDenied
from rest_framework.request import Request
from rest_framework.response import Response

from calculations.ingest import readings
from registers.access import PUBLIC
from registers.domain.calendar import LONDON, settlement_day
from registers.domain.tables import TABLES
from registers.models.tables.declarations import public_facilities
from registers.operations import REGISTERS
from registers.operations.readings_access import visible_days
from registers.operations.tables.assets import issue_amsids
from settlement_portal.api.common import paging, row_serializers
from settlement_portal.api.common.base import Route, describe
from settlement_portal.api.submitting import RECEIPTS, SubmitQuery, Submitting, UploadSerializer

READINGS = TABLES["readings"]
MOST_DAYS = 92
Reading = row_serializers.row_of(READINGS)


class ReadingsQuery(serializers.Serializer):
    meter_id = serializers.CharField(max_length=100, help_text="An MSID, AMSID or sub-meter's id.")
    first_day = row_serializers.Day(help_text="The first Settlement Day.")
    last_day = row_serializers.Day(required=False, help_text=f"At most {MOST_DAYS} days in all.")

    def validate(self, query: dict) -> dict:
        last_day = query.setdefault("last_day", query["first_day"])
        if not 0 <= (last_day - query["first_day"]).days < MOST_DAYS:
            message = f"Ask for 1 to {MOST_DAYS} days, starting at first_day."
            raise serializers.ValidationError({"last_day": message})
        return query


class Readings(Submitting):
    @describe(
        "A meter's readings, on the days that you held it",
        paging.page_of(Reading),
        parameters=[ReadingsQuery],
        operation_id="list_readings",
        tags=[READINGS.title],
    )
    def get(self, request: Request) -> Response:
        query, rows = self.query(ReadingsQuery), []
        if spans := visible_days(self.actor, query["meter_id"]):
            day = pl.col("period_start").dt.convert_time_zone(LONDON.key).dt.date()
            held = pl.any_horizontal(day.is_between(a, b or date.max) for a, b in spans)
            rows = readings.of_meter(**query).filter(held).to_dicts()
        return paging.respond(request, Reading(rows, many=True).data, None)

    @describe(
        "Add or correct readings, all or nothing",
        RECEIPTS,
        parameters=[SubmitQuery],
        request={"application/json": Reading(many=True), "multipart/form-data": UploadSerializer},
        operation_id="submit_readings",
        tags=[READINGS.title],
    )
    def post(self, request: Request) -> Response:
        return self.submit(READINGS)


class AmsidPairSerializer(serializers.Serializer):
    import_amsid = serializers.CharField()
    export_amsid = serializers.CharField()


class Amsids(Route):
    @describe(
        "Issue an AMSID Pair for a new asset",
        AmsidPairSerializer,
        request=None,
        operation_id="issue_amsids",
        tags=[TABLES["assets"].title],
    )
    def post(self, request: Request) -> Response:
        if not REGISTERS["assets"].may_submit(self.actor):
            raise PermissionDenied("AMSIDs are issued to those who may register assets.")
        return Response(dict(zip(AmsidPairSerializer().fields, issue_amsids(2), strict=True)))


class FacilitiesQuery(serializers.Serializer):
    on = row_serializers.Day(required=False, help_text="The Settlement Day. Empty means today.")


class FacilitySerializer(serializers.Serializer):
    name = serializers.CharField()
    declaration = serializers.CharField()


class Facilities(Route):
    access = PUBLIC

    @describe(
        "The public record of declared facilities",
        FacilitySerializer(many=True),
        parameters=[FacilitiesQuery],
        operation_id="list_facilities",
        tags=["Facilities"],
        auth=[],
    )
    def get(self, request: Request) -> Response:
        day = self.query(FacilitiesQuery).get("on") or settlement_day(timezone.now())
        return Response(FacilitySerializer(public_facilities(day), many=True).data)


urlpatterns = [
    path("readings/", Readings.as_view(), name="api_readings"),
    path("amsids/", Amsids.as_view(), name="api_amsids"),
    path("facilities/", Facilities.as_view(), name="api_facilities"),
]
