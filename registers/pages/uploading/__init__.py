"""Uploading a file."""
