"""The OpenAPI schema and a page that lays it out. Both are open to all."""

from functools import cache
from typing import Any

from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.utils.text import slugify
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_safe
from drf_spectacular.generators import SchemaGenerator

from registers.access import PUBLIC, access

Json = dict[str, Any]


@cache
def openapi() -> Json:
    """It is the same for everybody, and slow to make, so each process makes it once."""
    return SchemaGenerator().get_schema(public=True)


@access(PUBLIC)
@require_safe
def schema(request: HttpRequest) -> HttpResponse:
    return JsonResponse(openapi(), content_type="application/vnd.oai.openapi+json")


@access(PUBLIC)
@require_safe
def reference(request: HttpRequest) -> HttpResponse:
    """The list of topics or, with `?topic=`, that one's operations."""
    operations = [
        (method.upper(), path, operation)
        for path, methods in openapi()["paths"].items()
        for method, operation in methods.items()
    ]
    topics = dict(sorted((slugify(op["tags"][0]), op["tags"][0]) for *_, op in operations))
    topic = request.GET.get("topic")
    if topic and topic not in topics:
        raise Http404
    context = {
        "title": topics[topic] if topic else "API",
        "topics": topics,
        "operations": [_laid_out(*op) for op in operations if slugify(op[2]["tags"][0]) == topic],
    }
    return render(request, "api/reference.html", context)


@access(PUBLIC)
@csrf_exempt
def no_such_route(request: HttpRequest) -> HttpResponse:
    """Adding a missing slash by redirect would turn a client's POST into a GET that succeeds."""
    detail = "There is no such route. Most end in a slash, and /api/docs/ lists them all."
    return JsonResponse({"detail": detail, "faults": []}, status=404)


def _laid_out(method: str, path: str, operation: Json) -> Json:
    success = next(iter(operation["responses"].values()))
    parameters = [
        _field(p["name"], {**p["schema"], **p}, p.get("required", False))
        for p in operation.get("parameters", [])
    ]
    parts = {
        "Parameters": parameters,
        "Body": _fields_of(operation.get("requestBody", {})),
        "Answer": _fields_of(success),
    }
    return {**operation, "method": method, "path_parts": path.split("/"), "parts": parts}


def _fields_of(message: Json) -> list[Json]:
    """The fields of a JSON body, or of each of its rows if it is a list or a page."""
    shape = _resolved(message.get("content", {}).get("application/json", {}).get("schema", {}))
    shape = shape.get("properties", {}).get("results", shape)
    shape = _resolved(shape.get("items", shape))
    required = shape.get("required", ())
    return [_field(n, field, n in required) for n, field in shape.get("properties", {}).items()]


def _resolved(shape: Json) -> Json:
    name = shape.get("$ref", "").rpartition("/")[2]
    return openapi()["components"]["schemas"][name] if name else shape


def _field(name: str, shape: Json, required: bool) -> Json:
    choices = ", ".join(str(choice) for choice in shape.get("enum", ()) if choice)
    return {
        "name": name,
        "type": choices or shape.get("format") or shape.get("type", "any"),
        "required": required,
        "help": shape.get("description", ""),
    }
