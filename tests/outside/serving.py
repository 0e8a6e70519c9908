"""A local HTTP server whose replies a test decides."""

import contextlib
import json
import threading
import zlib
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qsl, urlsplit


class Asked(NamedTuple):
    path: str
    query: dict
    headers: dict
    posted: str = ""


@contextlib.contextmanager
def server(answer):
    """``answer(asked)`` gives a body, or (status, body), or (status, body, headers). Yields the server."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            url, posted = (
                urlsplit(self.path),
                self.rfile.read(int(self.headers.get("content-length", 0))).decode(),
            )
            asked = Asked(url.path, dict(parse_qsl(url.query or posted)), self.headers, posted)
            running.asked.append(asked)
            reply = answer(asked)
            status, body, headers = (*reply, {})[:3] if isinstance(reply, tuple) else (200, reply, {})
            body = json.dumps(body) if isinstance(body, dict | list) else body
            body = body.encode() if isinstance(body, str) else body
            with contextlib.suppress(ConnectionError):
                self.send_response(status)
                for name, value in ({"Content-Length": len(body)} | headers).items():
                    self.send_header(name, str(value))
                self.end_headers()
                self.wfile.write(body)

        do_POST = do_GET

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as running:
        running.asked, running.url = [], f"http://127.0.0.1:{running.server_port}"
        threading.Thread(target=running.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield running
        finally:
            running.shutdown()


def in_turn(*replies):
    waiting = list(replies)
    return lambda _: waiting.pop(0) if len(waiting) > 1 else waiting[0]


def tagged(asked, body, downloads):
    """A file as object storage serves it. Its path is added to ``downloads`` if the body is sent."""
    etag = f'"{zlib.crc32(body)}"'
    if asked.headers["If-None-Match"] == etag:
        return 304, ""
    downloads.append(asked.path)
    return 200, body, {"ETag": etag}
