"""Structured logs, in which a request's id follows it into every task that it causes."""

import json
import logging
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

request_id: ContextVar[str] = ContextVar("request_id", default="")
task_name: ContextVar[str] = ContextVar("task_name", default="")

_HEADER = "request_id"


class JsonFormatter(logging.Formatter):
    """One JSON object a line. Add fields with `extra={"fields": {...}}`."""

    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            "request_id": request_id.get(),
            "task": task_name.get(),
            **getattr(record, "fields", {}),
            "exception": self.formatException(record.exc_info) if record.exc_info else "",
        }
        return json.dumps({key: value for key, value in entry.items() if value != ""}, default=str)


def pass_request_id(headers: dict[str, Any], **_: object) -> None:
    headers.setdefault(_HEADER, request_id.get())


def enter_task(task_id: str, task: Any, **_: object) -> None:
    """A task that no request caused starts a trail of its own, under its task id."""
    request_id.set(task.request.get(_HEADER) or request_id.get() or task_id)
    task_name.set(task.name)


def leave_task(task: Any, **_: object) -> None:
    task_name.set("")
    if not task.request.is_eager:
        request_id.set("")
