"""The project's own Django app, which holds its commands and the audit trail."""

from importlib import import_module

import django_stubs_ext
from django.apps import AppConfig

# Lets annotations such as `ModelAdmin[Party]` be evaluated at run time.
django_stubs_ext.monkeypatch()


class SettlementPortalConfig(AppConfig):
    name = "settlement_portal"
    verbose_name = "Settlement Portal"

    def ready(self) -> None:
        # Loaded here and not with the package, which must stay quick to import.
        import_module("settlement_portal.celery")
        import_module("settlement_portal.audit")
