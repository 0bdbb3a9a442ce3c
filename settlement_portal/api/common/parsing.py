"""Reading requests: exact numbers, and how many requests one caller may make."""

import json
from decimal import Decimal
from typing import Any

from rest_framework.exceptions import ParseError
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.parsers import JSONParser
from rest_framework.permissions import SAFE_METHODS
from rest_framework.request import Request
from rest_framework.throttling import UserRateThrottle


class ExactJsonParser(JSONParser):
    """A number such as 0.1 stays a decimal, and never passes through a binary fraction."""

    def parse(self, stream: Any, media_type: Any = None, parser_context: Any = None) -> Any:
        try:
            return json.loads(stream.read(), parse_float=Decimal, parse_constant=_refuse)
        except (ValueError, ArithmeticError, RecursionError) as error:
            raise ParseError(f"The body is not valid JSON: {error}") from error


def _refuse(constant: str) -> None:
    raise ValueError(f"{constant} is not a number")


class AnyAccept(DefaultContentNegotiation):
    """Each route has one format, so a client that asks for text/csv still hears of its errors."""

    def select_renderer(self, request: Request, renderers: Any, format_suffix: Any = None) -> Any:
        return renderers[0], renderers[0].media_type


class RequestThrottle(UserRateThrottle):
    """Each user, or each stranger's address, has an allowance."""

    scope = "requests"

    def get_ident(self, request: Request) -> str:
        return request.META.get("REMOTE_ADDR", "")  # a proxy's header is already resolved


class WriteThrottle(RequestThrottle):
    scope = "writes"

    def allow_request(self, request: Request, view: Any) -> bool:
        return request.method in SAFE_METHODS or super().allow_request(request, view)
