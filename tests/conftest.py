"""Fixtures for every test: real servers, a real worker and a real browser."""

import os
import shutil
from collections.abc import Iterator
from pathlib import Path

import hypothesis
import pytest
from _pytest import runner
from django.conf import settings
from django.core.cache import cache
from django.core.management import call_command
from django.db import connection, connections, transaction
from django.test import TransactionTestCase

from settlement_portal.installation.upgrades import upgrade
from settlement_portal.interpreter import collect_sparingly, with_room
from settlement_portal.servers import postgres
from settlement_portal.servers.services import Services, started
from tests.support.market import load_market
from tests.support.worker import Worker, dismiss

hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis.settings.load_profile("seeded")

# Playwright runs an event loop in the test's thread, which Django would take for async code.
os.environ["DJANGO_ALLOW_ASYNC_UNSAFE"] = "true"

#: Started first, so that no process is left with a long one at the end.
LONGEST = (
    "test_site",
    "test_site_changes",
    "test_faults",
    "test_demo",
    "test_commands",
    "test_accessibility",
    "test_benchmarks",
)


@pytest.fixture(scope="session")
def servers() -> Iterator[Services]:
    """The embedded PostgreSQL and Valkey of this session's throwaway home."""
    with started(settings.HOME) as services:
        yield services
        connections.close_all()


@pytest.fixture(scope="session")
def django_db_setup(servers, django_db_blocker) -> None:
    """Tests use the throwaway home's own database, so that workers and commands find it too."""
    with django_db_blocker.unblock():
        # By the migrations, as an upgraded home is. The commands' tests have new ones.
        call_command("migrate", verbosity=0, skip_checks=True)
        upgrade()
    TransactionTestCase._fixture_teardown = lambda _: _empty_the_database()


def _empty_the_database() -> None:
    """In place of Django's flush, which is far slower and which the audit trail would refuse."""
    kept = {"django_migrations", "django_content_type", "auth_permission"}
    tables = set(connection.introspection.table_names()) - kept
    deletions = "".join(f'DELETE FROM "{table}";' for table in tables)
    postgres.as_superuser(settings.HOME, f"SET session_replication_role = replica; {deletions}")


@pytest.fixture(scope="module")
def standard_market(django_db_setup, django_db_blocker) -> Iterator[None]:
    """The small market, loaded once for a module whose tests each roll back their own changes."""
    loaded = transaction.atomic()
    with django_db_blocker.unblock():
        loaded.__enter__()
        load_market()
    yield
    with django_db_blocker.unblock():
        transaction.set_rollback(True)
        loaded.__exit__(None, None, None)


@pytest.fixture(autouse=True)
def _empty_store(request) -> Iterator[None]:
    """After a test that used the database, empty the store and the cache to match it."""
    yield
    if {"whole_site", "settled_range"} & set(request.fixturenames):
        return
    if "django_db_setup" in request.fixturenames or request.node.get_closest_marker("django_db"):
        _empty_store_and_cache()


def _empty_store_and_cache() -> None:
    shutil.rmtree(settings.HOME.store, ignore_errors=True)
    settings.HOME.store.mkdir(exist_ok=True)
    cache.clear()


@pytest.fixture(scope="module")
def whole_site(django_db_setup, django_db_blocker) -> Iterator[None]:
    """Something on every page, made once for a module, and no limit to the rate of requests."""
    from tests.support import site

    filled = transaction.atomic()
    with site.without_limits():
        try:
            with django_db_blocker.unblock():
                filled.__enter__()
                site.fill()
                site.tell_of_runs()
            yield
        finally:
            with django_db_blocker.unblock():
                transaction.set_rollback(True)
                filled.__exit__(None, None, None)
            _empty_store_and_cache()


@pytest.fixture(scope="session")
def _session_worker(servers, django_db_setup) -> Worker:
    return Worker(servers)


@pytest.fixture
def worker(_session_worker, transactional_db) -> Iterator[Worker]:
    """A real Celery worker on the test database, serving both queues."""
    _session_worker.resume()
    yield _session_worker
    try:
        _session_worker.wait_until_idle()
    finally:
        print(_session_worker.log())
        _session_worker.pause()


@pytest.fixture
def no_worker(servers) -> None:
    """For a command that must start its own: it would wait for the session's paused worker."""
    dismiss(servers)


@pytest.fixture(scope="session")
def browser():
    from playwright.sync_api import sync_playwright

    from tests.support.browser import FRUGAL, HOW_TO_GET_IT, QUIET, find_chromium

    with sync_playwright() as playwright:
        chromium = find_chromium(playwright)
        if chromium is None:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(HOW_TO_GET_IT)
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET + FRUGAL)


@pytest.fixture
def page(browser, live_server, transactional_db):
    """A Chromium page on the live server. A script error or a blocked resource fails the test."""
    context = browser.new_context(base_url=live_server.url, locale="en-GB")
    page = context.new_page()
    problems: list[str] = []

    def note_if_blocked(message) -> None:
        if "Content Security Policy" in message.text:
            problems.append(message.text)

    page.on("console", note_if_blocked)
    page.on("pageerror", lambda error: problems.append(str(error)))
    yield page
    context.close()
    assert not problems


@pytest.fixture(scope="session")
def shared() -> Path:
    """The folder of rule books, cases and published data that may lie beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("../shared, which holds the cases and published data, is absent")
    return folder


def pytest_addoption(parser) -> None:
    parser.addoption(
        "--seeds", type=int, default=1, help="repeat each fault test with this many seeds"
    )


@pytest.hookimpl(wrapper=True)
def pytest_collection_modifyitems(items):
    yield
    items.sort(key=lambda item: item.path.stem not in LONGEST)
    collect_sparingly()


def pytest_runtest_protocol(item, nextitem):
    return with_room(runner.pytest_runtest_protocol, item, nextitem)
