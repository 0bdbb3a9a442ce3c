"""Runs, and the lists of stored files. Import a model from its own module."""

from registers.domain.discovery import import_all

import_all(__name__)
