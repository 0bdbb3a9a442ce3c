"""Lists and single records of the models that are numbered, such as runs and exceptions."""

from collections.abc import Callable
from typing import Any

from django.db.models import Model, QuerySet
from django.urls import URLPattern, path
from rest_framework import serializers
from rest_framework.exceptions import NotFound
from rest_framework.request import Request
from rest_framework.response import Response

from registers.actors import Actor
from settlement_portal.api.common import paging
from settlement_portal.api.common.base import Route, describe


def find(model: type[Model], actor: Actor, number: int) -> Any:
    rows = model._default_manager.visible_to(actor)  # type: ignore[attr-defined]
    rows = rows.numbered(number) if hasattr(rows, "numbered") else rows.filter(pk=number)
    if found := rows.first():
        return found
    raise NotFound(f"You have no {model._meta.verbose_name} {number}.")


def listing(
    name: str,
    shape: Any,
    query_shape: type[serializers.Serializer] = paging.PageQuery,
    *,
    base: type[Route] = Route,
    detail: type[serializers.Serializer] | None = None,
    narrow: Callable[..., QuerySet] = QuerySet.filter,
) -> list[URLPattern]:
    """Routes for a model's rows, newest first, and for one by number. Filters are field names."""
    model, tags, one = shape.Meta.model, [name.capitalize()], detail or shape

    class Many(base):  # type: ignore[valid-type, misc]
        @describe(
            f"List {name}, newest first",
            paging.page_of(shape),
            parameters=[query_shape],
            operation_id=f"list_{name}",
            tags=tags,
        )
        def get(self, request: Request) -> Response:
            query = self.query(query_shape)
            filters = {key: value for key, value in query.items() if key not in ("cursor", "limit")}
            rows = narrow(model.objects.visible_to(self.actor), **filters)
            return paging.page(request, query, rows, shape)

    class One(Route):
        @describe("Fetch one", one, operation_id=f"get_{name}", tags=tags)
        def get(self, request: Request, number: int) -> Response:
            return Response(
                one(find(model, self.actor, number), context={"actor": self.actor}).data
            )

    return [
        path(f"{name}/", Many.as_view(), name=f"api_{name}"),
        path(f"{name}/<int:number>/", One.as_view(), name=f"api_{name}_one"),
    ]
