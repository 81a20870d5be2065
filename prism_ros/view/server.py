"""The live view's HTTP server. It knows nothing of ROS."""

import contextlib
import errno
import ipaddress
import selectors
import socket
import socketserver
import sys
import threading
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from typing import Any
from urllib.parse import parse_qsl

from prism_ros.view.access import Access, Refusal
from prism_ros.view.reply import Reply, json_reply
from prism_ros.view.routes import Routes
from prism_ros.view.task_routes import TASKS_PATH
from prism_ros.world.errors import InputError

DEFAULT_HOST = "127.0.0.1"
DEFAULT_PORT = 8750
PORTS_TRIED = 20
MAX_PORT = 65535
MAX_BODY_BYTES = 4096
MAX_TASK_BYTES = 65_536
"""The body of a new task: some 650 bytes for each stop that it may have."""
MAX_DISCARDED_BYTES = 1 << 24
MAX_CONNECTIONS = 64
IDLE_TIMEOUT_S = 10.0

_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def check_port(port: int) -> None:
    if not 0 <= port <= MAX_PORT:
        raise InputError(f"a port is a number from 0 to {MAX_PORT}, not {port}")


class LiveServer(socketserver.ThreadingTCPServer):
    """Serves from its own threads until closed. If `port` is busy it takes the next free one."""

    allow_reuse_address = True
    daemon_threads = True
    request_queue_size = MAX_CONNECTIONS

    def __init__(
        self, routes: Routes, host: str = DEFAULT_HOST, port: int = DEFAULT_PORT, token: str = ""
    ) -> None:
        check_port(port)
        self.routes = routes
        self._connections: dict[socket.socket, None] = {}
        """Open connections, the one that was least recently used first."""
        self._connections_lock = threading.Lock()
        try:
            self.address_family, *_, place = socket.getaddrinfo(host, 0, type=socket.SOCK_STREAM)[0]
            self._address = str(place[0])
            self.access = Access(host, self._address, token)
            super().__init__((self._address, port), _Handler)
        except (OSError, UnicodeError) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"the live view cannot listen on {host!r}: {cause}") from None
        self.port: int = self.server_address[1]
        self._closing, self._close_signal = socket.socketpair()
        self._acceptor = threading.Thread(target=self._accept, name="live view", daemon=True)
        self._acceptor.start()

    @property
    def url(self) -> str:
        address = ipaddress.ip_address(self._address)
        host = f"[{address}]" if address.version == 6 else str(address)
        query = f"?token={self.access.token}" if self.access.token else ""
        return (
            f"http://{socket.gethostname() if address.is_unspecified else host}:{self.port}/{query}"
        )

    def close(self) -> None:
        self._close_signal.close()
        self._acceptor.join()
        self._closing.close()
        self.server_close()
        self._keep_connections(0)

    def server_bind(self) -> None:
        wanted = self.server_address[1]
        for port in range(wanted, min(wanted + PORTS_TRIED, MAX_PORT + 1)):
            self.server_address = (self._address, port)
            try:
                return super().server_bind()
            except OSError as error:
                if error.errno != errno.EADDRINUSE:
                    raise
        self.server_address = (self._address, 0)
        return super().server_bind()

    def _accept(self) -> None:
        # Unlike serve_forever, this never wakes while nobody connects.
        with selectors.DefaultSelector() as selector:
            selector.register(self.socket, selectors.EVENT_READ)
            selector.register(self._closing, selectors.EVENT_READ)
            while all(key.fileobj is self.socket for key, _ in selector.select()):
                self.handle_request()

    def process_request(self, request: Any, client_address: Any) -> None:
        # The newcomer may bring an emergency stop, so an idle connection makes way for it.
        self._keep_connections(MAX_CONNECTIONS - 1)
        self.note_use(request)
        super().process_request(request, client_address)

    def note_use(self, connection: socket.socket) -> None:
        with self._connections_lock:
            self._connections.pop(connection, None)
            self._connections[connection] = None

    def shutdown_request(self, request: Any) -> None:
        with self._connections_lock:
            self._connections.pop(request, None)
        super().shutdown_request(request)

    def handle_error(self, request: Any, client_address: Any) -> None:
        """Keep quiet about a browser that went away."""
        if not isinstance(sys.exc_info()[1], OSError):
            super().handle_error(request, client_address)

    def _keep_connections(self, count: int) -> None:
        with self._connections_lock:
            while len(self._connections) > count:
                oldest = next(iter(self._connections))
                del self._connections[oldest]
                with contextlib.suppress(OSError):
                    oldest.shutdown(socket.SHUT_RDWR)


class _Handler(BaseHTTPRequestHandler):
    server: LiveServer
    protocol_version = "HTTP/1.1"
    server_version = "prism"
    sys_version = ""
    timeout = IDLE_TIMEOUT_S
    disable_nagle_algorithm = True

    def do_GET(self) -> None:
        self._answer()

    def do_POST(self) -> None:
        self._answer()

    def log_message(self, format: str, *args: Any) -> None:
        """Log nothing: requests come five times a second, and may hold the token."""

    def _answer(self) -> None:
        try:
            reply = self._route()
        except Refusal as refusal:
            # Its body may be unread, so the connection is of no further use.
            self.close_connection = True
            reply = json_reply({"error": str(refusal)}, refusal.status)
        except InputError as error:
            reply = json_reply({"error": error.cause}, HTTPStatus.BAD_REQUEST)
        except TimeoutError as error:
            self.close_connection = True
            reply = json_reply({"error": str(error)}, HTTPStatus.GATEWAY_TIMEOUT)
        content = reply.text.encode()
        self.send_response(reply.status)
        self.send_header("Content-Type", f"{reply.content_type}; charset=utf-8")
        self.send_header("Content-Length", str(len(content)))
        for name, value in _HEADERS.items():
            self.send_header(name, value)
        if self.close_connection:
            self.send_header("Connection", "close")
        self.end_headers()
        self.wfile.write(content)
        if reply.status is HTTPStatus.REQUEST_ENTITY_TOO_LARGE:
            self._discard_body()

    def _discard_body(self) -> None:
        """A client that is still sending would otherwise get a reset in place of the answer."""
        self.connection.shutdown(socket.SHUT_WR)
        for _ in range(MAX_DISCARDED_BYTES // MAX_TASK_BYTES):
            if not self.rfile.read(MAX_TASK_BYTES):
                break

    def _route(self) -> Reply:
        path, _, query_text = self.path.partition("?")
        query = dict(parse_qsl(query_text))
        is_command = self.command == "POST"
        content = self._read_body(MAX_TASK_BYTES if path == TASKS_PATH else MAX_BODY_BYTES)
        self.server.access.check(self.headers, query.get("token", ""), is_command)
        self.server.note_use(self.connection)
        if not is_command:
            return self.server.routes.get(path, query)
        # A form on another site can post any type but this one without asking first.
        if self.headers.get_content_type() != "application/json":
            raise Refusal(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, "a command must be application/json")
        return self.server.routes.post(path, content)

    def _read_body(self, most_bytes: int) -> bytes:
        length = str(self.headers.get("Content-Length", "0"))
        if "Transfer-Encoding" in self.headers or not (length.isascii() and length.isdigit()):
            raise Refusal(HTTPStatus.LENGTH_REQUIRED, "a body needs a Content-Length")
        if float(length) > most_bytes:
            raise Refusal(
                HTTPStatus.REQUEST_ENTITY_TOO_LARGE, f"a body may have {most_bytes} bytes"
            )
        return self.rfile.read(int(float(length)))
