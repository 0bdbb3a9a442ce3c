"""Bring the database up to this release before a command uses it, and never take it back."""

import os
import pkgutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pgtrigger
from django.apps import apps
from django.conf import settings
from django.core.management import call_command
from django.db import OperationalError, connection, transaction
from django.utils import timezone

from registers.operations.sql import is_lock_timeout, lock_seconds
from settlement_portal import __version__
from settlement_portal.errors import CannotProceed
from settlement_portal.installation import new_database
from settlement_portal.models import Installation
from settlement_portal.servers import postgres

Migration = tuple[str, str]

_OUR_APPS = ("settlement_portal", "calculations", "registers")

#: A table's owner can drop its trigger. So the application keeps only the right to read and add.
GIVE_AWAY_THE_TRAIL = f"""
ALTER TABLE settlement_portal_auditevent OWNER TO {postgres.SUPERUSER};
ALTER FUNCTION refuse_to_rewrite OWNER TO {postgres.SUPERUSER};
GRANT SELECT, INSERT ON settlement_portal_auditevent TO {postgres.USER};
GRANT SELECT ON settlement_portal_auditevent_id_seq TO {postgres.USER};
"""


def upgrade(*, back_up: bool = True) -> None:
    """Take a backup, migrate and install the triggers, if any is wanting. It is all or nothing."""
    if not _is_behind() and not _trail_is_ours_to_give():
        return
    with schema_lock():
        if _is_behind():  # unless another command has just done it
            if not pending():
                _name_missing_triggers()
            if back_up and _applied():
                _back_up()
            with transaction.atomic():
                if connection.introspection.table_names():
                    call_command("migrate", verbosity=0, skip_checks=True, interactive=False)
                else:
                    new_database.create(_known())
                Installation.objects.update(release=__version__)
        if _trail_is_ours_to_give():
            postgres.as_superuser(settings.HOME, GIVE_AWAY_THE_TRAIL)


def pending() -> set[Migration]:
    """The migrations still to apply. Refuses a database that a later release has migrated."""
    known, applied = _known(), _applied()
    ours = {app.label for app in apps.get_app_configs() if app.name.startswith(_OUR_APPS)}
    if unknown := sorted(f"{app}.{name}" for app, name in applied - known if app in ours):
        raise _no_way_back(f"it has {unknown[0]}")
    return known - applied


def is_later(release: object) -> bool:
    def parts(version: object) -> list[int]:
        return [int(part) for part in str(version).split(".") if part.isdecimal()]

    return parts(release) > parts(__version__)


def _no_way_back(evidence: str) -> CannotProceed:
    return CannotProceed(
        f"A later release has upgraded this database ({evidence}), and there is no way back. "
        "Install that release, or restore the backup that its upgrade took into a new home."
    )


def _is_behind() -> bool:
    if pending():
        return True
    if _installed_triggers() == _declared_triggers():
        return False
    if is_later(release := Installation.objects.values_list("release", flat=True).first()):
        raise _no_way_back(f"it has the triggers of {release}")
    return True


def _name_missing_triggers() -> None:
    """Changes that were made meanwhile may lack their history, so the operator is told."""
    for name, _ in sorted(_declared_triggers() - _installed_triggers()):
        print(f"Restoring a trigger that is missing, disabled or changed: {name}", file=sys.stderr)


def _declared_triggers() -> set[tuple[str, str]]:
    """Triggers are not migrations: `migrate` installs them afterwards, each with its hash."""
    return {
        (trigger.get_pgid(model), trigger.compile(model).hash)
        for model, trigger in pgtrigger.registered()
    }


def _installed_triggers() -> set[tuple[str, str]]:
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT tgname, obj_description(oid, 'pg_trigger') FROM pg_trigger"
            " WHERE starts_with(tgname, 'pgtrigger_') AND tgenabled <> 'D'"
            " AND pg_table_is_visible(tgrelid)"
        )
        return set(cursor.fetchall())


@contextmanager
def schema_lock() -> Iterator[None]:
    """One upgrade or restore at a time, among all the machines that share the database."""
    with connection.cursor() as cursor:
        try:
            cursor.execute("SELECT pg_advisory_lock(hashtext('schema'))")
        except OperationalError as error:
            if not is_lock_timeout(error):
                raise
            raise CannotProceed(
                f"Another command has been upgrading or restoring this database for "
                f"{lock_seconds()} seconds. Try again once it has finished, or raise "
                "SETTLEMENT_PORTAL_LOCK_SECONDS."
            ) from error
        try:
            yield
        finally:
            cursor.execute("SELECT pg_advisory_unlock(hashtext('schema'))")


def _trail_is_ours_to_give() -> bool:
    """Whether our role still owns the audit trail, in an embedded database that is to last."""
    if os.environ.get("DATABASE_URL") or settings.HOME.is_throwaway:
        return False
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT FROM pg_tables WHERE tablename = 'settlement_portal_auditevent'"
            " AND tableowner = current_user AND current_setting('is_superuser') = 'off'"
        )
        return cursor.rowcount > 0


def _known() -> set[Migration]:
    """Found by file name, since importing them all would slow every command."""
    return {
        (app.label, module.name)
        for app in apps.get_app_configs()
        for module in pkgutil.iter_modules([str(Path(app.path, "migrations"))])
        if not module.ispkg and not module.name.startswith("_")
    }


def _applied() -> set[Migration]:
    if "django_migrations" not in connection.introspection.table_names():
        return set()
    with connection.cursor() as cursor:
        cursor.execute("SELECT app, name FROM django_migrations")
        return set(cursor.fetchall())


def _back_up() -> None:
    from settlement_portal.installation.backups import back_up

    folder = settings.HOME.path / "backups" / f"before-upgrade-{timezone.now():%Y%m%dT%H%M%S%fZ}"
    print(f"Upgrading the database. First taking a backup: {folder}", file=sys.stderr)
    try:
        back_up(folder, link=True)
    except CannotProceed as error:
        raise CannotProceed(
            f"{error}\nNothing was upgraded. If you have a backup of your own, run: "
            "settlement-portal upgrade --no-backup"
        ) from error
