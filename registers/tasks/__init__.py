"""Celery tasks, a module per job."""

from registers.domain.discovery import import_all

import_all(__name__)
