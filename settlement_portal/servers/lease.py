"""A command's hold on the embedded servers of a home.

Commands share the servers: the first in starts them and the last out stops them. A lease is a
file lock, so it ends with its process however that dies. Each lease has a janitor process that
tidies up at once after a killed command; if that is killed too, the next command does it.
"""

import fcntl
import os
import shutil
import signal
import stat
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from settlement_portal.errors import CannotProceed
from settlement_portal.installation.home import Home
from settlement_portal.servers import postgres, valkey
from settlement_portal.servers.processes import Process, python, reap


@contextmanager
def lease(home: Home) -> Iterator[Path]:
    """Keep the home's servers running, starting those that the environment does not name.

    Yields a folder in which to record further processes, which will end with the lease.
    """
    with _watched(home), ExitStack() as stack:
        with home.lock("servers"):
            _end_abandoned_leases(home)
            folder = Path(tempfile.mkdtemp(prefix="lease-", dir=home.running))
            held = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, held)
            fcntl.flock(held, fcntl.LOCK_EX)
            start_servers(home)
        yield folder


@contextmanager
def starting_early(home: Home) -> Iterator[None]:
    """Start a new home's servers while the command is still importing what it needs.

    The command's own lease waits for them. If they did not start, it tries again and says why.
    """

    def start() -> None:
        with suppress(CannotProceed, OSError), home.lock("servers"):
            start_servers(home)

    with _watched(home):
        starter = threading.Thread(target=start)
        starter.start()
        try:
            yield
        finally:
            starter.join()


@contextmanager
def _watched(home: Home) -> Iterator[None]:
    """Have a janitor tidy the home afterwards, however we end."""
    home.prepare()
    janitor = subprocess.Popen(
        python(__name__, str(home.path)),
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        start_new_session=True,
    )
    try:
        yield
    finally:
        janitor.communicate()  # closing its input sets it to work, just as our death would
        reap()


def start_servers(home: Home) -> None:
    """Start each embedded server that is wanted and not running. Hold the `servers` lock."""
    wanted = [
        server
        for server, variable in ((valkey, "REDIS_URL"), (postgres, "DATABASE_URL"))
        if not os.environ.get(variable)
    ]
    if wanted:
        _make_socket_folder(home)
    for server in wanted:
        server.start(home)


def _make_socket_folder(home: Home) -> None:
    with suppress(FileExistsError):
        home.sockets.mkdir(mode=0o700)
    if not _is_ours(home.sockets):
        raise CannotProceed(
            f"{home.sockets} belongs to somebody else, so the servers cannot listen there in "
            "private. Remove it, or set DATABASE_URL and REDIS_URL."
        )
    if os.geteuid() == 0:
        home.sockets.chmod(0o711)  # PostgreSQL's user passes through to a private folder within


def _is_ours(folder: Path) -> bool:
    try:
        found = folder.lstat()
    except FileNotFoundError:
        return False
    return stat.S_ISDIR(found.st_mode) and found.st_uid == os.geteuid()


def _end_abandoned_leases(home: Home) -> int:
    """Stop the processes of each lease that nobody holds. Returns how many are still held."""
    still_held = 0
    for folder in home.running.glob("lease-*"):
        if _is_held(folder):
            still_held += 1
            continue
        for record in folder.glob("*.json"):
            if process := Process.read(record):
                process.stop(signal.SIGTERM, patience=1)
        shutil.rmtree(folder)
    return still_held


def _is_held(folder: Path) -> bool:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return True
    finally:
        os.close(descriptor)
    return False


def tidy(home: Home) -> None:
    """Stop whatever no living command needs, and delete a throwaway home after its last use."""
    with suppress(FileNotFoundError), home.lock("servers"):
        if _end_abandoned_leases(home):
            return
        postgres.stop(home)
        if _is_ours(home.sockets):
            valkey.stop(home)
            shutil.rmtree(home.sockets)
        if home.is_throwaway:
            shutil.rmtree(home.path)


if __name__ == "__main__":  # the janitor
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    sys.stdin.read()
    with suppress(CannotProceed):  # whoever has the lock will tidy up in its turn
        tidy(Home(Path(sys.argv[1])))
