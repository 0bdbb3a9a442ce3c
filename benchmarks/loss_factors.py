"""A distributor's year of Line Loss Factors: loading it, and what fourteen of them cost a run."""

import shutil
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import cache
from pathlib import Path

from benchmarks.timing import Timing, environment, isolated, timed
from benchmarks.workspace import DAY, Workspace
from registers.domain import calendar
from registers.files.foreign.envelope import Checksum

#: As in London's file for 2026/27, which has 140 different daily series.
LLF_IDS, VOLTAGES = 166, 23
FIRST_DAY, LAST_DAY = date(DAY.year - 1, 4, 1), date(DAY.year, 3, 31)
DISTRIBUTORS = [str(number) for number in range(10, 24)]
_MANAGE = [sys.executable, str(Path(__file__).parents[1] / "manage.py")]
_INSIDE = "benchmarks.inside.loss_factors"


def loss_factors(workspace: Workspace, repeats: int) -> Iterator[tuple[str, Timing]]:
    """Loading a year's D0265 beside a bare parse, and a run with and without fourteen of them."""
    with workspace.scratch() as scratch:
        generated = write_flow(scratch / "d0265.zip")
        flow = workspace.d0265 or generated
        loads = [_load_command(flow, scratch / "home") for _ in range(repeats)]
        added = max(load.added_bytes for load in loads)
        yield "load command, a year's D0265", replace(Timing.together(loads), added_bytes=added)
        parse = "benchmarks.peers.bare:parse_flow"
        text = _unpacked(flow, scratch)
        yield (
            "bare parse of the D0265",
            isolated("benchmarks.timing:program", parse, repeats, text)[0],
        )

        home = shutil.copytree(workspace.home, scratch / "home", symlinks=True)
        _, later = isolated(f"{_INSIDE}:settle", DAY, repeats, in_home=home)
        yield "run without years of factors", later
        isolated(f"{_INSIDE}:load_as_each", generated, DISTRIBUTORS, in_home=home)
        first, later = isolated(f"{_INSIDE}:settle", DAY, repeats, in_home=home)
        yield "first run with 14 years", first
        yield "run with 14 years", later


def write_flow(path: Path) -> Path:
    """A zipped D0265 for the year that holds the benchmark's day. No market uses its LLF ids."""
    lines = ["ZHD||D0265001|R|LOND|G|CAPG|20250101120000||||OPER", "DIS|LOND"]
    days = calendar.days(FIRST_DAY, LAST_DAY)
    for number in range(LLF_IDS):
        lines.append(f"LLF|Z{number:02X}")
        for day in days:
            season = 2 if day.month in (11, 12, 1, 2) else int(day.month in (6, 7, 8))
            kind = (season + 1) * (day.weekday() < 5)
            lines.append(f"SDT|{day:%Y%m%d}")
            lines += _series(number % VOLTAGES, kind, calendar.period_count(day))
    checksum = Checksum()
    for line in lines:
        checksum.add(line.encode())
    lines.append(f"ZPT|{len(lines) + 1}|{checksum.value}\n")
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("d0265.ptf", "\n".join(lines))
    return path


@cache
def _series(voltage: int, kind: int, periods: int) -> list[str]:
    """Lowest at night, and by day highest on a working day in winter."""
    return [
        f"SPL|{period}|1.{4 * voltage + (period > 14) * (2 + kind * (1 + (32 < period < 41))):03}"
        for period in range(1, periods + 1)
    ]


def _load_command(flow: Path, home: Path) -> Timing:
    """The whole command, starting and stopping its servers, in a home that has just been made."""

    def manage(*arguments: str) -> None:
        command = [*_MANAGE, *arguments]
        subprocess.run(command, env=environment(home), check=True, capture_output=True)

    manage("upgrade")
    before = _size(home)
    timing = timed(lambda: manage("load", str(flow)), 1, pids=[])
    added = _size(home) - before
    shutil.rmtree(home)
    return replace(timing, added_bytes=added)


def _size(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def _unpacked(flow: Path, folder: Path) -> Path:
    if not zipfile.is_zipfile(flow):
        return flow
    with zipfile.ZipFile(flow) as archive:
        return Path(archive.extract(max(archive.infolist(), key=lambda f: f.file_size), folder))
