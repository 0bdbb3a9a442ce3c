import pytest

from tests.support.market import BIRCH_IMPORT, IMPORT_1, MARKET, load
from tests.support.runs import day_of_readings


@pytest.fixture
def market(db):
    """Alder imports 100 kWh a period on DAY, and Birch 50."""
    load(
        parties=MARKET["parties"],
        bm_units=MARKET["bm_units"],
        metering_systems=[
            m for m in MARKET["metering_systems"] if m["msid"] in (IMPORT_1, BIRCH_IMPORT)
        ],
        readings=day_of_readings(IMPORT_1, 100) + day_of_readings(BIRCH_IMPORT, 50),
    )
