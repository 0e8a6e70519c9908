"""What HTTP clients, browsers and proxies expect of any route."""

import socket

import httpx
import pytest

from streetair.maps.exports import FORMATS
from streetair.runtime.health import serve_health

CITY = "/v1/cities/town"
POINT = f"{CITY}/point?lat=45&lon=-14"


@pytest.fixture(scope="module")
def web(served):
    with httpx.Client(base_url=served.url, timeout=60) as client:
        yield client


def after_the_headers(url):
    """What follows the headers of a HEAD on the wire, which a client library would hide."""
    url = httpx.URL(url)
    with socket.create_connection((url.host, url.port), 60) as connection:
        connection.sendall(b"HEAD %b HTTP/1.1\r\nHost: here\r\nConnection: close\r\n\r\n" % url.raw_path)
        return connection.makefile("rb").read().split(b"\r\n\r\n", 1)[1]


@pytest.mark.parametrize(
    "path",
    [
        "/",
        "/openapi.json",
        "/leaflet/leaflet.js",
        "/v1/cities",
        POINT,
        f"{CITY}/point?lat=north",
        f"{CITY}/maps/latest",
        f"{CITY}/maps/latest.tif",
        f"{CITY}/maps/latest.csv",
        f"{CITY}/tiles/latest/0/0/0.png",
        "/nowhere",
    ],
)
def test_head_gives_the_headers_of_get_and_no_body(web, served, path):
    for encoding in ("gzip", "identity"):
        got, head = (web.request(m, path, headers={"Accept-Encoding": encoding}) for m in ("GET", "HEAD"))
        assert head.status_code == got.status_code
        assert {**head.headers, "date": ""} == {**got.headers, "date": ""}
    assert int(head.headers["content-length"]) == len(got.content) > 0
    assert after_the_headers(served.url + path) == b""


def test_openapi_lists_each_route_once(web):
    assert {len(methods) for methods in web.get("/openapi.json").json()["paths"].values()} == {1}


@pytest.mark.parametrize(("path", "status"), [("/health", 503), ("/metrics", 200), ("/nowhere", 404)])
def test_a_monitor_may_ask_by_head(path, status):
    with serve_health("127.0.0.1", 0, lambda: "stalled") as server:
        url = f"http://127.0.0.1:{server.server_port}{path}"
        try:
            head, got, rest = httpx.head(url), httpx.get(url), after_the_headers(url)
        finally:
            server.shutdown()
    assert (head.status_code, head.headers["content-type"]) == (status, got.headers["content-type"])
    assert int(head.headers["content-length"]) > 0 and rest == b""


def test_a_page_on_another_site_may_read_a_file_in_parts(web):
    origin, path = {"Origin": "http://127.0.0.1:1"}, f"{CITY}/maps/latest.tif"
    asked = {"Access-Control-Request-Method": "HEAD", "Access-Control-Request-Headers": "range"}
    allowed = web.options(path, headers=origin | asked)
    assert allowed.status_code == 200 and "range" in allowed.headers["access-control-allow-headers"]
    exposed = web.head(path, headers=origin).headers["access-control-expose-headers"].split(", ")
    assert {"ETag", "Content-Range", "Accept-Ranges", "Content-Length"} <= {*exposed}


@pytest.mark.parametrize("ending", [*FORMATS, "TIFF", "geoparquet"])
def test_only_text_is_compressed_and_never_for_a_range(web, ending):
    path = f"{CITY}/maps/latest.{ending}"
    assert ("content-encoding" in web.get(path).headers) == (ending in ("json", "geojson", "csv"))
    assert "content-encoding" not in web.get(path, headers={"Range": "bytes=0-4999"}).headers
    assert "content-encoding" not in web.get(f"{CITY}/geometry", headers={"Range": "bytes=0-4999"}).headers
