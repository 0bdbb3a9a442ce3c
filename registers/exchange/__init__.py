"""Exports and templates, by django-import-export's resources, widgets and formats."""
