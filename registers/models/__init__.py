"""A module per register. Import a model from its own module."""

from registers.domain.discovery import import_tree

import_tree(__name__)
