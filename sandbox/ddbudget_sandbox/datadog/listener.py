"""A loopback HTTP server that sends what it is told to, and stops at once."""

import socket
from collections.abc import Callable
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Event, Thread
from typing import Any

from .wire import Transmission

Respond = Callable[[str, dict[str, str], bytes | None], Transmission]
"""Takes a request's target, its headers and, if it is a POST, its body."""


class Listener(ThreadingHTTPServer):
    request_queue_size = 128

    def __init__(self, respond: Respond) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.respond = respond
        self.stopping = Event()
        self.connections: set[socket.socket] = set()
        self._thread = Thread(target=self.serve_forever, args=(0.01,), daemon=True)
        self._thread.start()

    def server_bind(self) -> None:
        # The inherited method also looks up the host's name, which can take seconds.
        self.socket.bind(self.server_address)
        self.server_port = self.socket.getsockname()[1]

    def stop(self) -> None:
        self.stopping.set()
        self.shutdown()
        for connection in self.connections.copy():
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)
        self.server_close()
        self._thread.join()


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: Listener

    def handle(self) -> None:
        self.server.connections.add(self.connection)
        # A client that gives up on a slow or oversized reply is doing the right thing.
        with suppress(ConnectionError):
            super().handle()
        self.server.connections.discard(self.connection)

    def do_GET(self) -> None:
        self._answer(None)

    def do_POST(self) -> None:
        self._answer(self.rfile.read(int(self.headers.get("Content-Length", 0))))

    def _answer(self, body: bytes | None) -> None:
        headers = {name.lower(): value for name, value in self.headers.items()}
        if not self._transmit(self.server.respond(self.path, headers, body)):
            self.close_connection = True

    def log_message(self, format: str, *args: Any) -> None:  # noqa: A002
        """Keeps standard error clear."""

    def _transmit(self, reply: Transmission) -> bool:
        """Whether the connection is fit for another request."""
        if self.server.stopping.wait(reply.delay):
            return False
        self.send_response(reply.status)
        for name, value in reply.headers.items():
            self.send_header(name, value)
        if reply.length is None:
            self.send_header("Connection", "close")
        else:
            self.send_header("Content-Length", str(reply.length))
        self.end_headers()
        sent = 0
        for chunk in reply.chunks:
            if self.server.stopping.wait(reply.pause):
                return False
            sent += self.wfile.write(chunk)
        return sent == reply.length
