"""The project's own Django app, which holds its commands and the audit trail."""

from importlib import import_module
from typing import Any

import django_stubs_ext
from django.apps import AppConfig
from django.db.backends.signals import connection_created

# Lets annotations such as `ModelAdmin[Party]` be evaluated at run time.
django_stubs_ext.monkeypatch()


class SettlementPortalConfig(AppConfig):
    name = "settlement_portal"
    verbose_name = "Settlement Portal"

    def ready(self) -> None:
        # Loaded here and not with the package, which must stay quick to import.
        import_module("settlement_portal.celery")
        import_module("settlement_portal.audit")
        connection_created.connect(_set_what_our_locks_assume)


def _set_what_our_locks_assume(connection: Any, **_: object) -> None:
    """Whatever the server's defaults, a query after a lock must see what its last holder wrote.

    And a machine that vanishes must lose its locks in a minute, not after TCP's two hours. No wait
    for a lock is without end: a web server's connections, which requests open, wait least.
    """
    from registers.operations.sql import lock_seconds
    from settlement_portal.installation import poolers

    poolers.require_own_session(connection)
    connection.connection.execute(
        f"SET lock_timeout = '{lock_seconds()}s';"
        "SET default_transaction_isolation = 'read committed';"
        "SET tcp_keepalives_idle = 30; SET tcp_keepalives_interval = 10;"
        "SET tcp_keepalives_count = 3"
    )
