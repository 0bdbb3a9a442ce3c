"""A relay on loopback that can drop the requests that it is sent."""

import socket
import socketserver
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from select import select


class Relay(socketserver.ThreadingTCPServer):
    daemon_threads = True
    block_on_close = False

    def __init__(self, target: tuple[str, int]) -> None:
        super().__init__(("127.0.0.1", 0), _Pipe)
        self.target = target
        self.dropped = 0
        self._seconds = self._until = 0.0

    def drop_for(self, seconds: float) -> None:
        """From the next request on, close each connection that brings one."""
        self._seconds, self._until = seconds, 0.0

    def drops(self) -> bool:
        if seconds := self._seconds:
            self._until, self._seconds = time.monotonic() + seconds, 0.0
        is_down = time.monotonic() < self._until
        self.dropped += is_down
        return is_down


class _Pipe(socketserver.BaseRequestHandler):
    def handle(self) -> None:
        with suppress(OSError), socket.create_connection(self.server.target) as far:
            other = {self.request: far, far: self.request}
            for each in other:
                each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while True:
                for ready in select(list(other), [], [])[0]:
                    data = ready.recv(1 << 16)
                    if not data or (ready is self.request and self.server.drops()):
                        return
                    other[ready].sendall(data)


@contextmanager
def relay_to(target: tuple[str, int]) -> Iterator[Relay]:
    with Relay(target) as relay:
        threading.Thread(target=relay.serve_forever, args=[0.05], daemon=True).start()
        yield relay
        relay.shutdown()
