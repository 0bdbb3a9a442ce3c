"""A snapshot of the register is amended, however a change was noted, and is then as if new."""

from datetime import timedelta
from unittest import mock

import polars as pl
import pytest

from calculations.ingest.storage import store
from calculations.lifecycle import pinning
from calculations.store import registrations
from registers import frames
from registers.actors import Actor
from registers.domain.batches import Batch
from registers.domain.tables import TABLES
from registers.models.submissions import Change
from registers.models.tables.metering import MeteringSystem
from registers.operations import amendments, submit
from settlement_portal.demo.market import tables
from tests.support.settled import DAY, MARKET

INPUTS = tables.whole(MARKET)
METERS = INPUTS["metering_systems"].filter(pl.col("effective_to").is_null())


def send(**rows):
    submit([Batch.of(TABLES[name], each, name) for name, each in rows.items()], Actor.operator())


@pytest.fixture
def register(db, monkeypatch):
    """All but three meters, in a snapshot of four parts."""
    monkeypatch.setattr(registrations, "ROWS_PER_PART", len(METERS) // 3)
    send(parties=INPUTS["parties"], bm_units=INPUTS["bm_units"], metering_systems=METERS[3:])
    assert len(pinning.pin(DAY)[0].registrations) == 4


def pinned_and_whether_read_whole():
    Change.objects.update(meters=None)  # as a change to over a thousand meters is noted
    with mock.patch.object(registrations, "write", side_effect=registrations.write) as write:
        parts = pinning.pin(DAY)[0].registrations
    assert parts == registrations.write(store(), frames.chunks("metering_systems"))
    return write.called


def test_meters_added_corrected_succeeded_and_withdrawn_are_found_without_a_list(register):
    send(metering_systems=pl.concat([METERS[:3], METERS[3:6].with_columns(llf_id=pl.lit("NEW"))]))
    later = {"effective_from": DAY + timedelta(days=1), "duos_tariff_id": pl.lit("OTHER")}
    send(metering_systems=METERS[6:9].with_columns(**later))
    gone = MeteringSystem.objects.get(msid=METERS["msid"][9])
    amendments.withdraw(gone, Actor.operator(), reason="Registered in error.")

    assert not pinned_and_whether_read_whole()


def test_the_whole_register_is_read_after_a_change_to_most_of_it(register):
    send(metering_systems=METERS.with_columns(llf_id=pl.lit("NEW")))

    assert pinned_and_whether_read_whole()


def test_the_whole_register_is_read_if_the_amended_rows_do_not_add_up(register):
    with mock.patch.object(pinning, "_written_by", return_value=[METERS["msid"][0]]):
        send(metering_systems=METERS[:2])

        assert pinned_and_whether_read_whole()
