"""The public data as an open, read-only API (P344 BR27, BR28)."""

from typing import Any

import polars as pl
from django.urls import path
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.exceptions import NotFound
from rest_framework.permissions import AllowAny
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.throttling import AnonRateThrottle
from rest_framework.utils.urls import replace_query_param
from rest_framework.views import APIView

from calculations.pages.trading.shared_views import DAY_LIMITS, today
from calculations.reports.statements import public
from registers.access import PUBLIC, access

PAGE_ROWS = 5000


class Throttle(AnonRateThrottle):
    scope, rate = "public_data", "120/minute"


class PublicQuery(serializers.Serializer):
    settlement_date = serializers.DateField(
        required=False, validators=DAY_LIMITS, help_text="By default, the latest day with data."
    )
    offset = serializers.IntegerField(default=0, min_value=0, max_value=10**9)


class PublicRows(serializers.Serializer):
    settlement_date = serializers.DateField()
    count = serializers.IntegerField()
    next = serializers.URLField(allow_null=True)
    results = serializers.ListField(
        child=serializers.DictField(), help_text="Decimals are strings, so that none is rounded."
    )


class PublicData(APIView):
    """One day of a public dataset. It needs no token."""

    authentication_classes = ()
    permission_classes = (AllowAny,)
    throttle_classes = (Throttle,)

    @extend_schema(
        operation_id="public_data",
        tags=["Public data"],
        parameters=[
            PublicQuery,
            OpenApiParameter("dataset", OpenApiTypes.STR, "path", enum=list(public.DATASETS)),
        ],
        responses=PublicRows,
    )
    def get(self, request: Request, dataset: str, **_: Any) -> Response:
        if dataset not in public.DATASETS:
            raise NotFound(f"The public datasets are: {', '.join(public.DATASETS)}.")
        query = PublicQuery(data=request.query_params)
        query.is_valid(raise_exception=True)
        day = query.validated_data.get("settlement_date") or public.latest_day(today())
        rows, start = public.DATASETS[dataset].read(day), query.validated_data["offset"]
        here = replace_query_param(request.build_absolute_uri(), "settlement_date", str(day))
        end = start + PAGE_ROWS
        body = {
            "settlement_date": day,
            "count": len(rows),
            "next": replace_query_param(here, "offset", end) if end < len(rows) else None,
            "results": rows[start:end].cast({pl.selectors.decimal(): pl.String}).to_dicts(),
        }
        return Response(body, headers={"Access-Control-Allow-Origin": "*"})


urlpatterns = [
    path("api/v1/public/<slug:dataset>/", access(PUBLIC)(PublicData.as_view()), name="public_api")
]
