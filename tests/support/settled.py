"""A small invented market, for tests that ask whether its results survive some ordeal."""

import tempfile
from datetime import date
from pathlib import Path
from unittest import mock

from calculations.lifecycle import pinning
from calculations.models.runs import Run
from calculations.reports.export import export
from calculations.store import registrations
from registers.actors import Actor
from registers.files import read
from registers.operations import Receipt, submit
from settlement_portal.demo.market.plan import Market

DAY = date(2026, 1, 14)
MARKET = Market(
    200, DAY, DAY, pairs=3, shared_meters=1, declared_sites=1, gsp_groups=1, suppliers=3
)
PARTS = 8


def load(folder: Path) -> Receipt:
    return submit([batch for file in folder.iterdir() for batch in read(file)], Actor.operator())


def cut_into_parts() -> None:
    """Have later runs work in several parts, as those of a large market do."""
    with mock.patch.object(registrations, "ROWS_PER_PART", MARKET.meters // PARTS):
        pins, _ = pinning.pin(DAY)
    assert len(pins.registrations) == PARTS


def contents(folder: Path) -> dict[str, bytes]:
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def exported(run: Run) -> dict[str, bytes]:
    assert run.status == "published", run.error
    with tempfile.TemporaryDirectory() as folder:
        export([run], Path(folder))
        return contents(Path(folder))
