"""A run from the asking to its publication."""
