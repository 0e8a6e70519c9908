"""Serves ``/metrics`` and ``/health``."""

import json
import threading
from collections.abc import Callable
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Literal, NamedTuple

from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from streetair.errors import InputError


class Status(NamedTuple):
    # "waiting" for Kafka or Redis; "refused" by one of them; or "stalled", when the work loop has stopped.
    status: Literal["ok", "waiting", "refused", "stalled"]
    reason: str | None = None


def serve_health(host: str, port: int, status: Callable[[], Status]) -> ThreadingHTTPServer:
    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            match self.path.partition("?")[0]:
                case "/metrics":
                    self.reply(200, CONTENT_TYPE_PLAIN_0_0_4, generate_latest())
                case "/health":
                    # A service that waits for a dependency is well: restarting it would mend nothing.
                    now = status()
                    self.reply(
                        200 if now.status in ("ok", "waiting") else 503,
                        "application/json",
                        json.dumps({name: text for name, text in now._asdict().items() if text}).encode(),
                    )
                case _:
                    self.reply(404, "text/plain", b"try /metrics or /health\n")

        def do_HEAD(self) -> None:
            self.do_GET()

        def reply(self, code: int, content_type: str, body: bytes) -> None:
            self.send_response(code)
            self.send_header("Content-Type", content_type)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            if self.command != "HEAD":
                self.wfile.write(body)

        def log_message(self, *_: object) -> None:
            """Do not log scrapes."""

    try:
        server = ThreadingHTTPServer((host, port), Handler)
    except OSError as error:
        raise InputError(
            f"cannot serve metrics on {host}:{port} ({error}); set STREETAIR_METRICS_PORT"
        ) from None
    threading.Thread(target=server.serve_forever, name="health", daemon=True).start()
    return server
