"""How a reply travels: as its headers alone to a HEAD, and compressed only where that helps."""

from fastapi.datastructures import Headers
from fastapi.middleware.gzip import GZipMiddleware
from starlette.types import ASGIApp, Receive, Scope, Send

_COMPRESSED_ENDINGS = (".png", ".tif", ".tiff", ".geotiff", ".parquet", ".geoparquet")


class HeadAsGet:
    """Answers a HEAD with the route's GET, so that the headers are equal and OpenAPI lists the route once."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        # The server must go on seeing HEAD in its own scope, as that is how it knows to drop the body.
        await self.app({**scope, "method": "GET"} if scope.get("method") == "HEAD" else scope, receive, send)


class SelectiveGZip(GZipMiddleware):
    """Leaves alone files that are compressed already, and ranges, which count the bytes of the plain file."""

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and (
            "range" in Headers(scope=scope) or scope["path"].lower().endswith(_COMPRESSED_ENDINGS)
        ):
            await self.app(scope, receive, send)
        else:
            await super().__call__(scope, receive, send)
