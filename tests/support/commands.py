"""Run the real command, in a process of its own, on a home of the test's."""

import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote

import psutil
from django.conf import settings

from settlement_portal.installation.home import POSTGRES_BIN, VALKEY_BIN, VARIABLE, Home
from settlement_portal.servers import postgres
from settlement_portal.servers.lease import tidy

ROOT = Path(__file__).resolve().parents[2]


def own_servers(database: str = postgres.DATABASE) -> dict[str, str]:
    """Variables that name the tests' servers, as an operator names servers of their own."""
    sockets = quote(str(postgres.socket_folder(settings.HOME)), safe="")
    return {
        "DATABASE_URL": f"postgres://{postgres.USER}@{sockets}:5432/{database}",
        "REDIS_URL": settings.REDIS_URL,
    }


class Installation:
    """A home, and the environment that points commands at it."""

    def __init__(self, path: Path, **variables: str) -> None:
        self.home = Home(path.resolve())
        inherited = {
            name: value
            for name, value in os.environ.items()
            if name in (POSTGRES_BIN, VALKEY_BIN)
            or not name.startswith(("SETTLEMENT_PORTAL_", "DJANGO_"))
        }
        # Runs that gave way to other processes would be starved by the other tests.
        own = {VARIABLE: str(path), "SETTLEMENT_PORTAL_RUN_NICENESS": "0"}
        self.environment = inherited | own | variables
        self._started: list[subprocess.Popen] = []

    def run(self, *arguments: object, status: int = 0) -> subprocess.CompletedProcess[str]:
        """Run a command to its end, and check its exit status."""
        process = self.start(*arguments)
        out, errors = process.communicate(timeout=280)
        assert process.returncode == status, errors
        return subprocess.CompletedProcess(process.args, status, out, errors)

    def start(self, *arguments: object, **options) -> subprocess.Popen[str]:
        return self.start_python(ROOT / "manage.py", *arguments, **options)

    def start_python(self, *arguments: object, **options) -> subprocess.Popen[str]:
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        process = subprocess.Popen(
            [sys.executable, *map(str, arguments)],
            **{"cwd": ROOT, "env": self.environment, "text": True, **pipes, **options},
        )
        self._started.append(process)
        return process

    def processes(self) -> list[psutil.Process]:
        """Whatever is running for this home, found without the product's own records."""
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                if process.environ().get(VARIABLE) == self.environment[VARIABLE] or Path(
                    process.cwd()
                ).is_relative_to(self.home.path):
                    found.append(process)
        return found

    def __enter__(self) -> "Installation":
        return self

    def __exit__(self, *_: object) -> None:
        for process in self._started:
            process.kill()
            process.wait()
        tidy(self.home)
