"""Whole commands on real-sized days, beside the first release's. Starting up is timed too."""

import compileall
import io
import subprocess
import sys
import tarfile
import tempfile
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from pathlib import Path

import psutil

from benchmarks.timing import Timing, environment
from benchmarks.workspace import Workspace, say
from settlement_portal.demo.market import tables
from settlement_portal.demo.market.plan import Market

Timings = Iterator[tuple[str, Timing]]

CHECKOUT = Path(__file__).resolve().parents[1]
SHARED = CHECKOUT.parent / "shared"
FIRST_RELEASE = "ec2495c"
TRADING_DAY, LONDON_DAY = date(2022, 3, 19), date(2013, 10, 27)
SAMPLE_SECONDS = 0.25


def trading(workspace: Workspace, repeats: int) -> Timings:
    """`load` and `run` of a whole market's trading day, beside the first release's."""
    folder, found = _trading_day(workspace), defaultdict(list)
    for _ in range(repeats):
        for suffix, code in _versions(workspace):
            with workspace.scratch() as home:
                _command(code, home, "clearsessions")  # which makes the database
                found[f"load a trading day{suffix}"].append(_command(code, home, "load", folder))
                run = _command(code, home, "run", "--date", TRADING_DAY)
                found[f"run a trading day{suffix}"].append(run)
    yield from ((name, Timing.together(each)) for name, each in found.items())


def settle(workspace: Workspace, repeats: int) -> Timings:
    """`settle` on 43 meters, beside the first release's."""
    folder, found = _shared("cases/london"), defaultdict(list)
    for _ in range(repeats):
        for suffix, code in _versions(workspace):
            with workspace.scratch() as scratch:
                arguments = ("settle", folder, "--date", LONDON_DAY, "--out", scratch / "out")
                found[f"settle{suffix}"].append(_command(code, scratch, *arguments))
    yield from ((name, Timing.together(each)) for name, each in found.items())


def country(workspace: Workspace, repeats: int) -> Timings:
    """Once, from an empty home: the meters and a whole market's trading, to the last report."""
    meters, balancing = country_market(workspace), _trading_day(workspace)
    with workspace.scratch() as scratch:
        day = ("--date", TRADING_DAY)
        steps = {
            "load the trading": ("load", balancing),
            "load the meters": ("load", meters),
            "run": ("run", *day),
            "write every report": ("export", *day, "--out", scratch / "out"),
        }
        timings = []
        for name, arguments in steps.items():
            timings.append(_command(CHECKOUT, scratch / "home", *arguments))
            yield f"country: {name}", timings[-1]
    seconds, peak = sum(t.median for t in timings), max(t.peak_bytes for t in timings)
    yield "country: files to last report", Timing([seconds], peak)


def country_market(workspace: Workspace) -> Path:
    parts = tables.generate(Market.national(workspace.meters, TRADING_DAY))
    return workspace.made("country", lambda folder: tables.write(parts, folder))


def _shared(name: str) -> Path:
    if not (path := SHARED / name).exists():
        sys.exit(f"This measurement needs published data, in {path}.")
    return path


def _trading_day(workspace: Workspace) -> Path:
    def write(folder: Path) -> None:
        subprocess.run([sys.executable, _shared("whole-market-day"), folder, "--busy"], check=True)

    return workspace.made("trading-day", write)


def _versions(workspace: Workspace) -> list[tuple[str, Path]]:
    """The first release runs on this checkout's packages, which include all of its own."""

    def unpack(folder: Path) -> None:
        git = ["git", "-C", CHECKOUT, "archive", FIRST_RELEASE]
        archive = subprocess.run(git, check=True, capture_output=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        compileall.compile_dir(folder, quiet=2)

    return [("", CHECKOUT), (", first release", workspace.made("first-release", unpack))]


def _command(code: Path, home: Path, *arguments: object) -> Timing:
    """Memory is that of the command and its workers together, without PostgreSQL's."""
    variables = environment(home) | {"PYTHONPATH": str(code)}
    command = [sys.executable, "manage.py", *map(str, arguments)]
    with tempfile.TemporaryFile("w+") as said:
        start, peak = time.perf_counter(), 0
        process = subprocess.Popen(command, cwd=code, env=variables, stdout=said, stderr=said)
        waiting = threading.Thread(target=process.wait)
        waiting.start()
        while waiting.is_alive():
            with suppress(psutil.Error):
                first = psutil.Process(process.pid)
                ours = (p for p in (first, *first.children(True)) if "python" in p.name())
                peak = max(peak, sum(each.memory_info().rss for each in ours))
            waiting.join(SAMPLE_SECONDS)
        seconds = time.perf_counter() - start
        if process.returncode:
            said.seek(0)
            say(said.read()[-4000:])
            sys.exit(f"{' '.join(command)} failed in {code}.")
    return Timing([seconds], peak)
