"""What a program written against the first release imports or sends is still there.

The two lists were read from that release's source. A line of names is a module, then its public
functions, classes, methods and constants.
"""

import inspect
import re
import subprocess
import sys
from functools import reduce
from importlib import import_module
from pathlib import Path

from registers.moved import MOVED
from settlement_portal.celery import app
from tests.support.commands import ROOT

HERE = Path(__file__).parent


def test_each_moved_module_is_the_same_by_its_old_path():
    assert all(import_module(old) is import_module(new) for old, new in MOVED.items())


def test_an_old_path_works_as_a_programs_first_import():
    program = "from calculations.rules import correction; import settlement_portal.home as home; "
    program += "print(correction.__name__, home.Home.__module__)"
    said = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True)
    assert said.split() == [MOVED["calculations.rules.correction"], MOVED["settlement_portal.home"]]


def test_each_released_name_is_still_there():
    gone = []
    for line in (HERE / "first_release_names.txt").read_text().splitlines():
        module, *names = line.split()
        found = import_module(module)
        for name in names:
            try:
                reduce(inspect.getattr_static, name.split("."), found)
            except AttributeError:
                gone.append(f"{module}.{name}")
    assert gone == []


def test_each_released_task_name_is_still_served():
    app.loader.import_default_modules()
    assert set((HERE / "first_release_tasks.txt").read_text().split()) <= set(app.tasks)


def test_our_own_code_names_no_old_path():
    """mypy refuses an import by an old path. This finds one in a string."""
    old = re.compile(rf"""["']({"|".join(map(re.escape, MOVED))})[.:"']""")
    packages = ("calculations", "registers", "settlement_portal", "benchmarks")
    files = (file for name in packages for file in (ROOT / name).rglob("*.py"))
    assert [file.name for file in files if old.search(file.read_text())] == ["moved.py"]
