"""Gunicorn, on a socket that the command has opened: `web DESCRIPTOR`."""

import gc
import os
import sys
from typing import Any

from django.conf import settings
from gunicorn.app.base import BaseApplication

from settlement_portal.interpreter import collect_sparingly, with_room


class WebServer(BaseApplication):
    def load_config(self) -> None:
        options = {
            "bind": f"fd://{sys.argv[1]}",
            "worker_class": "gthread",
            "workers": settings.WEB_PROCESSES,
            "threads": settings.WEB_THREADS,
            "timeout": 120,
            "graceful_timeout": 20,
            "control_socket_disable": True,
            "logconfig_dict": settings.LOGGING
            | {"loggers": settings.LOGGING["loggers"] | {"gunicorn.access": {"level": "ERROR"}}},
        }
        for name, value in options.items():
            self.cfg.set(name, value)

    def load(self) -> Any:
        """Runs in each child, after the fork: Polars hangs in a child forked after its use."""
        gc.disable()
        return with_room(self._import)

    def _import(self) -> Any:
        from django.urls import get_resolver

        from settlement_portal.wsgi import application

        get_resolver().check()  # imports every page now, and not in somebody's first request
        collect_sparingly()
        return application


if __name__ == "__main__":
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "settlement_portal.settings")
    WebServer().run()
