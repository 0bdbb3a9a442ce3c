"""Time and memory against the size of the market."""

from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, FormatStrFormatter

LINES = {
    "pandas": ("pandas", "#d1660f", "s"),
    "DuckDB": ("DuckDB", "#b83f84", "^"),
    "run": ("Settlement Portal, the whole run", "#0d7f8a", "o"),
    "bare scan": ("Bare scan of the readings", "#66737f", "x"),
}
PANELS = [("Seconds, median", "median", 1), ("Peak memory, GB", "peak_bytes", 1e9)]


def draw(entries: list[dict[str, Any]], file: Path) -> None:
    """Plots the entries of a results file, which are in order of size, as SVG."""
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    for axes, (title, field, unit) in zip(figure.subplots(1, 2), PANELS, strict=True):
        for name, (label, colour, marker) in LINES.items():
            points = [(e["meters"], e[field] / unit) for e in entries if e["name"] == name]
            if points:
                axes.loglog(*zip(*points, strict=True), label=label, color=colour, marker=marker)
        axes.set(title=title, xlabel="Meters")
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.yaxis.set_major_formatter(FormatStrFormatter("%g"))
        axes.grid(color="#e7ebef")
        axes.spines[["top", "right"]].set_visible(False)
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False
    )
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "benchmarks"}):
        figure.savefig(file, metadata={"Date": None, "Creator": None})
