"""The `settlement-portal` command: choose a home, load as little as will do, and dispatch."""

import gc
import io
import os
import pkgutil
import signal
import sys
from contextlib import ExitStack, nullcontext
from difflib import get_close_matches

import django
from django.conf import settings
from django.core.management import get_commands, load_command_class

from settlement_portal import __version__
from settlement_portal.errors import CannotProceed, leave_closed_pipe
from settlement_portal.installation.home import Home
from settlement_portal.interpreter import collect_sparingly, with_room
from settlement_portal.management import commands

PROGRAM = "settlement-portal"
OURS = [module.name for module in pkgutil.iter_modules(commands.__path__)]

#: These have servers and a home of their own, so that they can never touch real data.
THROWAWAY = {"demo", "settle"}
#: These start sooner without Django's apps.
STANDALONE = {"check", "price", "shadow"}
#: Django's own commands that need the servers started for them.
WITH_DATABASE = {"changepassword", "clearsessions", "createsuperuser", "shell"}
#: These would bypass `upgrade`, `serve` or the operations that keep the registers' rules.
INSTEAD = {
    "flush": "To begin again, set SETTLEMENT_PORTAL_HOME to a new folder.",
    "import": f"Use `{PROGRAM} load FILE`, which holds the file to the registers' rules.",
    "loaddata": f"Use `{PROGRAM} load FILE` for input tables, or `{PROGRAM} restore` for a backup.",
    "migrate": f"Use `{PROGRAM} upgrade`, which takes a backup and then migrates.",
    "runserver": f"Use `{PROGRAM} serve`, which starts the workers too, or `{PROGRAM} demo`.",
    "test": "In a checkout, run `make test`. The tests use pytest, and start their own servers.",
    "testserver": f"Use `{PROGRAM} demo`, which serves an invented market and keeps nothing.",
}
WITHHELD = set(INSTEAD)
#: With one of these, or with nothing, `check` is Django's check of the project and its settings.
DJANGOS_CHECK = {"--database", "--deploy", "--fail-level", "--list-tags", "--tag", "-t"}


def main() -> None:
    gc.disable()  # importing makes nothing to collect, and looking takes a fifth of the time
    os.environ["DJANGO_SETTINGS_MODULE"] = "settlement_portal.settings"
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # the same bytes, whatever the locale
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    try:
        try:
            with_room(_dispatch, *sys.argv[1:])
        finally:
            sys.stdout.flush()
    except BrokenPipeError:
        leave_closed_pipe()
    except SystemExit as leaving:
        if isinstance(leaving.__context__, BrokenPipeError):  # django-typer calls that a refusal
            leave_closed_pipe()
        raise
    except CannotProceed as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        print("Stopped.", file=sys.stderr)
        sys.exit(128 + signal.SIGINT)


def _dispatch(name: str = "", *arguments: str) -> None:
    if name in ("--version", "version"):
        print(__version__)
    elif name == "help" and arguments:
        _dispatch(arguments[0], "--help")
    elif name in ("help", "--help", "-h"):
        print(_overview())
    elif not name:
        print(_overview(), file=sys.stderr)
        sys.exit(2)
    elif name in INSTEAD:
        print(f"There is no command {name!r}. {INSTEAD[name]}", file=sys.stderr)
        sys.exit(2)
    elif name in OURS and not (name == "check" and _is_djangos_check(arguments)):
        _run_ours(name, arguments)
    else:
        _run_djangos(name, arguments)


def _is_djangos_check(arguments: tuple[str, ...]) -> bool:
    return not arguments or any(each.partition("=")[0] in DJANGOS_CHECK for each in arguments)


def _run_ours(name: str, arguments: tuple[str, ...]) -> None:
    if name in THROWAWAY or "--help" in arguments:
        Home.use_throwaway()
    if name == "demo":
        os.environ["SETTLEMENT_PORTAL_DEMO"] = "1"
    with ExitStack() as stack:
        if name in THROWAWAY and "--help" not in arguments:
            from settlement_portal.servers.lease import starting_early

            stack.enter_context(starting_early(Home.current()))
        if name in STANDALONE:
            settings.configure(USE_I18N=False, DT_MANAGE_SCRIPT=PROGRAM)
        django.setup()
        command = load_command_class("settlement_portal", name)
        collect_sparingly()
        command.run_from_argv([PROGRAM, name, *arguments])


def _run_djangos(name: str, arguments: tuple[str, ...]) -> None:
    django.setup()
    from settlement_portal.management.base import Command

    if name not in get_commands():
        guess = "".join(f" Did you mean {match}?" for match in get_close_matches(name, OURS, 1))
        print(f"There is no command {name!r}.{guess} See {PROGRAM} --help.", file=sys.stderr)
        sys.exit(2)
    command = load_command_class("django.core" if name == "check" else get_commands()[name], name)
    collect_sparingly()
    with Command.database() if name in WITH_DATABASE else nullcontext():
        command.run_from_argv([PROGRAM, name, *arguments])


def _overview() -> str:
    Home.use_throwaway()
    django.setup()
    summaries = {
        name: str(load_command_class("settlement_portal", name).help).strip().partition("\n")[0]
        for name in OURS
    }
    summaries["createsuperuser"] = "Create an administrator."
    summaries["changepassword"] = "Set a user's password."
    lines = [f"  {name:<17}{summary}" for name, summary in summaries.items()]
    return "\n".join(
        [f"Usage: {PROGRAM} COMMAND [OPTIONS]", "", *lines, "", "Each command takes --help."]
    )
