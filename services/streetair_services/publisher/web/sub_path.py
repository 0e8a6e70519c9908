"""Keeps the sub-path at which a reverse proxy publishes the server, with no setting to get wrong."""

import re
from urllib.parse import urlsplit

from fastapi.datastructures import Headers
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

PREFIX_HEADER = "X-Forwarded-Prefix"
# Any client can send the header, so only a plain path is believed: it can lead to no other host.
_PLAIN_PATH = re.compile(r"(/[\w~-][\w.~-]*)+", re.ASCII)


def root_of(scope: Scope) -> str:
    """The server's root as the client spells it, with no last slash: relative, unless a proxy names it."""
    prefix = Headers(scope=scope).get(PREFIX_HEADER, "").rstrip("/")
    if _PLAIN_PATH.fullmatch(prefix):
        return prefix
    return "/".join([".."] * (scope["raw_path"].count(b"/") - 1)) or "."


class RedirectsFromRoot:
    """The router's redirects name the host and the path that it sees, which are not the client's behind a proxy."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_rewritten(message: Message) -> None:
            if message["type"] == "http.response.start" and message["status"] == 307:
                headers = MutableHeaders(scope=message)
                target = urlsplit(headers["Location"])._replace(scheme="", netloc="")
                headers["Location"] = root_of(scope) + target.geturl()
                headers.add_vary_header(PREFIX_HEADER)
            await send(message)

        await self.app(scope, receive, send_rewritten)
