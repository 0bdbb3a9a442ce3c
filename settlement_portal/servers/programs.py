"""Choosing a server's programs: an installed build if one is fit, or else the packaged one."""

import logging
import os
from collections.abc import Callable, Iterable
from pathlib import Path

from settlement_portal.errors import CannotProceed

logger = logging.getLogger(__name__)

#: In place of a folder, this asks for the build that pip installed with us.
PACKAGED = "packaged"


def installed(
    variable: str, usual: Iterable[Path], flaw: Callable[[Path], str | None]
) -> Path | None:
    """The folder that the variable names, or else the first of the usual ones with no flaw."""
    named = os.environ.get(variable, "").strip()
    if named == PACKAGED:
        return None
    if named:
        folder = Path(named).expanduser().resolve()
        if found := flaw(folder):
            raise CannotProceed(
                f"{variable} names {folder}, but {found}. Name another folder, or unset it."
            )
        return folder
    for folder in filter(os.path.isdir, usual):
        if not (found := flaw(folder)):
            return folder
        logger.info("Passing over %s: %s.", folder, found)
    return None
