"""A front for the tests' PostgreSQL that takes only TLS, as a managed server does."""

import select
import socket
import socketserver
import ssl
import struct
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from django.conf import settings

from settlement_portal.servers import postgres

ASKS_FOR_TLS = struct.pack("!ii", 8, 80877103)


def _context(folder: Path) -> ssl.SSLContext:
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name.from_rfc4514_string("CN=localhost")
    since, until = (datetime.fromisoformat(f"{year}-01-01T00:00Z") for year in (2020, 2120))
    signed = x509.CertificateBuilder(name, name, key.public_key(), 1, since, until)
    pem = serialization.Encoding.PEM
    (both := folder / "server.pem").write_bytes(
        signed.sign(key, hashes.SHA256()).public_bytes(pem)
        + key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(both)
    return context


@contextmanager
def tls_only(folder: Path) -> Iterator[str]:
    """Yields its DATABASE_URL."""
    context = _context(folder)

    class Relay(socketserver.BaseRequestHandler):
        def handle(self) -> None:
            if self.request.recv(8) != ASKS_FOR_TLS:
                return
            self.request.sendall(b"S")
            with (
                suppress(OSError),
                context.wrap_socket(self.request, server_side=True) as front,
                socket.socket(socket.AF_UNIX) as back,
            ):
                back.connect(str(postgres.socket_folder(settings.HOME) / ".s.PGSQL.5432"))
                while True:
                    for ready in select.select([front, back], [], [])[0]:
                        if not (data := ready.recv(65536)):
                            return
                        (back if ready is front else front).sendall(data)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        address = f"127.0.0.1:{server.server_address[1]}/{postgres.DATABASE}"
        try:
            yield f"postgres://{postgres.USER}@{address}?sslmode=require&gssencmode=disable"
        finally:
            server.shutdown()
