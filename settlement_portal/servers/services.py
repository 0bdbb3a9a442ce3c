"""The web server, the workers and the scheduler, as children of one command."""

import http.client
import logging
import os
import signal
import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from django.conf import settings
from django.db import Error

from settlement_portal.errors import CannotProceed
from settlement_portal.installation.home import Home
from settlement_portal.monitoring import broker
from settlement_portal.servers.lease import lease, start_servers
from settlement_portal.servers.processes import (
    START_SECONDS,
    Process,
    failed_to_start,
    python,
    spawn,
    wait_until,
)

logger = logging.getLogger(__name__)

#: How long a task or a request in hand may take to finish when its service is stopped.
GRACE_SECONDS = 25
TEMPORARY = "--temporary"
#: Has glibc and Polars' allocator keep freed memory a while. Faulting it back in for each part
#: would take a quarter of a large run's time.
RUNS_ENVIRONMENT = {
    "MALLOC_MMAP_THRESHOLD_": str(256 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(512 << 20),
    "MALLOC_ARENA_MAX": "1",
    "_RJEM_MALLOC_CONF": "dirty_decay_ms:10000,muzzy_decay_ms:0",
}


@contextmanager
def started(home: Home) -> Iterator["Services"]:
    """Have PostgreSQL and Redis running, and stop on the way out whatever was started."""
    with lease(home) as folder:
        services = Services(home, folder)
        try:
            yield services
        finally:
            services.stop()


class Services:
    def __init__(self, home: Home, records: Path) -> None:
        self.home = home
        self.processes: dict[str, Process] = {}
        #: Whether children log to our standard error, and not to files in the home.
        self.log_here = False
        self._records = records
        self._launches: dict[str, tuple[list[str], dict[str, Any]]] = {}
        self._listener: socket.socket | None = None

    def listen(self, port: int, host: str = "127.0.0.1") -> str:
        """Take a port for the web server, or any free one for 0, and return its address."""
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            self._listener = socket.create_server((host, port), family=family)
        except OSError as error:
            raise CannotProceed(
                f"Cannot listen on {host} port {port}: {error.strerror}. Choose another --port."
            ) from error
        host, port = self._local_address()
        address = f"http://{f'[{host}]' if ':' in host else host}:{port}"
        return os.environ.setdefault("SETTLEMENT_PORTAL_URL", address)

    def start_web(self) -> None:
        """Serve on the port that `listen` took."""
        assert self._listener is not None
        descriptor = self._listener.fileno()
        self._start("web", "web", str(descriptor), pass_fds=[descriptor])

    def start_workers(self) -> None:
        """A worker for each queue, so that a run holds up neither pages nor validation."""
        self.start_worker("default")
        self.start_worker("runs", niceness=settings.RUN_NICENESS)

    def start_worker(
        self, *queues: str, temporary: bool = False, niceness: int = 0, number: int = 1
    ) -> Process:
        """Start one worker. Other commands do not rely on a temporary one."""
        flags = [TEMPORARY] if temporary else []
        name = "-".join(["worker", *queues, *[str(number)] * (number > 1)])
        return self._start(name, "worker", *flags, *queues, niceness=niceness)

    def start_scheduler(self) -> None:
        self._start("scheduler", "scheduler")

    def wait_until_ready(self) -> None:
        """Return once each worker that was started takes tasks and the web server answers."""

        def ready() -> bool:
            for name, process in self.processes.items():
                if not process.is_alive():
                    raise failed_to_start(self.home, name)
            queues = {word for name in self.processes for word in name.split("-")}
            counted = queues & {*broker.QUEUES, broker.SCHEDULER}
            return all(map(broker.workers, counted)) and (
                "web" not in self.processes or self._web_answers()
            )

        if not wait_until(ready, START_SECONDS):
            raise CannotProceed(f"The services were not ready after {START_SECONDS} seconds.")

    def revive(self) -> list[str]:
        """Start again any service or embedded server that has died, and name those services."""
        with self.home.lock("servers"):
            start_servers(self.home)
        dead = [name for name, process in self.processes.items() if not process.is_alive()]
        for name in dead:
            logger.error("The %s process has died. Starting it again.", name)
            self.processes[name].stop()
            self._launch(name)
        return dead

    def supervise(self) -> None:
        """Keep everything running until Ctrl-C or SIGTERM."""
        with suppress(KeyboardInterrupt):
            while True:
                time.sleep(1)
                self.tend()

    def tend(self) -> None:
        """Revive what can be revived now."""
        try:
            self.revive()
        except (CannotProceed, OSError) as error:  # a full disk, say: it is tried again
            logger.error("%s", error)

    def stop(self) -> None:
        """Let work in hand finish, unless nobody is waiting for it."""
        for name, process in self.processes.items():
            arguments, _ = self._launches[name]
            unwanted = self.home.is_throwaway or TEMPORARY in arguments
            at_once = signal.SIGQUIT if name == "web" else signal.SIGKILL  # Gunicorn has children
            process.send(at_once if unwanted else signal.SIGTERM)
        for process in self.processes.values():
            process.stop(0, patience=GRACE_SECONDS)
        for name, process in self.processes.items():
            if TEMPORARY in self._launches[name][0]:  # it may have had others' runs in hand
                _excuse(process)
        self.processes.clear()
        if self._listener:
            self._listener.close()

    def _start(self, name: str, module: str, *arguments: str, **options: Any) -> Process:
        self._launches[name] = python(f"{__package__}.{module}", *arguments), options
        return self._launch(name)

    def _launch(self, name: str) -> Process:
        arguments, options = self._launches[name]
        variables = {
            "DJANGO_SETTINGS_MODULE": "settlement_portal.settings",
            "SETTLEMENT_PORTAL_LOG_LEVEL": os.environ.get("SETTLEMENT_PORTAL_LOG_LEVEL", "info"),
            **(RUNS_ENVIRONMENT if "runs" in arguments else {}),
        }
        with ExitStack() as stack:
            path = self.home.logs / f"{name}.log"
            log = 2 if self.log_here else stack.enter_context(path.open("ab"))
            self.processes[name] = spawn(
                arguments,
                record=self._records / f"{name}.json",
                env=variables,
                stdout=log,
                stderr=log,
                **options,
            )
        return self.processes[name]

    def _local_address(self) -> tuple[str, int]:
        assert self._listener is not None
        host, port, *_ = self._listener.getsockname()
        return {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host), port

    def _web_answers(self) -> bool:
        connection = http.client.HTTPConnection(*self._local_address(), timeout=2)
        try:
            connection.request("GET", "/static/portal/mark.svg", headers={"Host": "localhost"})
            connection.getresponse().read()
        except (OSError, http.client.HTTPException):
            return False
        finally:
            connection.close()
        return True


def _excuse(worker: Process) -> None:
    from registers.operations import attempts  # it needs the models, and this module does not

    with suppress(Error):
        attempts.excuse(worker.pid)
