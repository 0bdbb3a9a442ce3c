"""The options that the manual names, given to the installed command."""

import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import pytest

from settlement_portal.cli import OURS
from tests.files.uploads import MSID, half_hours, lines
from tests.support.commands import ROOT, Installation

COMMAND = Path(sys.executable).with_name("settlement-portal")
OPTION = r"(?<![\w-])--[a-zA-Z][\w-]*"
#: Other programs whose options the manual names.
OTHERS = re.compile(
    r"\b(make|pip|python|micromamba|install|systemctl|useradd|docker|pytest|curl)\b"
)


def options_by_command() -> dict[str, set[str]]:
    """From each call in the manual, and its table of reading options."""
    found = defaultdict(set)
    for page in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]:
        text = re.sub(r"\\\n|\n {8,}(?=\[)", " ", page.read_text())
        calls = re.findall(rf"(?:settlement-portal |`)({'|'.join(OURS)}) ([^`\n]*)", text)
        for name, rest in calls:
            found[name] |= set(re.findall(OPTION, rest))
    for name in ("check", "load"):
        found[name] |= set(
            re.findall(r"^\| `(--[\w-]+)", (ROOT / "docs/files.md").read_text(), re.M)
        )
    found["check"].discard("--deploy")  # Django's own, which tests/platform tries
    return {name: options for name, options in sorted(found.items()) if options}


@pytest.fixture
def call(tmp_path):
    with Installation(tmp_path / "home") as site:
        yield lambda *words: subprocess.run(
            [COMMAND, *words], env=site.environment, capture_output=True, text=True, check=False
        )


@pytest.mark.parametrize("name", options_by_command())
def test_each_option_in_the_manual_is_one_that_its_command_takes(call, name):
    """Options are parsed in order, so the made-up one at the end is the first that is unknown."""
    words = [word for option in sorted(options_by_command()[name]) for word in (option, "x")]

    answer = call(name, *words, "--made-up")

    assert answer.returncode == 2
    assert re.findall(OPTION, answer.stderr)[0] == "--made-up"


def test_no_option_in_the_manual_is_left_untried():
    tried = set().union(*options_by_command().values(), {"--help", "--deploy", "--version"})
    tried |= {"--keep", "--meters"}  # The benchmark's own.
    pages = [page for page in (ROOT / "docs").rglob("*.md") if page.name != "benchmarks.md"]
    text = (line for page in pages for line in page.read_text().splitlines())

    named = {
        option for line in text if not OTHERS.search(line) for option in re.findall(OPTION, line)
    }

    assert named - tried == set()


@pytest.mark.parametrize("option", ["--table", "--TABLE"])
def test_the_table_is_named_by_either_spelling(call, tmp_path, option):
    (file := tmp_path / "x.csv").write_text(f"MPAN,Date,SP,kWh\n{MSID},17/06/2026,1,5\n")

    assert call("check", file, option, "non_bm_stor_volumes").stdout.startswith("msid,")


def test_the_old_spelling_is_not_offered(call):
    assert "--TABLE" not in call("check", "--help").stdout


def test_output_piped_to_head_ends_quietly(tmp_path):
    rows = (f"{MSID},{start}Z,1,A" for start in half_hours("2026-01-01", 20_000))
    (file := tmp_path / "readings.csv").write_text(lines("meter_id,period_start,kwh,quality", rows))

    with Installation(tmp_path / "home") as site:
        check = site.start("check", file)
        check.stdout.readline()
        check.stdout.close()

        assert (check.stderr.read(), check.wait()) == (
            "readings.csv: rows of readings: 20,000.\n",
            141,
        )
