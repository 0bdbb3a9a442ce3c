"""The session's real Celery worker, which works only during the tests that ask for it."""

import json
import signal

from settlement_portal.monitoring import broker
from settlement_portal.servers.processes import Process, wait_until
from settlement_portal.servers.services import Services

NAME = "worker-default-runs"


class Worker:
    def __init__(self, services: Services) -> None:
        self._log = services.home.logs / f"{NAME}.log"
        self._log_start = 0
        self._services = services
        self._start()

    @property
    def process(self) -> Process:
        return self._services.processes[NAME]

    def kill_and_replace(self) -> None:
        self.process.stop(signal.SIGKILL)
        self._start()

    def wait_until_idle(self, seconds: float = 120) -> None:
        """Return when every task sent so far is done, with those that it sent in turn."""
        quiet_looks = 0

        def idle() -> bool:
            nonlocal quiet_looks
            quiet_looks = 0 if _has_work() else quiet_looks + 1
            return quiet_looks > 5  # a task is in neither place for a moment as it is taken

        assert wait_until(idle, seconds), "The worker is still busy"

    def log(self) -> str:
        """What the worker has logged during this test."""
        return self._log.read_bytes()[self._log_start :].decode()

    def _start(self) -> None:
        discard_waiting_tasks()
        self._services.start_worker(*broker.QUEUES)
        self._services.wait_until_ready()

    def resume(self) -> None:
        if not self.process.is_alive():
            self._start()
        discard_waiting_tasks()
        self._log_start = self._log.stat().st_size
        self.process.send(signal.SIGCONT)

    def pause(self) -> None:
        self.process.send(signal.SIGSTOP)
        for client in broker.client().client_list():
            if "b" in client["flags"]:  # or its last request for a task could still be met
                broker.client().client_unblock(client["id"])


def dismiss(services: Services) -> None:
    """End it, if it was started, until a test next asks for it."""
    if process := services.processes.get(NAME):
        process.stop(signal.SIGKILL)
    assert wait_until(lambda: not any(map(broker.workers, broker.QUEUES)), 30)


def discard_waiting_tasks() -> None:
    broker.client().delete(*broker.QUEUES, "unacked", "unacked_index")


def _has_work() -> bool:
    in_hand = [json.loads(entry)[0] for entry in broker.client().hvals("unacked")]
    return any(map(broker.waiting, broker.QUEUES)) or any(
        not message["headers"].get("eta") for message in in_hand
    )
