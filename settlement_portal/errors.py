"""The error that a command reports in a sentence, without a traceback."""


class CannotProceed(Exception):
    """The home, a server or a setting is in the way. The message says what to do."""
