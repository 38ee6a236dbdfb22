"""The HTTP server. No client, however slow or eager, can delay a slot or keep the others out."""

import io
import select
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from typing import Any

from ehgw.errors import EhgwError
from ehgw.files.config import split_address
from ehgw.service.http.board import Board
from ehgw.service.http.routes import Response, Routes, refusal
from ehgw.service.system.logs import Warnings

MAX_CLIENTS = 32
"""One more pushes out the oldest, which is the one that is stuck."""
MAX_REQUEST_BYTES = 32 * 1024
_PATIENCE_S = 10.0
_PAUSE_S = 0.01
"""Between connections, so that a client in a tight loop gets only a little of the processor."""
_WORTH_ZIPPING_BYTES = 4096
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


@contextmanager
def serving(listen: str, board: Board) -> Iterator[None]:
    routes = Routes(board)
    try:
        server = _BoundedServer(*split_address(listen), routes)
    except (OSError, UnicodeError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise EhgwError(f"http.listen: cannot listen on {listen}: {cause}") from None
    with server:
        threading.Thread(target=server.serve_forever, name="http", daemon=True).start()
        try:
            yield
        finally:
            with suppress(OSError):
                server.socket.shutdown(socket.SHUT_RDWR)  # wakes the thread, so that stopping need not wait
            server.shutdown()


class _BoundedServer(ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True
    request_queue_size = 128

    def __init__(self, host: str, port: int, routes: Routes) -> None:
        self.routes = routes
        self._clients: list[socket.socket] = []
        self._threads_left = threading.Semaphore(2 * MAX_CLIENTS)  # one that is pushed out ends a bit later
        self._lock, self._warnings = threading.Lock(), Warnings()
        # For a name such as localhost, IPv4 is the one that every client tries.
        self.address_family, *_, address = min(socket.getaddrinfo(host, port, type=socket.SOCK_STREAM))
        super().__init__(address, _RequestHandler)  # type: ignore[arg-type]

    def process_request(self, request: Any, client_address: Any) -> None:
        with self._lock:
            self._clients.append(request)
            if len(self._clients) > MAX_CLIENTS:
                with suppress(OSError):
                    self._clients.pop(0).shutdown(socket.SHUT_RDWR)
        self._threads_left.acquire()
        super().process_request(request, client_address)
        select.select([], [], [], _PAUSE_S)  # time.sleep fails under libfaketime

    def close_request(self, request: Any) -> None:
        with self._lock, suppress(ValueError):
            self._clients.remove(request)
        super().close_request(request)
        self._threads_left.release()

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), OSError):  # a client that left is no news
            self._warnings.warn("an HTTP request failed", exc_info=True)


class _RequestHandler(BaseHTTPRequestHandler):
    server: _BoundedServer

    def handle(self) -> None:
        head = read_head(self.connection, _PATIENCE_S)
        self.connection.settimeout(_PATIENCE_S)
        self._too_long = len(head) > MAX_REQUEST_BYTES
        with self.rfile:
            self.rfile = io.BytesIO(head)
        self.handle_one_request()

    def do_GET(self) -> None:
        if self._too_long:
            why = f"the limit is {MAX_REQUEST_BYTES} bytes"
            self._send(refusal(HTTPStatus.REQUEST_HEADER_FIELDS_TOO_LARGE, why))
        else:
            self._send(self.server.routes.answer(self.path))

    def do_HEAD(self) -> None:
        self.do_GET()

    def version_string(self) -> str:
        return "ehgw"

    def log_message(self, format: str, *args: Any) -> None:
        """A page that polls would fill the journal."""

    def _send(self, answer: Response) -> None:
        headers, body = _HEADERS | {"Content-Type": answer.content_type}, answer.body
        if len(body) > _WORTH_ZIPPING_BYTES and "gzip" in self.headers.get("Accept-Encoding", ""):
            headers["Content-Encoding"], body = "gzip", answer.zipped
        self.send_response(answer.code)
        for name, value in (*headers.items(), ("Content-Length", str(len(body)))):
            self.send_header(name, value)
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body)


def read_head(connection: socket.socket, patience_s: float) -> bytes:
    """A request up to its blank line, or `TimeoutError`.

    http.server would wait for ever for one that trickles in, and hold megabytes of it.
    """
    head, deadline_s = b"", time.monotonic() + patience_s
    while b"\n\r\n" not in head and b"\n\n" not in head and len(head) <= MAX_REQUEST_BYTES:
        connection.settimeout(max(deadline_s - time.monotonic(), 1e-3))
        if not (more := connection.recv(MAX_REQUEST_BYTES)):
            return b""
        head += more
    return head
