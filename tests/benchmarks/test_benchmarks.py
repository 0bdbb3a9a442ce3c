"""The benchmark's totals and housekeeping. Its times are never tested."""

import json
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest

from benchmarks import report, totals
from benchmarks.timing import Timing
from benchmarks.workspace import NoRoom, Workspace

ROOT = Path(__file__).resolve().parents[2]


def test_pandas_and_duckdb_agree_with_a_run_on_a_small_market(tmp_path):
    command = [sys.executable, "-m", "benchmarks", "--meters=3000", "--repeats=1"]
    done = subprocess.run([*command, f"--out={tmp_path}"], cwd=ROOT, capture_output=True, text=True)

    assert done.returncode == 0, done.stderr
    timed = {entry["name"] for entry in json.loads((tmp_path / "results.json").read_text())}
    assert timed >= {"run", "pandas", "DuckDB", "bare join and sum", "bare scan"}
    assert "<svg" in (tmp_path / "scaling.svg").read_text()


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    return Workspace(tmp_path_factory.mktemp("benchmark"), 1000).market


def volumes(*rows):
    return pl.DataFrame(
        [(unit, ccc_id, 1, mwh) for unit, ccc_id, mwh in rows],
        schema=[*totals.KEYS, "mwh"],
        orient="row",
    )


# Class 100 is smart import. Shared meters are in 124, high-voltage import, and 130, its export.
OURS = volumes(("A", "100", 1.0), ("A", "124", 2.0), ("B", "124", 4.0), ("A", "130", 1.0))


def test_a_shared_meter_may_be_left_whole(market):
    totals.check(OURS, volumes(("A", "100", 1.0), ("A", "124", 2.0 + 4.0 - 1.0)), market, "peer")


@pytest.mark.parametrize(
    "theirs",
    [
        volumes(("A", "100", 1.000002), ("A", "124", 5.0)),
        volumes(("B", "100", 1.0), ("A", "124", 5.0)),
        volumes(("A", "101", 1.0), ("A", "124", 5.0)),
        volumes(("A", "100", 1.0), ("A", "124", 6.0)),
        volumes(("A", "124", 5.0)),
    ],
    ids=["2 Wh more", "another unit", "another class", "another net demand", "a row missing"],
)
def test_any_other_difference_is_refused(market, theirs):
    with pytest.raises(totals.TotalsDiffer):
        totals.check(OURS, theirs, market, "peer")


def test_a_market_too_large_for_the_disk_is_refused_before_anything_is_written(tmp_path):
    with pytest.raises(NoRoom, match="GB free"):
        Workspace(tmp_path, 10**15).check_disk()
    assert not list(tmp_path.iterdir())


def test_ratios_are_of_medians_and_are_judged(capsys):
    report.show(
        {
            (1_000_000, "run"): Timing([1, 2, 9], 1000),
            (1_000_000, "run and reports"): Timing([2.5], 1100),
            (1_000_000, "pandas"): Timing([40]),
            (1_000_000, "DuckDB"): Timing([6]),
            (33_000_000, "run"): Timing([99]),
        }
    )
    said = " ".join(capsys.readouterr().out.replace("│", " ").split())
    assert "pandas / run 1,000,000 20.00 at least 15: met" in said
    assert "DuckDB / run 1,000,000 3.00 at least 5: MISSED" in said
    assert "run and reports / run 1,000,000 1.25 at most 1.5: met" in said
    assert "run and reports / run 1,000,000 1.10 at most 1: MISSED" in said
    assert "in a million 33,000,000 1.50 at most 1.3: MISSED" in said
