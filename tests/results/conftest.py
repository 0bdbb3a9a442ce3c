"""A day simple enough to settle by eye: with no Take and no loss factors, volumes are readings."""

import pytest

from tests.support import market as m
from tests.support.runs import day_of_readings, run_here

SITE_IMPORT, SITE_EXPORT = m.IMPORT_2, m.EXPORT_2
STORE_IN, STORE_OUT = m.amsid(3), m.amsid(4)
KWH = {
    m.IMPORT_1: 100,
    m.EXPORT_1: 0,
    m.BIRCH_IMPORT: 777,
    m.NORTHERN: 50,
    SITE_IMPORT: 30,
    SITE_EXPORT: 0,
    STORE_IN: 10,
    STORE_OUT: 0,
}
HOMES = {m.msid(20): "0.2", m.msid(21): "0.4"}


@pytest.fixture
def run(db):
    def declared(role, *meter_ids):
        return [m.row("emr_declarations", type="amsid", role=role, meter_id=id) for id in meter_ids]

    home = {"segment": "smart", "connection_type": "W", "domestic": "true"}
    home |= {"llf_id": "101", "duos_tariff_id": "DOMESTIC"}
    category = {"segment": "smart", "connection_type": "W", "direction": "import"}
    m.load_market()
    m.load(
        metering_systems=[m.row("metering_systems", msid=msid, **home) for msid in HOMES],
        load_shape_categories=[{"category_id": "HOMES", "de_minimis": 2, **category}],
        assets=[
            m.row("assets", party_id="ALDR", export_amsid=STORE_OUT, boundary_msids=SITE_IMPORT)
        ],
        emr_declarations=declared("boundary", SITE_IMPORT, SITE_EXPORT)
        + declared("storage", STORE_IN, STORE_OUT),
        delivered_volumes=[m.row("delivered_volumes", settlement_period=35, mwh="0.025")],
        readings=[row for id, kwh in (KWH | HOMES).items() for row in day_of_readings(id, kwh)],
    )
    return run_here()
