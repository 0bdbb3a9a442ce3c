"""Celery tasks. Each takes keyword arguments only, and is safe to run twice."""

from registers.domain.discovery import import_all

import_all(__name__)
