"""Logs go to standard error: as text on a terminal, and otherwise as a JSON object a line."""

import sys
from typing import Any

from . import environment

_FORMAT = environment.choice(
    "LOG_FORMAT", "text" if sys.stderr.isatty() else "json", "json", "text"
)
_LEVEL = environment.choice("LOG_LEVEL", "warning", "debug", "info", "warning", "error").upper()

LOGGING: dict[str, Any] = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {
        "json": {"()": "settlement_portal.monitoring.logs.JsonFormatter"},
        "text": {"format": "%(asctime)s %(levelname)s %(name)s: %(message)s"},
    },
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": _FORMAT}},
    "root": {"handlers": ["stderr"], "level": _LEVEL},
    "loggers": {
        "django": {"handlers": [], "level": "WARNING"},
        "django.request": {"level": "ERROR"},  # the request log has every status already
        "gunicorn.error": {"handlers": [], "propagate": True, "level": _LEVEL},
    },
}
