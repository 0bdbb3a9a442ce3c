import pytest

from tests.support.market import load_market


@pytest.fixture
def market(db) -> None:
    load_market()
