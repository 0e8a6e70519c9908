"""What HTTP clients, browsers and proxies expect of any route."""

import html
import io
import re
import socket
import subprocess
import sys

import httpx
import pytest
import rasterio

from streetair.core.pollutants import NO2
from streetair.maps.exports import FORMATS
from streetair.runtime.health import Status, serve_health
from streetair_services.publisher.map_history import MapHistory
from streetair_services.publisher.web.served_city import ServedCity
from streetair_services.publisher.web.server import serving
from tests.services.publisher.proxy import proxying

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
        "/docs",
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
    with serve_health("127.0.0.1", 0, lambda: Status("stalled")) as server:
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


def test_gdal_opens_the_geotiff_at_its_address(web, served):
    # GDAL may hold the interpreter's lock while it waits, so it must not share a process with the server.
    script = "import rasterio, sys; print(rasterio.open(sys.argv[1]).checksum(1))"
    path = f"{CITY}/maps/latest.tif"
    read = subprocess.run([sys.executable, "-c", script, served.url + path], capture_output=True, timeout=120)
    with rasterio.open(io.BytesIO(web.get(path).content)) as downloaded:
        assert read.stdout.split() == [b"%d" % downloaded.checksum(1)], read.stderr


def words_of(markup):
    return " ".join(html.unescape(re.sub("<[^>]*>", "", re.sub("</t[dh]>", " ", markup))).split())


def links_of(reply):
    return [reply.url.join(html.unescape(href)) for href in re.findall('href="(?!#|data:)(.*?)"', reply.text)]


def test_the_docs_say_all_that_openapi_does(web):
    described, sections = web.get("/openapi.json").json(), web.get("/docs").text.split("<section")[1:]
    routes = {re.search("<code>(.*?)</code>", section)[1]: words_of(section) for section in sections}
    assert routes.keys() == described["paths"].keys()
    for path, operations in described["paths"].items():
        (operation,) = operations.values()
        for parameter in operation.get("parameters", []):
            assert f" {parameter['name']} " in routes[path]
            assert parameter.get("description", "").replace("`", "") in routes[path]
    for name, field in described["components"]["schemas"]["Point"]["properties"].items():
        assert f" {name} " in routes["/v1/cities/{city}/point"]
        assert field.get("description", "").replace("`", "") in routes["/v1/cities/{city}/point"]
    assert "lat number ≥ -90, ≤ 90 required" in routes["/v1/cities/{city}/point"]
    assert "speed_kmh number ≥ 0.1, ≤ 300 5 km/h" in routes["/v1/cities/{city}/route"]
    assert "series[].value number or null" in routes["/v1/cities/{city}/series"]
    assert "application/gpx+xml" in routes["/v1/cities/{city}/exposure"]


def test_the_docs_offer_only_links_that_work_before_the_first_map(town, tmp_path):
    with serving(
        {"town": ServedCity(town.config, {NO2: MapHistory(tmp_path / "maps.sqlite")})}, "127.0.0.1", 0
    ) as port:
        links = links_of(httpx.get(f"http://127.0.0.1:{port}/docs"))
        assert links and [link.path for link in links if httpx.get(link).status_code != 200] == []


@pytest.fixture(scope="module", params=[False, True], ids=["silent proxy", "proxy that names its prefix"])
def proxied(served, request):
    with proxying(served.url, "/city/air", request.param) as url:
        yield url


def test_every_get_has_an_example_that_works_behind_a_proxy(web, proxied):
    docs = httpx.get(f"{proxied}/docs")
    gets = [path for path, methods in web.get("/openapi.json").json()["paths"].items() if "get" in methods]
    gets = [path for path in gets if "/forecast" not in path]  # this city has none
    assert docs.text.count('class="example"') == len(gets) and "<script" not in docs.text
    for link in links_of(docs):
        assert str(link).startswith(proxied) and httpx.get(link, timeout=60).status_code == 200, link


@pytest.mark.parametrize("path", ["/docs", "/v1/cities", POINT, f"{CITY}/tiles/latest/0/0/0.png"])
def test_a_redirect_keeps_the_sub_path(served, proxied, path):
    for root in (proxied, served.url):
        reply = httpx.get(root + re.sub(r"(?=\?)|$", "/", path, count=1), follow_redirects=True, timeout=60)
        assert (reply.status_code, reply.url) == (200, root + path)


def test_openapi_names_the_server_as_the_client_reaches_it(served, proxied):
    for root in (proxied, served.url):
        reply = httpx.get(f"{root}/openapi.json")
        (server,) = reply.json()["servers"]
        assert str(reply.url.join(server["url"])).rstrip("/") == root


@pytest.mark.parametrize(
    ("prefix", "root"),
    [
        ("/air/", "/air"),
        ("/", None),
        ("//elsewhere.invalid", None),
        ("/\\elsewhere.invalid", None),
        ("https://elsewhere.invalid", None),
        ("/air/../..", None),
        ("/air?x=", None),
    ],
)
def test_only_a_plain_path_is_believed_as_a_prefix(web, prefix, root):
    redirect, described = (
        web.get(path, headers={"X-Forwarded-Prefix": prefix}) for path in ("/docs/", "/openapi.json")
    )
    assert redirect.headers["location"] == f"{root or '..'}/docs"
    assert described.json()["servers"] == [{"url": root or "."}]
    assert all("X-Forwarded-Prefix" in reply.headers["vary"] for reply in (redirect, described))
