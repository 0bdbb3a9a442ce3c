"""How a command ends without a traceback."""

import os
import signal
import sys
from typing import NoReturn


class CannotProceed(Exception):
    """The home, a server or a setting is in the way. The message says what to do."""


def leave_closed_pipe() -> NoReturn:
    """End quietly, as other commands do when a reader such as `head` has had enough."""
    for stream in (1, 2):  # Python flushes both on its way out
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    sys.exit(128 + signal.SIGPIPE)
