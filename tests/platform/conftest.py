import random
from pathlib import Path

import pytest
from django.db import transaction
from django.test import override_settings

from settlement_portal.demo.market import tables
from tests.support import settled
from tests.support.runs import run_here


def pytest_generate_tests(metafunc) -> None:
    if "chance" in metafunc.fixturenames:
        seeds = range(metafunc.config.getoption("seeds"))
        metafunc.parametrize("chance", seeds, indirect=True, ids="seed{}".format)


@pytest.fixture
def chance(request) -> random.Random:
    """Chooses the moment of a fault. `pytest --seeds N` repeats each such test with N seeds."""
    return random.Random(f"{request.node.originalname} {request.param}")


@pytest.fixture(scope="session")
def market(tmp_path_factory) -> Path:
    """The folder of the small market's input files."""
    folder = tmp_path_factory.mktemp("market")
    tables.write(tables.generate(settled.MARKET), folder)
    return folder


@pytest.fixture(scope="session")
def undisturbed(market, tmp_path_factory, django_db_setup, django_db_blocker) -> dict[str, bytes]:
    """The market's results when one process settles it, in one part, and nothing goes wrong."""
    store = override_settings(STORE_URL=str(tmp_path_factory.mktemp("store")))
    with store, django_db_blocker.unblock(), transaction.atomic():
        settled.load(market)
        results = settled.exported(run_here(settled.DAY))
        transaction.set_rollback(True)
    assert results["bm_unit_volumes.csv"].count(b"\n") > 48
    return results
