"""`python -m benchmarks`, which `make bench` runs."""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from benchmarks import plot, report
from benchmarks.measurements import MEASUREMENTS
from benchmarks.timing import stop_tidily
from benchmarks.totals import TotalsDiffer
from benchmarks.workspace import NoRoom, Workspace, say

Name = StrEnum("Name", list(MEASUREMENTS))
HELP = "\n\n".join(
    [
        "Time Settlement Portal on an invented market. With no name, `peers` is measured.",
        *(f"{name}: {measure.__doc__}" for name, measure in MEASUREMENTS.items()),
    ]
)

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


@app.command(help=HELP)
def main(
    names: Annotated[list[Name] | None, Argument(help="What to measure.")] = None,
    meters: Annotated[
        list[int] | None,
        Option(min=1000, help="A market's size, 1000000 unless given. Repeatable."),
    ] = None,
    repeats: Annotated[int, Option(min=1, help="How many times each median is taken over.")] = 3,
    keep: Annotated[
        Path | None, Option(help="Keep the markets in this folder, and reuse any that are there.")
    ] = None,
    out: Annotated[Path, Option(help="Where results.json and scaling.svg go.")] = Path(".bench"),
    d0265: Annotated[
        Path | None,
        Option(exists=True, dir_okay=False, help="A real D0265 for `loss_factors` to load."),
    ] = None,
) -> None:
    stop_tidily()
    out.mkdir(parents=True, exist_ok=True)
    figures: report.Figures = {}
    try:
        for size in meters or [report.MILLION]:
            with _workspace(size, keep, d0265) as workspace:
                for measurement in names or ["peers"]:
                    for name, timing in MEASUREMENTS[measurement](workspace, repeats):
                        say(f"{name}: {timing.median:.3f} s")
                        figures[size, name] = timing
    except (NoRoom, TotalsDiffer) as error:
        sys.exit(str(error))
    finally:  # what was measured before a failure may have taken an hour
        if figures:
            report.show(figures)
            plot.draw(report.record(figures, out / "results.json"), out / "scaling.svg")


@contextmanager
def _workspace(meters: int, keep: Path | None, d0265: Path | None) -> Iterator[Workspace]:
    root = keep.resolve() if keep else Path(tempfile.mkdtemp(prefix="settlement-portal-bench-"))
    root.mkdir(parents=True, exist_ok=True)
    try:
        workspace = Workspace(root, meters, d0265)
        workspace.check_disk()
        yield workspace
    finally:
        if not keep:
            shutil.rmtree(root)


if __name__ == "__main__":
    app(prog_name="python -m benchmarks")
