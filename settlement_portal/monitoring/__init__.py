"""Watching an installation: health, metrics, logs and outages."""
