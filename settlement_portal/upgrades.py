"""Bring the database up to this release, before any command uses it."""

from django.core.management import call_command
from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor


def upgrade() -> None:
    executor = MigrationExecutor(connection)
    if executor.migration_plan(executor.loader.graph.leaf_nodes()):
        with transaction.atomic():
            call_command("migrate", verbosity=0, skip_checks=True, interactive=False)
