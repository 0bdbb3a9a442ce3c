"""The store's file system. One that is reached over a network outlasts passing errors."""

import errno
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import fsspec

from registers import patience

#: How long one call is tried for, by a worker or a command and for a request.
SECONDS, REQUEST_SECONDS = 60.0, 5.0

_PASSING_NUMBERS = {
    errno.EAGAIN,
    errno.EHOSTUNREACH,
    errno.ENETDOWN,
    errno.ENETUNREACH,
    errno.ESTALE,
}
_PASSING_STATUSES = {408, 429, 500, 502, 503, 504}
#: By name, since S3's client is an extra. They are the bases of its errors in transit.
_PASSING_CLASSES = {
    "ClientConnectionError",
    "ClientPayloadError",
    "ConnectionError",
    "HTTPClientError",
    "IncompleteRead",
    "IncompleteReadError",
    "ResponseParserError",
    "TimeoutError",
}

T = TypeVar("T")


class StoreUnavailable(OSError):
    """The store has not answered for as long as we wait. Nothing is known to be wrong with it."""


def may_pass(error: BaseException) -> bool:
    """A lost connection or a busy server. Not a missing file, a refused key or a full disk."""
    if isinstance(response := getattr(error.__cause__ or error, "response", None), dict):
        status = response.get("ResponseMetadata", {}).get("HTTPStatusCode")
        if code := response.get("Error", {}).get("Code"):
            return status in _PASSING_STATUSES or code == "RequestTimeout"
    classes = {each.__name__ for each in type(error).__mro__}
    if any("SSL" in name or "Certificate" in name for name in classes):
        return False
    return getattr(error, "errno", None) in _PASSING_NUMBERS or bool(classes & _PASSING_CLASSES)


def patiently(work: Callable[..., T], *arguments: Any, **options: Any) -> T:
    """Call something that uses the store and is safe to repeat."""
    seconds = REQUEST_SECONDS if patience.is_answering() else SECONDS
    try:
        return patience.retry(partial(work, *arguments, **options), may_pass, seconds)
    except Exception as error:
        if not may_pass(error):
            raise
        raise StoreUnavailable(
            f"The store did not answer for {seconds:g} seconds ({str(error).rstrip('.')}). Check "
            "its server and SETTLEMENT_PORTAL_STORE_URL, and then try again."
        ) from error


class Patient:
    """A file system, each of whose calls is made `patiently`."""

    def __init__(self, system: Any) -> None:
        self._system = system

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._system, name)
        return partial(patiently, found) if callable(found) else found


def open_url(url: str) -> tuple[Any, str]:
    """The file system of a folder or an fsspec URL, and the path within it."""
    # S3's client has two layers of retries, which would multiply with ours and overrun the limit.
    is_s3 = url.startswith(("s3://", "s3a://"))
    once = {"config_kwargs": {"retries": {"total_max_attempts": 1}}} if is_s3 else {}
    # Other machines write here too, so a listing is never trusted twice.
    system, path = fsspec.core.url_to_fs(url, use_listings_cache=False, **once)
    if is_s3:
        system.retries = 1
    return system if "file" in system.protocol else Patient(system), path
