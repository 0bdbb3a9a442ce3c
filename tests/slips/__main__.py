"""Makes each slip in a copy of the project, and checks that a test then fails an assertion."""

import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
COPIED = ("calculations", "registers", "settlement_portal", "static", "templates", "tests")
SLIPS = tomllib.loads(Path(__file__).with_name("slips.toml").read_text(encoding="utf-8"))


def run_tests(project: Path, names: str) -> subprocess.CompletedProcess[str]:
    command = [sys.executable, "-B", "-m", "pytest", "tests/scenarios", "-q", "-k", names]
    return subprocess.run(command, cwd=project, capture_output=True, text=True, check=False)


def outcome(project: Path, module: str, right: str, wrong: str, test: str) -> str:
    [path] = (project / "calculations" / "rules").rglob(f"{module}.py")
    source = path.read_text(encoding="utf-8")
    if source.count(right) != 1:
        return "NOT MADE"  # the rule has been rewritten, and the slip must be too
    path.write_text(source.replace(right, wrong), encoding="utf-8")
    run = run_tests(project, test)
    path.write_text(source, encoding="utf-8")
    return "caught" if run.returncode == 1 and "AssertionError" in run.stdout else "MISSED"


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        project = Path(folder)
        for name in COPIED:
            shutil.copytree(ROOT / name, project / name, ignore=shutil.ignore_patterns("*.pyc"))
        shutil.copy(ROOT / "pyproject.toml", project)
        untouched = run_tests(project, " or ".join(slip["test"] for slip in SLIPS.values()))
        if untouched.returncode:
            print(untouched.stdout, "The tests fail before any slip is made.", sep="\n")
            return 1
        outcomes = []
        for name, slip in SLIPS.items():
            outcomes.append(outcome(project, **slip))
            print(f"{outcomes[-1]:9}{name}", flush=True)
    return int(set(outcomes) != {"caught"})


if __name__ == "__main__":
    sys.exit(main())
