"""Serves ``/metrics`` and ``/health``."""

import json
import threading
from collections.abc import Callable
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from streetair.errors import InputError

Status = Callable[[], str]  # "ok"; "waiting" for Kafka or Redis; or "stalled"


def serve_health(host: str, port: int, status: Status) -> ThreadingHTTPServer:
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
                        503 if now == "stalled" else 200,
                        "application/json",
                        json.dumps({"status": now}).encode(),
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
            """A scrape is not news."""

    try:
        server = ThreadingHTTPServer((host, port), Handler)
    except OSError as error:
        raise InputError(
            f"cannot serve metrics on {host}:{port} ({error}); set STREETAIR_METRICS_PORT"
        ) from None
    threading.Thread(target=server.serve_forever, name="health", daemon=True).start()
    return server
