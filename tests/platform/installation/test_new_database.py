"""A new database is made from the models, and must be just what the migrations would make."""

import subprocess
from contextlib import contextmanager
from unittest import mock

import psycopg
from django.conf import settings
from django.contrib.contenttypes.models import ContentType
from django.core.management import call_command
from django.db import connection

from settlement_portal.installation.upgrades import upgrade
from settlement_portal.servers import postgres

ROWS = """
    SELECT app, name FROM django_migrations
    UNION ALL SELECT app_label, model FROM django_content_type
    UNION ALL SELECT codename, name FROM auth_permission"""


@contextmanager
def empty_database(name):
    """Django is connected to it meanwhile."""
    host = str(postgres.socket_folder(settings.HOME))
    with psycopg.connect(host=host, port=5432, user=postgres.SUPERUSER, autocommit=True) as session:
        session.execute(f"CREATE DATABASE {name} OWNER {postgres.USER} TEMPLATE template0")
        connection.close()
        try:
            with mock.patch.dict(connection.settings_dict, NAME=name):
                yield
        finally:
            connection.close()
            ContentType.objects.clear_cache()
            session.execute(f"DROP DATABASE {name} WITH (FORCE)")


def schema_of(database):
    """Its statements, whatever their order and that of a table's columns."""
    host = postgres.socket_folder(settings.HOME)
    command = [postgres.program("pg_dump"), "--schema-only", "--no-privileges", "--restrict-key=k"]
    command += [f"--host={host}", "--port=5432", f"--username={postgres.USER}", database]
    dump = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return {
        tuple(sorted(line.removesuffix(",") for line in statement.strip().splitlines()))
        for statement in dump.split("\n\n")
        if not statement.strip().startswith("--")
    }


def rows():
    with connection.cursor() as cursor:
        cursor.execute(ROWS)
        return sorted(cursor.fetchall())


def test_it_has_the_schema_and_the_rows_of_a_migrated_one(transactional_db):
    with empty_database("migrated"):
        call_command("migrate", verbosity=0, skip_checks=True)
        old, old_rows = schema_of("migrated"), rows()
    with empty_database("made"):
        upgrade()
        new, new_rows = schema_of("made"), rows()

    assert len(new) > 300
    assert not new ^ old, f"Only from the models: {new - old}\nOnly by migrating: {old - new}"
    assert new_rows == old_rows
