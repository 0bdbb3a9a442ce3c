"""The figures as a table, as JSON, and against their targets."""

import json
import platform
from dataclasses import asdict
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import psutil
from rich.console import Console
from rich.table import Column, Table

from benchmarks.timing import Timing
from settlement_portal import __version__

Figures = dict[tuple[int, str], Timing]
"""Timings by the market's size and what was timed."""

MILLION = 1_000_000
PAGES = ("list page", "search page", "meter page")
RANGE_PAGES = ("every BM Unit", "a Supplier's BM Units", "a Supplier's home")


class Ratio(NamedTuple):
    """One median time over another, and its target in a market that is large enough."""

    over: str
    under: str
    at_least: float | None = None
    at_most: float | None = None
    from_meters: int = MILLION


RATIOS = [
    *(
        Ratio(f"{name}, first release", name, at_least=times, from_meters=0)
        for name, times in (("load a trading day", 5), ("run a trading day", 5), ("settle", 2))
    ),
    Ratio("pandas", "run", at_least=15),
    Ratio("DuckDB", "run", at_least=5),
    Ratio("run", "bare join and sum", at_most=3),
    Ratio("run", "bare scan"),
    Ratio("run and reports", "run", at_most=1.5),
    Ratio("run after 1% changed", "run"),
    Ratio("CSV to the last report", "DuckDB from CSV", at_most=0.75),
    Ratio("run", "refresh", at_least=10, from_meters=10 * MILLION),
    Ratio("pandas join and sum", "run command", at_least=1),
    Ratio("load readings from CSV", "bare read of CSV", at_most=5),
    Ratio("load readings from Parquet", "bare read of Parquet", at_most=5),
    Ratio("bulk import, scaled up", "load register", at_least=10),
    Ratio("load command, a year's D0265", "bare parse of the D0265", at_most=40, from_meters=0),
    Ratio("first run with 14 years", "run without years of factors", at_most=1.1),
    Ratio("run with 14 years", "run without years of factors", at_most=1.1),
    *(Ratio(page, f"{page} in the demo", at_most=2) for page in PAGES),
    *(Ratio(f"{page}, 365 days", f"{page}, 7 days", at_most=2) for page in RANGE_PAGES),
]
MEMORY_RATIOS = [Ratio("run and reports", "run", at_most=1)]
MOST_TIME_PER_METER = 1.3
"""In a larger market, as a multiple of the time per meter in a million."""
MOST_MB_ADDED = 50
"""To the home by a year's D0265, with PostgreSQL's write-ahead log."""


def show(figures: Figures) -> None:
    """Prints the timings, then every ratio that they allow."""
    timings = _table("Timed", "Meters", "Median s", "Fastest", "Slowest", "Peak MB")
    for (meters, name), timing in figures.items():
        seconds = (timing.median, min(timing.seconds), max(timing.seconds))
        peak = f"{timing.peak_bytes / 1e6:,.0f}" if timing.peak_bytes else ""
        timings.add_row(name, f"{meters:,}", *(f"{each:.3f}" for each in seconds), peak)

    ratios = _table("Ratio of times", "Meters", "Measured", "Target")
    for meters in sorted({meters for meters, _ in figures}):
        medians = {name: t.median for (size, name), t in figures.items() if size == meters}
        for ratio in RATIOS:
            if ratio.over in medians and ratio.under in medians:
                value = medians[ratio.over] / medians[ratio.under]
                ratios.add_row(*_judged(ratio, meters, value))
        if meters > MILLION and "run" in medians and (MILLION, "run") in figures:
            value = medians["run"] / meters / (figures[MILLION, "run"].median / MILLION)
            per_meter = Ratio("run per meter", "in a million", at_most=MOST_TIME_PER_METER)
            ratios.add_row(*_judged(per_meter, meters, value))

    memory = _table("Ratio of peak memory", "Meters", "Measured", "Target")
    for (meters, name), timing in figures.items():
        for ratio in MEMORY_RATIOS:
            if ratio.over == name and (under := figures.get((meters, ratio.under))):
                memory.add_row(*_judged(ratio, meters, timing.peak_bytes / under.peak_bytes))
    Console(width=110).print(timings, *(table for table in (ratios, memory) if table.rows))
    for (_, name), timing in figures.items():
        if added := timing.added_bytes / 1e6:
            verdict = "met" if added < MOST_MB_ADDED else "MISSED"
            Console(width=110).print(
                f"{name}: {added:.1f} MB added, under {MOST_MB_ADDED}: {verdict}"
            )


def record(figures: Figures, file: Path) -> list[dict[str, Any]]:
    """Adds the figures to a JSON file, replacing earlier ones of the same thing. Returns all."""
    earlier = json.loads(file.read_text()) if file.exists() else []
    entries = {(entry["meters"], entry["name"]): entry for entry in earlier}
    circumstances = _circumstances()
    for (meters, name), timing in figures.items():
        entry = {"meters": meters, "name": name, "median": timing.median, **asdict(timing)}
        entries[meters, name] = entry | circumstances
    everything = [entries[key] for key in sorted(entries)]
    file.write_text(json.dumps(everything, indent=2) + "\n")
    return everything


def _table(first: str, *numbers: str) -> Table:
    return Table(first, *(Column(heading, justify="right") for heading in numbers))


def _judged(ratio: Ratio, meters: int, value: float) -> tuple[str, ...]:
    target = ""
    if meters >= ratio.from_meters and ratio.at_least:
        target = f"at least {ratio.at_least}: {'met' if value >= ratio.at_least else 'MISSED'}"
    if meters >= ratio.from_meters and ratio.at_most:
        target = f"at most {ratio.at_most}: {'met' if value <= ratio.at_most else 'MISSED'}"
    return f"{ratio.over} / {ratio.under}", f"{meters:,}", f"{value:.2f}", target


def _circumstances() -> dict[str, Any]:
    return {
        "measured_at": datetime.now(UTC).isoformat(timespec="seconds"),
        "machine": {
            "system": f"{platform.system()} {platform.machine()}",
            "cores": psutil.cpu_count(),
            "memory_bytes": psutil.virtual_memory().total,
        },
        "versions": {
            "settlement-portal": __version__,
            "python": platform.python_version(),
            **{package: version(package) for package in ("polars", "pandas", "duckdb")},
        },
    }
