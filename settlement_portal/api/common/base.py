"""What every route shares: who is asking, limits, strict queries, and one shape for errors."""

from collections.abc import Callable
from dataclasses import asdict
from functools import cached_property
from typing import Any, ClassVar

from django.conf import settings
from django.core.exceptions import PermissionDenied as DjangoPermissionDenied
from drf_spectacular.utils import OpenApiResponse, extend_schema
from rest_framework import exceptions, serializers, status
from rest_framework.permissions import SAFE_METHODS
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView, exception_handler

from registers.access import SIGNED_IN, Rule
from registers.actors import Actor
from registers.domain.faults import Fault, Refused, Stale
from registers.files.wording import for_the_api
from registers.pages.common.searching import TooSlow

FAULTS_SHOWN = 1000


class FaultSerializer(serializers.Serializer):
    message = serializers.CharField(help_text="What is wrong, and the cure.")
    source = serializers.CharField(allow_blank=True, help_text="The file or table.")
    row = serializers.IntegerField(allow_null=True, help_text="From 1, or as a spreadsheet has it.")
    column = serializers.CharField(allow_blank=True)
    kind = serializers.CharField(allow_blank=True, help_text="Shared by faults of one cause.")


class ErrorSerializer(serializers.Serializer):
    detail = serializers.CharField()
    faults = FaultSerializer(many=True)


_ERRORS = {
    400: "The request was refused, and nothing was saved.",
    401: "The token is missing, unknown or expired.",
    403: "You may not do this.",
    404: "There is no such record, or it is not yours to see.",
    413: "The request is too large.",
    415: "Send JSON or, where the route takes files, multipart/form-data.",
    429: "Too many requests. Wait for as long as Retry-After says.",
    503: "A server is down or busy, a disk is full, or the figures are still being worked out. "
    "It is safe to send the request again after Retry-After.",
}


class TooLarge(exceptions.APIException):
    status_code = status.HTTP_413_REQUEST_ENTITY_TOO_LARGE


def describe(summary: str, responses: Any, **more: Any) -> Callable:
    """An operation's entry in the schema, with the errors that any of them may give."""
    errors = {code: OpenApiResponse(ErrorSerializer, text) for code, text in _ERRORS.items()}
    answers = responses if isinstance(responses, dict) else {200: responses}
    return extend_schema(summary=summary, responses={**answers, **errors}, **more)


class Route(APIView):
    #: Who may call it. Which records they get is for `visible_to` to say.
    access: ClassVar[Rule] = SIGNED_IN

    @classmethod
    def as_view(cls, **options: Any) -> Any:
        view: Any = super().as_view(**options)
        view.access_rule = cls.access
        return view

    @cached_property
    def actor(self) -> Actor:
        return Actor.of(self.request.user)

    def check_permissions(self, request: Request) -> None:
        if not self.access.allows(self.actor if request.user.is_authenticated else None):
            self.permission_denied(request, f"This is for {self.access.audience}.")
        if request.method not in SAFE_METHODS:
            _check_size(request)

    def require_analyst(self) -> None:
        if not self.actor.is_analyst:
            raise exceptions.PermissionDenied("Only a BSCCo analyst can do this.")

    def query(self, shape: type[serializers.Serializer]) -> dict[str, Any]:
        """The query string. A name that is misspelt, perhaps `dry_run`, is never passed over."""
        given = shape(data=self.request.query_params.dict())
        if unknown := sorted(set(self.request.query_params) - set(given.fields)):
            message = f"There is no such parameter. Use only: {', '.join(given.fields)}."
            raise Refused(Fault(message, column=name, kind="parameter") for name in unknown)
        given.is_valid(raise_exception=True)
        return given.validated_data

    def body(self, shape: type[serializers.Serializer]) -> dict[str, Any]:
        given = shape(data=self.request.data)
        given.is_valid(raise_exception=True)
        return given.validated_data


def _check_size(request: Request) -> None:
    is_upload = request.content_type.startswith("multipart/")
    most = settings.API_UPLOAD_BYTES if is_upload else settings.API_JSON_BYTES
    length = request.headers.get("Content-Length", "")
    if length.isascii() and length.isdigit() and int(length) > most:
        cure = "Split it, or use the portal." if is_upload else "Split it, or send it as a file."
        raise TooLarge(f"The request is over {most // 1_000_000} MB. {cure}")


def answer_error(error: Exception, context: dict[str, Any]) -> Response | None:
    """Every error is a `detail` and a list of `faults`."""
    if isinstance(error, exceptions.ValidationError):
        error = Refused(_faults_of(error.detail))
    elif isinstance(error, TooSlow):
        message = "That would read through a large register. Filter by the first column of its key."
        error = Refused([Fault(message, kind="too_slow")])
    elif isinstance(error, DjangoPermissionDenied):
        error = exceptions.PermissionDenied(str(error))
    if isinstance(error, Refused):
        faults = error.faults
        barred = all(fault.kind == "no_authority" for fault in faults)
        detail = f"Refused, and nothing was saved. Faults: {len(faults):,}."
        code = status.HTTP_403_FORBIDDEN if barred else status.HTTP_400_BAD_REQUEST
        return Response(
            {"detail": detail, "faults": [_printable(fault) for fault in faults[:FAULTS_SHOWN]]},
            status.HTTP_412_PRECONDITION_FAILED if isinstance(error, Stale) else code,
        )
    if response := exception_handler(error, context):
        response.data = {"detail": response.data["detail"], "faults": []}
    return response


def _faults_of(detail: Any, column: str = "") -> list[Fault]:
    if isinstance(detail, dict):
        return [fault for name, part in detail.items() for fault in _faults_of(part, str(name))]
    if isinstance(detail, list):
        return [fault for part in detail for fault in _faults_of(part, column)]
    return [Fault(str(detail), column=column.removeprefix("non_field_errors"), kind="parameter")]


def _printable(fault: Fault) -> dict[str, Any]:
    """A fault may quote what was sent, which need not be valid Unicode."""
    return {
        name: value.encode(errors="replace").decode() if isinstance(value, str) else value
        for name, value in (asdict(fault) | {"message": for_the_api(fault.message)}).items()
    }
