"""What all of our commands share: servers when they need them, and the exit statuses."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from django_typer.management import TyperCommand
from typer import TyperException

from registers.domain.faults import Refused

if TYPE_CHECKING:
    from settlement_portal.servers.services import Services

WRONG_CALL = 2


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
    #: Starts workers and the web server, which stop when the command ends.
    services: "Services"

    def execute(self, *args: Any, **options: Any) -> Any:
        try:
            if not self.needs_database:
                return super().execute(*args, **options)
            with self.database() as self.services:
                return super().execute(*args, **options)
        except Refused as refusal:
            self.say(str(refusal))
            sys.exit(1)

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
        from django.conf import settings

        from settlement_portal.servers.services import started
        from settlement_portal.upgrades import upgrade

        with started(settings.HOME) as services:
            upgrade()
            yield services

    def say(self, message: str) -> None:
        """Tell the user something that is not a result."""
        self.stderr.write(message, style_func=str)
