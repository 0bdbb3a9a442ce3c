"""Fifty users browse, submit and upload: `python -m benchmarks.fifty_users`.

They work through the real web server on loopback, first on an idle system and then while runs
repeat. Any error, or any acknowledged write that is not in the register afterwards, fails it.
"""

import tempfile
from pathlib import Path
from typing import Annotated

import rich
import typer
from rich.table import Table
from typer import Option

from benchmarks.timing import isolated, stop_tidily
from benchmarks.workspace import Workspace


def main(
    meters: Annotated[int, Option(min=1000, help="The market's size.")] = 1_000_000,
    users: Annotated[int, Option(min=1, max=500)] = 50,
    seconds: Annotated[int, Option(min=1, max=3600, help="How long each phase lasts.")] = 60,
    pause: Annotated[float, Option(min=0.1, help="A user's mean seconds between actions.")] = 5,
    keep: Annotated[Path | None, Option(help="As for `python -m benchmarks`.")] = None,
) -> None:
    stop_tidily()
    with tempfile.TemporaryDirectory(prefix="settlement-portal-bench-") as scratch:
        root = (keep or Path(scratch)).resolve()
        root.mkdir(parents=True, exist_ok=True)
        workspace = Workspace(root, meters)
        workspace.check_disk()
        crowd = "benchmarks.inside.crowd:measure"
        rows, summary, errors = isolated(crowd, users, seconds, pause, in_home=workspace.home)

    table = Table("Request", "System", "Count", "Median ms", "95th percentile ms", "Longest ms")
    for row in rows:
        table.add_row(*row)
    rich.print(table)
    print(summary, *errors[:20], sep="\n")
    raise typer.Exit(1 if errors else 0)


if __name__ == "__main__":
    typer.run(main)
