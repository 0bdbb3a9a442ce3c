"""The folder in which a benchmark keeps a market: generated, prepared for the peers, and loaded."""

import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path

from benchmarks.peers import files
from benchmarks.timing import isolated
from settlement_portal.demo.market import tables
from settlement_portal.demo.market.plan import Market

DAY = date(2026, 1, 14)
"""A working day in winter, so that a million meters give 48 million readings in one UTC day."""

DISK_BYTES_PER_METER = 1500
"""Generous for the input files, the register with its history and indexes, and the store."""


class NoRoom(Exception):
    """The disk is too small for the market."""


@dataclass(frozen=True)
class Workspace:
    """Each part is made when it is first needed, and reused if an earlier invocation left it."""

    root: Path
    meters: int
    #: A distributor's own year of Line Loss Factors, to load in place of an invented one.
    d0265: Path | None = None

    @property
    def folder(self) -> Path:
        return self.root / str(self.meters)

    @cached_property
    def market(self) -> Path:
        """The input tables."""
        parts = tables.generate(Market.national(self.meters, DAY))
        return self.made("market", lambda folder: tables.write(parts, folder))

    @cached_property
    def peer_files(self) -> Path:
        """The same market as the peers read it."""
        market = self.market
        return self.made("peers", lambda folder: files.prepare(market, DAY, folder))

    @cached_property
    def home(self) -> Path:
        """A home with the market loaded."""
        paths = sorted(self.market.iterdir())
        load = "benchmarks.inside.loading:load"
        return self.made("home", lambda folder: isolated(load, paths, in_home=folder))

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """An empty folder, which is removed afterwards."""
        folder = self.folder / "scratch"
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        try:
            yield folder
        finally:
            shutil.rmtree(folder)

    def check_disk(self) -> None:
        """Refuses to begin what the disk could not finish."""
        needed = 0 if self.folder.exists() else self.meters * DISK_BYTES_PER_METER
        free = shutil.disk_usage(self.root).free
        if free < needed:
            raise NoRoom(
                f"{self.meters:,} meters need about {needed / 1e9:.0f} GB, and {self.root} has "
                f"{free / 1e9:.0f} GB free. Make room, or name a larger disk with --keep."
            )

    def made(self, name: str, make: Callable[[Path], object]) -> Path:
        folder = self.folder / name
        finished = folder.with_suffix(".finished")
        if not (finished.exists() and folder.exists()):
            finished.unlink(missing_ok=True)
            shutil.rmtree(folder, ignore_errors=True)
            start = time.perf_counter()
            say(f"Making the {name} folder for {self.meters:,} meters")
            make(folder)
            say(f"  took {time.perf_counter() - start:.0f} s")
            finished.touch()
        return folder


def say(message: str) -> None:
    """Reports progress."""
    print(message, file=sys.stderr, flush=True)
