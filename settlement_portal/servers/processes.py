"""Start processes and record them in the home, so that any later command can stop them."""

import json
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

import psutil

from settlement_portal.errors import CannotProceed
from settlement_portal.installation.home import Home

START_SECONDS = 300  # long enough for PostgreSQL to recover from a crash
STOP_SECONDS = 60

_children: list[subprocess.Popen] = []


@dataclass(frozen=True)
class Process:
    """A process, told apart from a later one with the same id by when it began."""

    pid: int
    began: float

    @classmethod
    def of(cls, pid: int) -> Self:
        return cls(pid, _began(psutil.Process(pid)))

    @classmethod
    def read(cls, record: Path) -> Self | None:
        try:
            return cls(**json.loads(record.read_text()))
        except (FileNotFoundError, ValueError):
            return None

    def write(self, record: Path) -> None:
        record.write_text(json.dumps(asdict(self)))

    def is_alive(self) -> bool:
        try:
            found = psutil.Process(self.pid)
            same = abs(_began(found) - self.began) < 0.005
            return same and found.status() != psutil.STATUS_ZOMBIE
        except psutil.Error:
            return False

    def send(self, number: int) -> None:
        """Send a signal. SIGKILL cannot be passed on, so it goes to the children as well."""
        if self.is_alive():
            with suppress(ProcessLookupError):
                leads = number == signal.SIGKILL and os.getpgid(self.pid) == self.pid
                os.kill(-self.pid if leads else self.pid, number)

    def stop(self, number: int = signal.SIGTERM, *, patience: float = STOP_SECONDS) -> None:
        """Ask the process to end, and kill it if it does not in time."""
        self.send(number)
        if not wait_until(lambda: not self.is_alive(), patience):
            self.send(signal.SIGKILL)
            wait_until(lambda: not self.is_alive(), STOP_SECONDS)
        reap()


def _began(process: psutil.Process) -> float:
    """When a process began. Linux counts from boot, which setting the clock does not move."""
    return process.create_time() - (psutil.boot_time() if psutil.LINUX else 0)


def spawn(
    arguments: Sequence[str | Path], *, record: Path, niceness: int = 0, **options: Any
) -> Process:
    """Start a process in a session of its own, so that Ctrl-C reaches only the command."""
    environment = {**os.environ, **options.pop("env", {})}
    child = subprocess.Popen(
        arguments, stdin=subprocess.DEVNULL, start_new_session=True, env=environment, **options
    )
    process = Process.of(child.pid)
    process.write(record)
    _children.append(child)
    if niceness:
        _lower_priority(child.pid, min(niceness, 19))
    return process


def _lower_priority(session: int, niceness: int) -> None:
    """Where Linux shares the cores among sessions first, only the session's own niceness counts."""
    with suppress(OSError):  # it is nicer already
        os.setpriority(os.PRIO_PGRP, session, niceness)
    with suppress(OSError):  # this kernel does not
        Path(f"/proc/{session}/autogroup").write_text(str(niceness))


def reap() -> None:
    """Collect the children that have ended, whoever stopped them, so that none stays a zombie."""
    _children[:] = [child for child in _children if child.poll() is None]


def python(module: str, *arguments: str) -> list[str]:
    """The command line that runs one of our modules, whether or not the project is installed."""
    root = str(Path(__file__).resolve().parents[2])
    script = (
        f"import runpy, sys; {root!r} in sys.path or sys.path.insert(0, {root!r}); "
        f"runpy.run_module({module!r}, run_name='__main__', alter_sys=True)"
    )
    return [sys.executable, "-P", "-c", script, *arguments]


def wait_until(condition: Callable[[], object], seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.02)
    return True


def await_ready(home: Home, name: str, process: Process, answers: Callable[[], bool]) -> None:
    """Wait until a server answers, or explain with the end of its log why it never will."""
    wait_until(lambda: answers() or not process.is_alive(), START_SECONDS)
    if not answers():
        raise failed_to_start(home, name)


def failed_to_start(home: Home, name: str) -> CannotProceed:
    log = home.logs / f"{name}.log"
    lines = log.read_text(errors="replace").splitlines()[-12:] if log.exists() else []
    detail = [f"From {log}:", *lines] if lines else []
    return CannotProceed("\n".join([f"The {name} process did not start.", *detail]))
