"""A reverse proxy that publishes a server at a sub-path, as nginx or Traefik would."""

import contextlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx


@contextlib.contextmanager
def proxying(upstream, prefix, names_prefix=False):
    """Yields the public address. It strips the prefix, and rewrites nothing in a reply."""
    headers = {"Accept-Encoding": "identity"} | ({"X-Forwarded-Prefix": prefix} if names_prefix else {})

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            if not self.path.startswith(prefix):
                self.send_error(404)
                return
            reply = client.get(f"{upstream}/{self.path.removeprefix(prefix).removeprefix('/')}")
            self.send_response_only(reply.status_code)
            for name, value in reply.headers.items():
                self.send_header(name, value)
            # A browser that leaves a page drops the requests that it had made.
            with contextlib.suppress(ConnectionError):
                self.end_headers()
                self.wfile.write(reply.content)

        def log_message(self, *_):
            pass

    with (
        httpx.Client(headers=headers, timeout=60) as client,
        ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server,
    ):
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}{prefix}"
        finally:
            server.shutdown()
