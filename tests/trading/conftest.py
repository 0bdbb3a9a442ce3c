import pytest

from registers.actors import Actor
from registers.domain.batches import Batch
from registers.domain.tables import TABLES
from registers.operations import submit
from tests.support.trading_day import market


@pytest.fixture
def loaded(db):
    """The paper market of tests/support/trading_day.py, in the registers."""
    submit([Batch.of(TABLES[name], rows) for name, rows in market().items()], Actor.operator())
