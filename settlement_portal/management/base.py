"""What all of our commands share: servers when they need them, and the exit statuses."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from django.conf import settings
from django.db import OperationalError
from django_typer.management import TyperCommand
from rich.console import Console
from rich.text import Text
from typer import TyperException

from registers.domain.faults import Fault, Refused
from registers.files import group_faults
from settlement_portal.errors import CannotProceed

if TYPE_CHECKING:
    from settlement_portal.servers.services import Services

WRONG_CALL = 2
STATUS_SECONDS = 5


class Command(TyperCommand):
    """Results go to standard output, and everything else to standard error.

    The exit status is 0 when done, 1 when the input is refused and 2 for a wrong call.
    """

    requires_system_checks: list[str] = []
    suppressed_base_arguments = {
        "--force-color",
        "--hide-locals",
        "--no-color",
        "--pythonpath",
        "--settings",
        "--show-locals",
        "--skip-checks",
        "--traceback",
        "--verbosity",
        "--version",
    }

    needs_database = True
    upgrades_database = True
    #: Starts workers and the web server, which stop when the command ends.
    services: "Services"

    def execute(self, *args: Any, **options: Any) -> Any:
        try:
            if not self.needs_database:
                return super().execute(*args, **options)
            with self.database() as self.services:
                return super().execute(*args, **options)
        except Refused as refusal:
            self.list_faults(refusal.faults)
            sys.exit(1)
        except BrokenPipeError:
            raise
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            cure = ""
            if self.needs_database and "No space left" in str(error):
                from settlement_portal.installation import disks

                cure = f". {disks.advice()}"
            raise CannotProceed(f"{place}{error.strerror or error}{cure}") from error

    def __exit__(self, kind: Any, error: Any, traceback: Any) -> Any:
        """Report a wrong call on standard error with status 2, where django-typer would give 1."""
        if self._called_from_command_line and getattr(error, "exit_code", None) == WRONG_CALL:
            super().__exit__(None, None, None)
            if isinstance(error, TyperException):
                self.say(f"{error.format_message()}\nSee settlement-portal {self._name} --help.")
            sys.exit(WRONG_CALL)
        return super().__exit__(kind, error, traceback)

    @classmethod
    @contextmanager
    def database(cls) -> Iterator["Services"]:
        """Have the servers running and the database up to date."""
        # Imported here, so that the commands that need no database do not wait for them.
        from redis import RedisError

        from calculations.store.files import StoreError
        from registers.operations.sql import is_lock_timeout, lock_seconds
        from settlement_portal.installation import identity
        from settlement_portal.installation.upgrades import upgrade
        from settlement_portal.servers.services import started

        try:
            with started(settings.HOME) as services:
                if cls.upgrades_database:
                    is_established = identity.check()
                    upgrade()
                    if not is_established:
                        identity.establish()
                yield services
        except StoreError as error:
            raise CannotProceed(str(error)) from error
        except RedisError as error:
            raise CannotProceed(f"Redis does not answer: {error} Check REDIS_URL.") from error
        except OperationalError as error:
            if is_lock_timeout(error):
                raise CannotProceed(
                    f"Other work has held the same records for {lock_seconds()} seconds, so this "
                    "was not saved. Run the command again once that has finished, or raise "
                    "SETTLEMENT_PORTAL_LOCK_SECONDS."
                ) from error
            setting = " DATABASE_URL is right and that" if os.environ.get("DATABASE_URL") else ""
            raise CannotProceed(
                f"The database failed: {str(error).strip()}\nCheck that{setting} it is running and "
                "has disk space, then run the command again. That is always safe."
            ) from error

    def say(self, message: str) -> None:
        """Tell the user something that is not a result."""
        self.stderr.write(message, style_func=str)

    def list_faults(self, faults: list[Fault]) -> None:
        """A line for each fault, with the rows that share one named together."""
        for group in group_faults(faults):
            for line in group.lines():
                self.say(f"{group.source}: {line}" if group.source else line)

    @contextmanager
    def status(self, message: str) -> Iterator[Callable[[str], None]]:
        """Show what is going on, and yield a way to change it.

        A terminal gets a spinner. Anything else gets a line every few seconds of long work.
        """
        if sys.stderr.isatty():
            with Console(stderr=True).status(Text(message)) as spinner:
                yield lambda text: spinner.update(Text(text))
            return
        shown_at = time.monotonic()

        def show(text: str) -> None:
            nonlocal shown_at
            if time.monotonic() - shown_at > STATUS_SECONDS:
                shown_at = time.monotonic()
                self.say(text)

        yield show
