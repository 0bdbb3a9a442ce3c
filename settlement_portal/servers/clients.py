"""PostgreSQL's client programs, run on our database, whichever server has it.

The packaged ones are built without TLS, so an installed one of a fit version comes first.
"""

import os
import re
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from django.db import connection
from psycopg.conninfo import make_conninfo

from settlement_portal.errors import CannotProceed
from settlement_portal.installation.home import POSTGRES_BIN
from settlement_portal.servers import postgres, programs

#: Where Debian's packages and PostgreSQL's own RPMs put each major version.
_USUAL = ("usr/lib/postgresql/*/bin", "usr/pgsql-*/bin")
#: Everything that says how to connect, but for secrets: others can read a command line.
_PASSED_ON = re.compile(
    r"host(addr)?|port|user|dbname|service|passfile|options|channel_binding|require_auth"
    r"|target_session_attrs|gssencmode|ssl(?!password)\w+"
)


def program(name: str, least_version: int) -> Path:
    """An installed client of that major version or later, or else the packaged one."""
    for folder in _folders(name):
        if _version(folder / name) >= least_version:
            return folder / name
    return postgres.packaged_program(name)


def _folders(name: str) -> Iterator[Path]:
    named = os.environ.get(POSTGRES_BIN, "").strip()
    if named == programs.PACKAGED:
        return
    if named:
        yield Path(named).expanduser()
    if on_path := shutil.which(name):
        yield Path(on_path).parent
    for pattern in _USUAL:
        yield from sorted(Path("/").glob(pattern))


def _version(path: Path) -> int:
    with suppress(OSError):
        said = subprocess.run([path, "--version"], capture_output=True, check=False).stdout
        if number := re.search(rb"\) (\d+)", said):
            return int(number[1])
    return 0


def start(name: str, *arguments: str, stdin: int = subprocess.DEVNULL) -> subprocess.Popen:
    """Start a client on our database, with the password kept off its command line."""
    parameters = connection.get_connection_params()
    address = make_conninfo(**{k: v for k, v in parameters.items() if _PASSED_ON.fullmatch(k)})
    password = {"PGPASSWORD": parameters["password"]} if parameters.get("password") else {}
    return subprocess.Popen(
        [program(name, _server_version()), *arguments, "--no-password", f"--dbname={address}"],
        stdin=stdin,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        env=os.environ | password,
    )


def read_dump(dump: Path, *options: str) -> subprocess.Popen:
    """Start turning a dump into SQL, with a client new enough for any that we could have taken."""
    least = max(int(postgres.MAJOR_VERSION), _server_version())
    return subprocess.Popen(
        [program("pg_restore", least), *options, "--file=-", "--", dump],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    )


def wait(client: Any) -> bytes:
    """What is left of a client's output, once it has ended well."""
    try:
        output, errors = client.communicate()
    finally:
        client.kill()
    if client.returncode:
        said = errors.decode(errors="replace").strip()
        raise CannotProceed(f"PostgreSQL reported: {said}{_what_to_install(client.args[0])}")
    return output


def _what_to_install(used: Path) -> str:
    if used != postgres.packaged_program(used.name):
        return ""
    version = _server_version()
    if version > int(postgres.MAJOR_VERSION):
        lack = "is older than the server"
    elif used.name != "pg_restore" and connection.connection.pgconn.ssl_in_use:
        lack = "has no TLS, which this server uses"
    else:
        return ""
    return (
        f"\nThe packaged {used.name} {lack}. Install PostgreSQL's client programs, version "
        f"{version} or later: postgresql-client-{version} on Debian and Ubuntu, or conda-forge's "
        f"postgresql. Put them on the PATH, or name their folder in {POSTGRES_BIN}."
    )


def _server_version() -> int:
    connection.ensure_connection()
    return connection.connection.info.server_version // 10_000
