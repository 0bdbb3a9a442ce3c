"""One identity for the database and its store, so that an installation cannot be split in two.

The database has it in a row, and the store in a file. Nothing is written while they differ.
"""

import secrets
from functools import cache

from django.conf import settings
from django.db import connection

from calculations.ingest.storage import store
from settlement_portal import __version__
from settlement_portal.errors import CannotProceed
from settlement_portal.installation import listed_files
from settlement_portal.installation.upgrades import schema_lock
from settlement_portal.models import Installation

FILE = "identity"

_CURE = (
    "Nothing was changed. Set SETTLEMENT_PORTAL_HOME, SETTLEMENT_PORTAL_STORE_URL and DATABASE_URL "
    "as the installation has them."
)
_OR_ADOPT = " If this really is its store now, run: settlement-portal upgrade --adopt-store"


class Mismatch(CannotProceed):
    """The database and the store are not of one installation."""


def of_database() -> Installation | None:
    if Installation._meta.db_table not in connection.introspection.table_names():
        return None
    return Installation.objects.only("identity", "store_url").first()


def of_store() -> str | None:
    written = store().get(FILE)
    return None if written is None else written.decode(errors="replace").strip()


def check() -> bool:
    """Refuse another installation's store. Returns whether they have their identity yet."""
    ours = of_database()
    if ours and ours.store_url == settings.STORE_URL and ours.identity == of_store():
        return True
    with schema_lock():  # another command may be giving them one
        ours, marked = of_database(), of_store()
        if ours and ours.identity == marked:
            if ours.store_url not in ("", settings.STORE_URL):
                _accept_move(ours.store_url)
            return bool(ours.store_url)
        if ours and ours.store_url == settings.STORE_URL and marked is None:
            raise Mismatch(
                f"The store {settings.STORE_URL} is empty, or has lost its file `{FILE}`. Nothing "
                f"was changed. Check that its disk is mounted.{_OR_ADOPT}"
            )
        if ours and ours.store_url:
            raise Mismatch(
                f"The store {settings.STORE_URL} is not this database's, which was last at "
                f"{ours.store_url}. {_CURE}{_OR_ADOPT}"
            )
        _check_by_files(is_marked=marked is not None)
    return False


def _accept_move(last_at: str) -> None:
    """A copy has the identity too, but only the one in use has what was written since."""
    if lacking := listed_files.in_database() - listed_files.held_by(store()):
        raise Mismatch(
            f"The store {settings.STORE_URL} is an old or partial copy: it lacks {len(lacking):,} "
            f"of the files that the database lists. The store was last at {last_at}. Use that, or "
            "copy its files here. Nothing was changed."
        )
    Installation.objects.update(store_url=settings.STORE_URL)


def _check_by_files(*, is_marked: bool) -> None:
    """A new database has no identity, and nor has one that the first release left."""
    listed, held = listed_files.in_database(), listed_files.held_by(store())
    if listed and (is_marked or not is_most_of(listed, held)):
        raise Mismatch(
            f"The store {settings.STORE_URL} is not this database's: it holds "
            f"{len(listed & held):,} of the {len(listed):,} files that the database lists"
            f"{', and is marked for another' * is_marked}. {_CURE}{_OR_ADOPT}"
        )
    if is_marked or (held and not connection.introspection.table_names()):
        raise Mismatch(
            f"The store {settings.STORE_URL} belongs to another database. {_CURE} To begin a new "
            "installation, name a new home. To finish a restore, run it again."
        )


def is_most_of(listed: set[str], held: set[str]) -> bool:
    return 2 * len(listed & held) > len(listed)


@cache
def check_once() -> None:
    """For a web server or a worker, which our command need not have started."""
    if of_database():
        check()


def establish() -> None:
    """Give a database and a store that `check` has passed their identity, if they have none."""
    with schema_lock():
        ours = of_database()
        if ours is None:
            renew()
        elif not ours.store_url:
            _mark(ours.identity)


def renew() -> None:
    """Tie this database to this store, so that no earlier copy of either is taken for it."""
    values = {"identity": secrets.token_hex(16), "store_url": ""}
    Installation.objects.update_or_create(
        defaults=values, create_defaults=values | {"release": __version__}
    )
    _mark(values["identity"])


def mark_store(identity: str) -> None:
    store().put(FILE, f"{identity}\n".encode(), durable=store().durable)


def _mark(identity: str) -> None:
    mark_store(identity)
    Installation.objects.update(store_url=settings.STORE_URL)


def require_adoptable(*, allow_missing: bool = False) -> int:
    """Refuse to take a store from another installation. Returns how many listed files it lacks."""
    listed, held = listed_files.in_database(), listed_files.held_by(store())
    if (held or of_store()) and not is_most_of(listed, held):
        raise Mismatch(
            f"The store {settings.STORE_URL} is in use, and holds {len(listed & held):,} of the "
            f"{len(listed):,} files that this database lists. Copy the database's own files into "
            "it, or name an empty folder. Nothing was changed."
        )
    if (lacking := len(listed - held)) and not allow_missing:
        raise Mismatch(
            f"The store {settings.STORE_URL} lacks {lacking:,} of the {len(listed):,} files that "
            f"the database lists. {_CURE} If those files are lost for good, add --allow-missing."
        )
    return lacking
