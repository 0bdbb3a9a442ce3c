"""The project: settings, URLs, the Celery app, the command and the embedded servers."""

__version__ = "1.0.0"
