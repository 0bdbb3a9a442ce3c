"""The same routes for every register: list, submit, export, and a row by its business key."""

from collections.abc import Callable, Iterator, Mapping
from datetime import date, datetime
from functools import partial
from typing import Any
from urllib.parse import quote, unquote

from django.http import FileResponse
from django.urls import URLPattern, path
from django.utils.http import parse_etags
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter
from rest_framework import serializers
from rest_framework.exceptions import NotFound
from rest_framework.request import Request
from rest_framework.response import Response

from registers import files
from registers.actors import Actor
from registers.domain.faults import Fault, Refused, Stale
from registers.exchange.exports import ExportResource
from registers.models.records import Record, RecordQuerySet
from registers.operations import Receipt, amendments, history
from registers.operations.submission import CHANGED_MEANWHILE
from registers.pages.common import downloads
from registers.pages.common.searching import impatient
from settlement_portal.api.common import paging, row_serializers
from settlement_portal.api.common.base import Route, describe
from settlement_portal.api.submitting import (
    RECEIPTS,
    ChangeQuery,
    SubmitQuery,
    Submitting,
    UploadSerializer,
    answer,
)

#: Stands in a path for a key column that is empty.
EMPTY = "-"
MOST_ROWS_EXPORTED = 2_000_000
CSV = {(200, "text/csv"): OpenApiTypes.STR}


class HistoryEntrySerializer(serializers.Serializer):
    when = row_serializers.instant()
    who = serializers.CharField()
    why = serializers.CharField(allow_blank=True)
    action = serializers.ChoiceField(["added", "amended", "removed", "changed"])
    changes = serializers.SerializerMethodField(help_text="Each column's old and new values.")
    since = serializers.DateField(
        allow_null=True, help_text="The first day of a change from a date."
    )

    def get_changes(self, entry: history.Entry) -> dict[str, list[Any]]:
        cells = row_serializers.row_of(self.context["table"])().fields
        return {
            name: [
                None if value is None else cells[name].to_representation(value) for value in both
            ]
            for name, both in entry.changes.items()
        }


class AmendQuery(ChangeQuery):
    change_from = row_serializers.Day(
        required=False,
        help_text="Change it from this day, keeping earlier days. Otherwise they are restated.",
    )
    remove_later_rows = serializers.BooleanField(
        default=False, help_text="Also take out the record's later rows, to end it for good."
    )


class HistoryQuery(serializers.Serializer):
    whole = serializers.BooleanField(
        default=False, help_text="Follow the record across its changes from a date and corrections."
    )


IF_MATCH = OpenApiParameter(
    "If-Match",
    str,
    OpenApiParameter.HEADER,
    description="The ETag that came with the row. If the row has changed since, the answer is 412.",
)


def _etag(record: Record) -> str:
    return f'"{record.pk}-{record.submission_id}"'


def _version(request: Request, record: Record) -> int | None:
    """The version that a change must still find, if the caller has named one."""
    if (header := request.headers.get("If-Match", "*").strip()) == "*":
        return None
    # A proxy that compresses the answer may have made the tag a weak one.
    if _etag(record) not in (tag.removeprefix("W/") for tag in parse_etags(header)):
        raise Stale([Fault(CHANGED_MEANWHILE, kind="stale")])
    return record.submission_id


def _slug(model: type[Record]) -> str:
    return model.table.name.replace("_", "-")


def _segment(value: Any) -> str:
    """A key's value in a path. Servers decode %2F too soon, so / and % are escaped twice."""
    if value is None:
        return EMPTY
    text = value.isoformat() if isinstance(value, date | datetime) else str(value)
    escaped = text.replace("%", "%25").replace("/", "%2F")
    return quote({EMPTY: "%2D", ".": "%2E", "..": "%2E%2E"}.get(text, escaped), safe="")


def _filtered(model: type[Record], actor: Actor, query: Mapping[str, Any]) -> RecordQuerySet:
    rows = model.objects.known_at(query["known_at"]) if "known_at" in query else model.objects.all()
    rows = rows.visible_to(actor)
    for column in model.table.columns:
        if column.name in query:
            value = query[column.name]
            rows = rows.filter(
                **{f"{column.name}__contains": [value]} if column.many else {column.name: value}
            )
    return rows.on(query["on"]) if "on" in query else rows


def _find(model: type[Record], actor: Actor, key: Mapping[str, str]) -> Record:
    try:
        values = {
            name: None
            if text == EMPTY
            else row_serializers.one_value(model.table[name]).run_validation(unquote(text))
            for name, text in key.items()
        }
        return model.objects.visible_to(actor).get(**values)
    except (serializers.ValidationError, model.DoesNotExist):
        raise NotFound(f"You have no row of {model.table.title} with this key.") from None


