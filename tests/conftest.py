"""Fixtures for every test: real servers, a real worker and a real browser."""

import shutil
from collections.abc import Iterator
from pathlib import Path

import hypothesis
import pytest
from django.conf import settings
from django.core.cache import cache
from django.core.management import call_command
from django.db import connections

from settlement_portal.servers.lease import lease

hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(scope="session")
def servers() -> Iterator[Path]:
    """The embedded PostgreSQL and Valkey of this session's throwaway home."""
    with lease(settings.HOME) as folder:
        yield folder
        connections.close_all()


@pytest.fixture(scope="session")
def django_db_setup(servers, django_db_blocker) -> None:
    """Tests use the throwaway home's own database, so that workers and commands find it too."""
    with django_db_blocker.unblock():
        call_command("migrate", verbosity=0, skip_checks=True)


@pytest.fixture(autouse=True)
def _empty_store(request) -> Iterator[None]:
    """After a test that used the database, empty the store and the cache to match it."""
    yield
    if "django_db_setup" in request.fixturenames or request.node.get_closest_marker("django_db"):
        shutil.rmtree(settings.HOME.store, ignore_errors=True)
        settings.HOME.store.mkdir(exist_ok=True)
        cache.clear()


@pytest.fixture(scope="session")
def shared() -> Path:
    """The folder of rule books, cases and published data that may lie beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("../shared, which holds the cases and published data, is absent")
    return folder
