"""Make an empty database's tables from today's models, rather than by replaying each migration.

That takes a fifth of the time. A test holds the two ways to the same result.
"""

from collections.abc import Iterable
from importlib import import_module

from django.apps import apps
from django.core.management.sql import emit_post_migrate_signal
from django.db import connection
from django.db.migrations.recorder import MigrationRecorder
from pghistory.models import Context


def create(migrations: Iterable[tuple[str, str]]) -> None:
    """Leave what applying these migrations would, and record them as applied."""
    with connection.schema_editor() as editor:
        editor.execute("CREATE EXTENSION IF NOT EXISTS btree_gist")
        for model in apps.get_models():
            if model._meta.can_migrate(connection):
                editor.create_model(model)
        # Migrations give the tables that join users, groups and permissions our own kind of id.
        for table in ("auth_group_permissions", "auth_user_groups", "auth_user_user_permissions"):
            editor.execute(f"ALTER TABLE {table} ALTER id TYPE bigint")
        editor.execute(import_module("settlement_portal.migrations.0001_audit_trail").APPEND_ONLY)
        series = import_module("registers.migrations.0012_loss_factor_series")
        editor.execute(series.FIND_OR_ADD + series.VIEWS)
    Context.install_pgh_attach_context_func()
    recorder = MigrationRecorder(connection)
    recorder.ensure_schema()
    recorder.migration_qs.bulk_create(
        recorder.Migration(app=app, name=name) for app, name in sorted(migrations)
    )
    # Content types, permissions and the registers' triggers.
    emit_post_migrate_signal(verbosity=0, interactive=False, db=connection.alias)
