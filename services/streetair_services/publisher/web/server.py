"""Puts the routes and the page together, and serves them from a thread."""

import base64
import contextlib
import hashlib
import re
import socket
import threading
from collections.abc import Iterator, Mapping
from importlib.metadata import version
from pathlib import Path
from urllib.parse import urlsplit

import uvicorn
from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.middleware.cors import CORSMiddleware
from fastapi.responses import FileResponse, HTMLResponse, JSONResponse
from fastapi.staticfiles import StaticFiles
from xstatic.pkg import leaflet

from streetair.errors import InputError
from streetair_services.publisher.web import aqi_api, forecast_api, maps_api, places_api, replies, routes_api
from streetair_services.publisher.web.docs_examples import example_values
from streetair_services.publisher.web.docs_page import render_docs
from streetair_services.publisher.web.served_city import NotFoundError, ServedCity, TooLargeError
from streetair_services.publisher.web.sub_path import PREFIX_HEADER, RedirectsFromRoot, root_of
from streetair_services.publisher.web.transfer import HeadAsGet, SelectiveGZip

_STATIC = Path(__file__).with_name("static")
_PAGE = _STATIC / "index.html"
_DESCRIPTION = """\
Hourly NO₂, particles and ozone on every street of a city, and between the streets, with a 48-hour forecast. \
All of it is read-only, and needs no login.

Values are in µg/m³, and of NO₂ unless `pollutant` says otherwise. \
An hour is named by its start, like `2023-03-01T08:00Z`, or is `latest`. \
`from` and `to` are hours or UTC days, both included.

HEAD works wherever GET does. A city's replies carry an ETag, which changes when their hour is revised. \
A bad request gets 422, 404 or 413 and `{"detail": "the cause"}`. \
An unknown parameter is refused, but for `_`, which is there to dodge caches."""


def _page_policy(basemap: str | None) -> str:
    """The page may load nothing from elsewhere but the base map, and run no inline script but its own."""
    tiles = urlsplit((basemap or "").replace("{s}", "*"))
    pictures = f"'self' data: {tiles.scheme}://{tiles.netloc}" if tiles.netloc else "'self' data:"
    (script,) = re.findall("<script>(.*?)</script>", _PAGE.read_text("utf-8"))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return f"default-src 'self'; script-src 'self' 'sha256-{digest}'; img-src {pictures}"


def make_app(served: Mapping[str, ServedCity]) -> FastAPI:
    """A city that is added to the mapping later is served from then on."""
    # FastAPI's own routes are left out: its pages need the internet, and its description ignores a sub-path.
    app = FastAPI(title="streetair", version=version("streetair"), description=_DESCRIPTION, openapi_url=None)
    app.state.cities = served
    for router in (
        maps_api.router,
        places_api.router,
        routes_api.router,
        aqi_api.router,
        forecast_api.router,
    ):
        app.include_router(router, prefix="/v1/cities/{city}", responses={"4XX": {"model": replies.Problem}})

    @app.get("/v1/cities", tags=["Maps"])
    def cities() -> list[str]:
        """The names of the cities that this publisher serves."""
        return sorted(served)

    @app.get("/", include_in_schema=False)
    def page() -> FileResponse:
        basemap = served[min(served)].basemap if served else None  # it is the same for all
        return FileResponse(_PAGE, headers={"Content-Security-Policy": _page_policy(basemap)})

    @app.get("/docs", include_in_schema=False)
    def docs() -> HTMLResponse:
        return HTMLResponse(
            render_docs(app.openapi(), example_values(served[min(served)]) if served else {}),
            headers={"Content-Security-Policy": "default-src 'self'; img-src data:"},
        )

    @app.get("/openapi.json", include_in_schema=False)
    def openapi(request: Request) -> JSONResponse:
        servers = [{"url": root_of(request.scope)}]
        return JSONResponse(app.openapi() | {"servers": servers}, headers={"Vary": PREFIX_HEADER})

    @app.exception_handler(InputError)
    def refuse(_: Request, error: InputError) -> JSONResponse:
        status = 404 if isinstance(error, NotFoundError) else 413 if isinstance(error, TooLargeError) else 422
        return JSONResponse({"detail": str(error)[:500].encode(errors="replace").decode()}, status)

    @app.exception_handler(404)
    def refuse_address(*_: object) -> JSONResponse:
        return JSONResponse(
            {"detail": "there is no such address; /docs and /openapi.json list the routes"}, 404
        )

    @app.exception_handler(RequestValidationError)
    def refuse_parameter(_: Request, error: RequestValidationError) -> JSONResponse:
        return JSONResponse({"detail": "; ".join(f"{e['loc'][-1]}: {e['msg']}" for e in error.errors())}, 422)

    app.mount("/leaflet", StaticFiles(directory=leaflet.BASE_DIR))
    app.mount("/static", StaticFiles(directory=_STATIC))
    app.add_middleware(RedirectsFromRoot)
    app.add_middleware(SelectiveGZip, minimum_size=1000, compresslevel=3)
    app.add_middleware(HeadAsGet)
    app.add_middleware(
        CORSMiddleware,
        allow_origins=["*"],
        allow_methods=["GET", "HEAD", "POST"],
        allow_headers=["*"],
        expose_headers=["ETag", "Content-Range", "Accept-Ranges", "Content-Length"],
    )
    return app


@contextlib.contextmanager
def serving(served: Mapping[str, ServedCity], host: str, port: int) -> Iterator[int]:
    """Yields the port."""
    try:
        listener = socket.create_server((host, port))
    except OSError as error:
        raise InputError(
            f"cannot serve the web map on {host}:{port} ({error}); set STREETAIR_HTTP_PORT"
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or each small reply would wait 40 ms
    server = uvicorn.Server(
        uvicorn.Config(make_app(served), log_config=None, access_log=False, timeout_graceful_shutdown=2)
    )
    thread = threading.Thread(target=server.run, args=([listener],), name="web", daemon=True)
    thread.start()
    try:
        yield listener.getsockname()[1]
    finally:
        server.should_exit = True
        thread.join(5)