def _list_routes(model: type[Record], stored: type[serializers.Serializer]) -> Iterator[URLPattern]:
    table, tags = model.table, [model.table.title]

    def filters() -> dict[str, serializers.Field]:
        return {
            **row_serializers.filters_of(table),
            "on": row_serializers.Day(
                required=False, help_text="Only the rows for this Settlement Day."
            ),
            "known_at": row_serializers.instant(
                required=False, help_text="As it stood at this instant."
            ),
        }

    list_query = row_serializers.shape("Query", filters(), paging.PageQuery)
    export_query = row_serializers.shape("Query", filters())

    class Rows(Submitting):
        @describe(
            "List rows, in order of key",
            paging.page_of(stored),
            parameters=[list_query],
            operation_id=f"list_{table.name}",
            description=table.help,
            tags=tags,
        )
        def get(self, request: Request) -> Response:
            query = self.query(list_query)
            with impatient():
                rows = _filtered(model, self.actor, query)
                return paging.page(request, query, rows, stored, table.key)

        @describe(
            "Add or amend rows, all or nothing",
            RECEIPTS,
            parameters=[SubmitQuery],
            request={
                "application/json": row_serializers.row_of(table)(many=True),
                "multipart/form-data": UploadSerializer,
            },
            operation_id=f"submit_{table.name}",
            tags=tags,
        )
        def post(self, request: Request) -> Response:
            return self.submit(table)

    class Export(Route):
        @describe(
            "Export rows as CSV that loads again unchanged",
            CSV,
            parameters=[export_query],
            operation_id=f"export_{table.name}",
            tags=tags,
        )
        def get(self, request: Request) -> FileResponse:
            rows = _filtered(model, self.actor, self.query(export_query))
            if rows[MOST_ROWS_EXPORTED:].exists():
                message = f"An export holds at most {MOST_ROWS_EXPORTED:,} rows. Add a filter."
                raise Refused([Fault(message, kind="too_many")])
            resource = ExportResource(table)
            write = partial(resource.write_csv, resource.batches(rows))
            return downloads.attachment(f"{table.name}.csv", write)

    yield path(f"{_slug(model)}/", Rows.as_view(), name=f"api_{table.name}")
    yield path(f"{_slug(model)}/export.csv", Export.as_view(), name=f"api_{table.name}_export")


def _row_routes(model: type[Record], stored: type[serializers.Serializer]) -> Iterator[URLPattern]:
    table = model.table

    def operation(verb: str, summary: str, responses: Any, *query: Any, **more: Any) -> Any:
        key = [
            OpenApiParameter(
                name,
                str,
                OpenApiParameter.PATH,
                description=table[name].help
                + ("" if table[name].required else " Use - for empty."),
            )
            for name in table.key
        ]
        return describe(
            summary,
            responses,
            parameters=[*key, *query],
            operation_id=f"{verb}_{table.name}",
            tags=[table.title],
            **more,
        )

    class Row(Route):
        @operation("get", "Fetch a row", stored)
        def get(self, request: Request, **key: str) -> Response:
            record = _find(model, self.actor, key)
            return Response(
                stored(record, context={"request": request}).data, headers={"ETag": _etag(record)}
            )

        @operation(
            "amend",
            "Correct or end a row, or change it from a date",
            RECEIPTS,
            AmendQuery,
            IF_MATCH,
            request=row_serializers.row_of(table),
        )
        def patch(self, request: Request, **key: str) -> Response:
            options, record = self.query(AmendQuery), _find(model, self.actor, key)
            options["version"] = _version(request, record)
            change: Callable[..., Receipt] = amendments.amend
            if not isinstance(request.data, dict):
                raise Refused([Fault("Send an object of the columns to change.", kind="body")])
            cells = {name: value for name, value in request.data.items() if name != "url"}
            removing = options.pop("remove_later_rows")
            if day := options.pop("change_from", None):
                if removing:
                    message = "remove_later_rows does not go with change_from. Leave one out."
                    raise Refused([Fault(message, kind="body")])
                if cells.get("effective_from", str(day)) != str(day):
                    message = "change_from is the first day. Leave effective_from out."
                    raise Refused([Fault(message, column="effective_from", kind="body")])
                change = amendments.change_from
                cells |= {"effective_from": day} if amendments.is_dated(model) else {}
            elif removing:
                options["remove_later_rows"] = True
            batch = files.from_records(table, [record.values | cells], table.name)
            if day:
                dry_run = options["dry_run"]
                if done := amendments.already_changed(
                    record, batch, cells, self.actor, dry_run=dry_run
                ):
                    return answer(done)
            return answer(change(record, batch, self.actor, **options))

        @operation("withdraw", "Withdraw a row that was a mistake", RECEIPTS, ChangeQuery, IF_MATCH)
        def delete(self, request: Request, **key: str) -> Response:
            options, record = self.query(ChangeQuery), _find(model, self.actor, key)
            options["version"] = _version(request, record)
            return answer(amendments.withdraw(record, self.actor, **options))

    class History(Route):
        @operation(
            "history_of",
            "Who changed a row, when and why",
            HistoryEntrySerializer(many=True),
            HistoryQuery,
        )
        def get(self, request: Request, **key: str) -> Response:
            whole = HistoryQuery(data=request.query_params.dict())
            whole.is_valid(raise_exception=True)
            told = history.whole if whole.validated_data["whole"] else history.of
            entries = told(_find(model, self.actor, key), self.actor)
            return Response(
                HistoryEntrySerializer(entries, many=True, context={"table": table}).data
            )

    route = f"{_slug(model)}/{''.join(f'<{name}>/' for name in table.key)}"
    yield path(route, Row.as_view(), name=f"api_{table.name}_row")
    yield path(f"{route}history/", History.as_view(), name=f"api_{table.name}_history")


def routes(model: type[Record]) -> Iterator[URLPattern]:
    def get_url(self: serializers.Serializer, record: Record) -> str:
        key = "/".join(map(_segment, record.key.values()))
        return self.context["request"].build_absolute_uri(f"/api/v1/{_slug(model)}/{key}/")

    stored = row_serializers.shape(
        f"{row_serializers.title_case(model.table.name)}Record",
        {"url": serializers.SerializerMethodField(), "get_url": get_url},
        row_serializers.row_of(model.table),
    )
    yield from _list_routes(model, stored)
    yield from _row_routes(model, stored)
