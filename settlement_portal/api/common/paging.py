"""Cursor pagination. A cursor holds the last key given, so no page counts or skips rows."""

from collections.abc import Mapping, Sequence
from typing import Any

from django.core import signing
from django.db.models import Q, QuerySet
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param

from registers.models.records import NOTHING

PAGE_ROWS = 500
MOST_PAGE_ROWS = 5000
_SALT = "api.cursor"


class PageQuery(serializers.Serializer):
    cursor = serializers.CharField(required=False, help_text="Follow `next` to set this.")
    limit = serializers.IntegerField(min_value=1, max_value=MOST_PAGE_ROWS, default=PAGE_ROWS)


def page_of(row: type) -> type[serializers.Serializer]:
    """The shape of a page of these rows."""
    fields = {"next": serializers.CharField(allow_null=True), "results": row(many=True)}
    name = f"{row.__name__.removesuffix('Serializer')}Page"
    return type(name, (serializers.Serializer,), fields)


def position(request: Request, cursor: str | None) -> Any:
    """What a cursor holds. It is good only on the route that gave it."""
    try:
        return signing.loads(cursor, salt=_SALT + request.path) if cursor else None
    except signing.BadSignature:
        message = "This cursor is not one of this list's. Start again without it."
        raise serializers.ValidationError({"cursor": message}) from None


def respond(request: Request, rows: Any, next_position: Any) -> Response:
    link = None
    if next_position is not None:
        cursor = signing.dumps(next_position, salt=_SALT + request.path)
        link = replace_query_param(request.build_absolute_uri(), "cursor", cursor)
    return Response({"next": link, "results": rows})


def page(
    request: Request,
    query: Mapping[str, Any],
    rows: QuerySet,
    shape: type[serializers.Serializer],
    order: Sequence[str] = ("-id",),
) -> Response:
    """A page of a queryset, in an order that tells every row from the rest."""
    if last := position(request, query.get("cursor")):
        rows = rows.filter(_after(rows, order, last))
    found = list(rows.order_by(*order)[: query["limit"] + 1])
    shown, last = found[: query["limit"]], None
    if len(found) > len(shown):
        values = (getattr(shown[-1], name.lstrip("-")) for name in order)
        last = [None if value is None else str(value) for value in values]
    return respond(request, shape(shown, many=True, context={"request": request}).data, last)


def _after(rows: QuerySet, order: Sequence[str], last: Sequence[str | None]) -> Q:
    """The rows that sort after a key. PostgreSQL sorts an empty value last."""
    after = NOTHING
    for term, value in reversed(list(zip(order, last, strict=True))):
        name = term.lstrip("-")
        if value is None:
            after = Q(**{name: None}) & after
            continue
        further = "lt" if term.startswith("-") else "gt"
        # The first test repeats the others in a form that an index can start from.
        after = Q(**{f"{name}__{further}e": value}) & (Q(**{f"{name}__{further}": value}) | after)
        if rows.model._meta.get_field(name).null:
            after |= Q(**{name: None})
    return after
