"""The project: settings, URLs, the Celery app, the command and the embedded servers."""

from registers import moved as moved

__version__ = "1.0.0"
