"""The admin console."""

CONSOLE_APPS = ["unfold", "unfold.contrib.filters", "unfold.contrib.forms", "django.contrib.admin"]
