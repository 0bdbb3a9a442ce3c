from django.core.cache import cache
from django.db import connection


def test_the_database_is_postgresql_with_the_extensions_that_registers_need(db):
    with connection.cursor() as cursor:
        cursor.execute("select name from pg_available_extensions")
        assert {"btree_gist", "pg_trgm"} <= {name for (name,) in cursor}


def test_the_cache_is_the_embedded_valkey(transactional_db):
    cache.set("key", 7)
    assert cache.get("key") == 7
