"""The home: the one folder that holds an installation's state."""

import fcntl
import hashlib
import os
import secrets
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Self

from platformdirs import user_data_path

from settlement_portal.errors import CannotProceed

FORMAT_VERSION = 1
VARIABLE = "SETTLEMENT_PORTAL_HOME"
#: These name programs and not data, so they hold for a throwaway home too.
POSTGRES_BIN, VALKEY_BIN = "SETTLEMENT_PORTAL_POSTGRES_BIN", "SETTLEMENT_PORTAL_VALKEY_BIN"
LOCK_VARIABLE, LOCK_SECONDS_BY_DEFAULT = "SETTLEMENT_PORTAL_LOCK_SECONDS", 600

# Every setting that can point at real data or real people. A throwaway home ignores them all.
_OUTSIDE_VARIABLES = ("DATABASE_URL", "REDIS_URL")
_OWN_PREFIX = "SETTLEMENT_PORTAL_"


@dataclass(frozen=True)
class Home:
    path: Path

    @classmethod
    def current(cls) -> Self:
        """The home that the environment names, or else the user's data folder."""
        named = os.environ.get(VARIABLE)
        path = Path(named).expanduser() if named else user_data_path("settlement-portal")
        return cls(path.resolve())

    @classmethod
    def use_throwaway(cls) -> Self:
        """Point this process and its children at a new temporary home, and at nothing else."""
        for name in os.environ.keys() - {POSTGRES_BIN, VALKEY_BIN}:
            if name in _OUTSIDE_VARIABLES or name.startswith(_OWN_PREFIX):
                del os.environ[name]
        name = f"settlement-portal-throwaway-{secrets.token_hex(8)}"
        os.environ[VARIABLE] = str(Path(tempfile.gettempdir(), name))
        os.environ[f"{_OWN_PREFIX}SECRET_KEY"] = secrets.token_urlsafe(50)
        return cls.current()

    @property
    def is_throwaway(self) -> bool:
        """Whether the home is deleted after use, so that nothing in it need survive a crash."""
        return self.path.name.startswith("settlement-portal-throwaway-")

    @property
    def store(self) -> Path:
        return self.path / "store"

    @property
    def cluster(self) -> Path:
        """The embedded PostgreSQL's data."""
        return self.path / "postgres"

    @property
    def logs(self) -> Path:
        return self.path / "logs"

    @property
    def running(self) -> Path:
        """Locks, and a record of each process that a command has started."""
        return self.path / "running"

    @property
    def sockets(self) -> Path:
        """Where the embedded servers listen.

        A socket's path is limited to about 100 bytes, so it cannot be in the home. It is not in
        TMPDIR either, since commands that share a home need not share that.
        """
        digest = hashlib.sha256(os.fsencode(self.path)).hexdigest()[:16]
        return Path(f"/tmp/settlement-portal-{os.geteuid()}-{digest}")

    def prepare(self) -> None:
        """Create the home if it is new, and refuse one that a later release has written."""
        try:
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._check_format()
            for folder in (self.logs, self.running, self.store):
                folder.mkdir(mode=0o700, exist_ok=True)
        except OSError as error:
            raise CannotProceed(
                f"The home {self.path} cannot be used: {error.strerror}. "
                f"Set {VARIABLE} to a folder that you can write to."
            ) from error

    def secret_key(self) -> str:
        """This home's own key for sessions and signatures, made on first use."""
        self.prepare()
        return self._read_or_create("secret_key", secrets.token_urlsafe(50))

    @contextmanager
    def lock(self, name: str) -> Iterator[None]:
        """Wait for a lock among this home's commands. It cannot outlive its process."""
        seconds = int(os.environ.get(LOCK_VARIABLE, "").strip() or LOCK_SECONDS_BY_DEFAULT)
        limit = time.monotonic() + seconds
        with (self.running / f"{name}.lock").open("a") as file:
            while not _is_locked_now(file):
                if time.monotonic() > limit:
                    raise CannotProceed(
                        f"Another command has held {file.name} for {seconds} seconds. Stop it if "
                        f"it is stuck, or raise {LOCK_VARIABLE}, and then try again."
                    )
                time.sleep(0.02)
            yield

    def _check_format(self) -> None:
        found = self._read_or_create("format_version", str(FORMAT_VERSION))
        if not found.isdecimal():
            raise CannotProceed(
                f"{self.path / 'format_version'} is damaged: it should hold a number. "
                "Restore a backup into a new home."
            )
        if int(found) > FORMAT_VERSION:
            raise CannotProceed(
                f"The home {self.path} has format version {found}, and this release reads up to "
                f"{FORMAT_VERSION}. Install the release that wrote it, or a later one."
            )

    def _read_or_create(self, name: str, text: str) -> str:
        """Read a private file that appears whole, and once, however many commands race for it."""
        path = self.path / name
        if not path.exists():
            with tempfile.NamedTemporaryFile("w", dir=self.path) as draft:
                draft.write(f"{text}\n")
                draft.flush()
                os.fsync(draft.fileno())
                with suppress(FileExistsError):
                    path.hardlink_to(draft.name)
        return path.read_text(errors="replace").strip()


def _is_locked_now(file: IO[str]) -> bool:
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
