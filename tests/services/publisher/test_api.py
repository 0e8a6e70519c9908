import io
import json

import httpx
import numpy as np
import pytest
import shapely
from msgspec.structs import replace
from PIL import Image

from streetair.core.mercator import to_lonlat, to_pixels
from streetair.core.pollutants import NO2
from streetair.events.base import encode
from streetair.maps.exports import FORMATS
from streetair.maps.scales import colours
from streetair_services.publisher.map_history import MapHistory
from streetair_services.publisher.web.served_city import ServedCity
from streetair_services.publisher.web.server import serving

EIGHT = "2025-03-10T08:00Z"


def at(town, vertex):
    lon, lat = town.street_index.geometry.vertices[vertex]
    return {"lat": lat, "lon": lon}


def test_the_latest_map_and_any_stored_hour(api, town, served):
    assert api.get("/maps/latest").json()["hour"] == "2025-03-11T05:00:00Z"
    for spelling in (EIGHT, "2025-03-10T08:00:00.000Z", "2025-03-10T09:00+01:00", "20250310T0800Z"):
        assert api.get(f"/maps/{spelling}").content == encode(
            replace(town.maps[8], credits=(served.hostile,))
        )
    assert len(api.get("/hours", params={"from": "2025-03-10", "to": "2025-03-10"}).json()) == 24


def test_a_point_gets_its_own_value_beside_that_of_its_street(api, town):
    hourly, edge = town.maps[8], town.street_index.geometry.names.index("Ring Road")
    kerb = town.street_index.xy[town.street_index.edges[edge]].mean(axis=0)
    places = town.street_index.projection.to_lonlat(kerb + np.outer((0, 60, 14_000), kerb / np.hypot(*kerb)))
    on, beside, far = (
        api.get("/point", params={"lat": lat, "lon": lon, "hour": EIGHT}).json() for lon, lat in places
    )
    assert on["value"] > 1.2 * beside["value"] and beside["value"] > far["value"] > 0
    assert [on["distance_m"], beside["distance_m"]] == pytest.approx([0, 60], abs=1) and far[
        "distance_m"
    ] > 13_000
    for reply in (on, beside):
        assert (reply["street"], reply["estimated_at"], reply["exceedance"]) == (edge, "point", None)
        assert [reply[f"street_{name}"] for name in ("value", "lower", "upper")] == [
            layer[edge] for layer in (hourly.street_values, hourly.street_lower, hourly.street_upper)
        ]
    asked = {"lat": places[1, 1], "lon": places[1, 0], "hour": EIGHT, "threshold": beside["upper"]}
    assert api.get("/point", params=asked).json()["exceedance"] == pytest.approx(0.05, abs=0.002)


def test_a_streets_value_is_the_mean_of_points_along_it(api, town):
    edge = int(np.argmax(town.street_index.geometry.length_m))
    along = shapely.line_interpolate_point(
        town.street_index.lines[edge], np.arange(0.025, 1, 0.05), normalized=True
    )
    values = [
        api.get("/point", params={"lat": p.y, "lon": p.x, "hour": EIGHT}).json()["value"] for p in along
    ]
    assert town.maps[8].street_values[edge] == pytest.approx(np.mean(values), rel=0.01)
    ends = np.mean([town.maps[8].values[vertex] for vertex in town.street_index.edges[edge]])
    assert ends != pytest.approx(np.mean(values), rel=0.01)


def test_a_series_and_a_mean(api, town):
    period = {"from": "2025-03-10T02:00Z", "to": "2025-03-10T09:00Z"}
    values = np.array([hourly.values for hourly in town.maps[2:10]])
    series = api.get("/series", params=period | at(town, 50)).json()["series"]
    assert [point["value"] for point in series] == pytest.approx(values[:, 50], abs=0.02)
    assert len(api.get("/series", params=at(town, 50)).json()["series"]) == 24
    assert api.get("/mean", params=period).json()["values"] == pytest.approx(values.mean(axis=0), abs=0.01)
    assert api.get("/mean", params=period | at(town, 50)).json()["value"] == pytest.approx(
        values[:, 50].mean(), abs=0.02
    )
    on_streets = np.mean([hourly.street_values for hourly in town.maps[2:10]], axis=0)
    assert api.get("/mean", params=period).json()["street_values"] == pytest.approx(on_streets, abs=0.01)


def test_a_mean_gives_its_coverage_of_the_period_that_was_asked_for(api):
    mean = api.get("/mean", params={"from": "2025-03-01", "to": "2025-03-10"}).json()
    assert [mean[name] for name in ("hours", "period_hours", "left_out", "coverage")] == [24, 240, 216, 0.1]


def test_exposure_along_geojson_and_gpx(api, town):
    geometry, values = town.street_index.geometry, town.maps[8].street_values
    (u, v), length = geometry.edges[40], geometry.length_m[40]
    ends = [geometry.vertices[u], geometry.vertices[v]]
    points = "".join(f'<trkpt lat="{lat}" lon="{lon}"/>' for lon, lat in ends)
    gpx = f'<?xml version="1.0"?><gpx xmlns="http://www.topografix.com/GPX/1/1"><trk><trkseg>{points}</trkseg></trk></gpx>'
    tracked = {"type": "LineString", "name": "été", "coordinates": [[*end, None, 1741593600] for end in ends]}
    for body in (
        json.dumps({"type": "LineString", "coordinates": ends}).encode(),
        gpx.encode(),
        gpx.encode("utf-16"),
        ("\n" + gpx.replace("?>", ' encoding="GBK"?>').replace("<trk>", "<trk><name>路</name>")).encode(
            "gbk"
        ),
        f"<gpx><trk><trkseg/></trk><rte>{points.replace('trkpt', 'rtept')}</rte></gpx>".encode(),
        json.dumps(tracked, ensure_ascii=False).encode("cp1252"),
    ):
        met = api.post("/exposure", params={"hour": EIGHT, "speed_kmh": 6}, content=body).json()
        assert (met["length_m"], met["minutes"]) == pytest.approx((length, length / 100), rel=0.01)
        assert met["dose"] == pytest.approx(values[40] * length / 100, rel=0.01)


def test_the_cleanest_route_is_longer_and_meets_less(api, town):
    avenue = town.street_index.edges[
        np.isin(town.street_index.geometry.names, ["East Avenue", "West Avenue"])
    ].ravel()
    west, east = avenue[np.argsort(town.street_index.xy[avenue, 0])[[3, -4]]]
    ends = {
        f"{end}_{k}": v for end, vertex in (("from", west), ("to", east)) for k, v in at(town, vertex).items()
    }
    features = api.get("/route", params=ends | {"hour": EIGHT}).json()["features"]
    shortest, cleanest = (feature["properties"] for feature in features)
    assert cleanest["dose"] < shortest["dose"] and cleanest["length_m"] > shortest["length_m"]
    for feature in features:
        line = feature["geometry"]["coordinates"]
        assert (line[0], line[-1]) == (
            town.street_index.lonlat[west].tolist(),
            town.street_index.lonlat[east].tolist(),
        )
        walked = api.post("/exposure", params={"hour": EIGHT}, json=feature).json()
        assert walked["dose"] == pytest.approx(feature["properties"]["dose"], rel=0.01)


def test_a_tile_has_the_streets_colour_where_the_street_is(api, town):
    edge = town.street_index.geometry.names.index("Ring Road")
    (x, y), (column, row) = np.divmod(
        to_pixels(town.street_index.lonlat[town.street_index.edges[edge]].mean(axis=0), 16).astype(int), 256
    )
    tile = Image.open(io.BytesIO(api.get(f"/tiles/{EIGHT}/16/{x}/{y}.png?low=0&high=1").content))
    assert tile.size == (256, 256) and tile.getpixel((column, row)) == (27, 12, 65, 255)
    assert Image.open(io.BytesIO(api.get("/tiles/latest/16/0/0.png").content)).getbbox() is None


@pytest.mark.parametrize("ending", FORMATS)
def test_every_export_is_served(api, ending):
    reply = api.get(f"/maps/{EIGHT}.{ending}")
    assert (reply.status_code, reply.headers["content-type"]) == (200, FORMATS[ending].media_type)
    assert f'town-20250310T0800Z.{ending}"' in reply.headers["content-disposition"]


def test_etags_follow_revisions_and_replies_are_compressed(api, served, town):
    path = "/maps/2025-03-11T01:00Z"
    first = api.get(path)
    held = {"If-None-Match": first.headers["etag"]}
    assert first.headers["content-encoding"] == "gzip" and api.get(path, headers=held).status_code == 304
    served.add(replace(town.maps[25], revision=2, basis="usual"))
    assert api.get(path, headers=held).json()["revision"] == 2
    assert [api.get("/mean").json()[name] for name in ("hours", "left_out")] == [23, 1]


@pytest.mark.parametrize(
    ("path", "status", "words"),
    [
        ("/point?lat=48.8&lon=2.3", 422, "outside town"),
        ("/point?lat=-14&lon=45", 422, "swapped"),
        ("/point?lat=0&lon=76", 422, "outside town"),
        ("/point?lat=nan&lon=-14", 422, "lat"),
        ("/point?lat=45", 422, "lon: Field required"),
        ("/point?lat=45&lon=-14&hour=noon", 422, "not an hour"),
        ("/maps/2025-03-10T08:30Z", 422, "not the start of an hour"),
        ("/maps/2020-01-01T00:00Z", 404, "no map of 2020-01-01T00:00:00Z"),
        ("/maps/latest.shp", 422, "no format"),
        ("/series?lat=45&lon=-14&to=0001-01-01", 422, "out of bounds"),
        ("/mean?from=2020-01-01", 422, "over 366 days"),
        ("/mean?from=2025-03-11&to=2025-03-10", 422, "empty"),
        ("/mean?from=2024-03-11&to=2024-03-12", 404, "no map of that period"),
        ("/mean?lat=45", 422, "both lat and lon"),
        ("/geometry?id=' OR 1=1 --", 404, "no geometry"),
        ("/tiles/latest/3/8/0.png", 422, "below 8"),
        ("/route?from_lat=45&from_lon=-14&to_lat=45&to_lon=-14", 422, "same place"),
        ("/point?lat=45&lon=-14&time=2025-03-10T08:00Z", 422, "no parameter 'time'; this route takes lat"),
        ("/points", 404, "/openapi.json"),
        ("/../paris", 404, "no city 'paris' here; /v1/cities lists them"),
    ],
)
def test_a_bad_request_is_told_why(api, path, status, words):
    reply = api.get(path)
    assert reply.status_code == status and words in reply.json()["detail"]


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        (b"", 422, "not JSON"),
        (b'{"type": "Point", "coordinates": [-14, 45]}', 422, "no line"),
        (b'{"type": "LineString", "coordinates": [[-14, 45], [2, 48]]}', 422, "outside town"),
        (b'{"type": "LineString", "coordinates": [[-14, 45], [-14, 45]]}', 422, "no length"),
        (b'<!DOCTYPE g [<!ENTITY a "b">]><gpx>&a;</gpx>', 422, "not usable GPX"),
        (b'<gpx><rte><rtept lat="x" lon="1"/></rte></gpx>', 422, "not usable GPX"),
        (b'--x\r\nContent-Disposition: form-data; name="file"', 422, "--data-binary"),
        (b"\x1f\x8b\x08\0\0\0\0\0\0\x03", 422, "not text"),
        (
            b'{"type": "LineString", "coordinates": [[1, 1], [2, 2]], "crs": {"properties": {"name": "\\ud800"}}}',
            422,
            "not JSON",
        ),
        pytest.param(json.dumps({"coordinates": [[1, 1]] * 60_000}).encode(), 422, "over 50,000", id="long"),
        pytest.param(b" " * (9 << 20), 413, "over 8 MB", id="oversized"),
    ],
)
def test_a_bad_route_is_told_why(api, body, status, words):
    reply = api.post("/exposure", content=body)
    assert reply.status_code == status and words in reply.json()["detail"]


def test_openapi_describes_the_routes(served):
    paths = httpx.get(f"{served.url}/openapi.json").json()["paths"]
    assert {
        f"/v1/cities/{{city}}/{name}" for name in ("point", "series", "mean", "exposure", "route")
    } <= paths.keys()


def test_before_the_first_map(town, tmp_path):
    with serving(
        {"town": ServedCity(town.config, {NO2: MapHistory(tmp_path / "maps.sqlite")})}, "127.0.0.1", 0
    ) as port:
        url = f"http://127.0.0.1:{port}/v1/cities/town"
        assert (
            httpx.get(f"{url}/hours").json() == []
            and httpx.get(f"{url}/open-spaces").json()["features"] == []
        )
        assert httpx.get(f"{url}/point?lat=45&lon=-14").json() == {"detail": "no map has been published yet"}


def test_a_surface_tile_shows_the_values_of_the_points_at_its_cells(api, town):
    kerb = town.street_index.lonlat[
        town.street_index.edges[town.street_index.geometry.names.index("Ring Road"), 0]
    ]
    x, y = (to_pixels(kerb, 16) // 256).astype(int)
    path = f"/tiles/{EIGHT}/16/{x}/{y}.png?layer=surface&low=10&high=90"
    tile = np.array(Image.open(io.BytesIO(api.get(path).content)))
    pixels = np.array([(column, row) for column in range(2, 256, 60) for row in range(2, 256, 60)])
    values = [
        api.get("/point", params={"lat": lat, "lon": lon, "hour": EIGHT}).json()["value"]
        for lon, lat in to_lonlat(pixels + 256 * np.array([x, y]), 16)
    ]
    assert np.ptp(values) > 10 and (tile[..., 3] == 255).all()
    assert tile[pixels[:, 1], pixels[:, 0], :3].astype(int) == pytest.approx(
        colours(np.array(values), (10, 90)).astype(int), abs=1
    )
    beyond = api.get(f"/tiles/{EIGHT}/16/{x + 20}/{y}.png?layer=surface")
    assert Image.open(io.BytesIO(beyond.content)).getbbox() is None


@pytest.mark.parametrize("ending", FORMATS)
def test_every_export_is_served_in_byte_ranges(api, ending):
    whole, part = (api.get(f"/maps/{EIGHT}.{ending}", headers=h) for h in ({}, {"Range": "bytes=100-199"}))
    assert (part.status_code, part.content) == (206, whole.content[100:200])
    assert part.headers["content-range"] == f"bytes 100-199/{len(whole.content)}"


def test_an_export_is_made_again_when_its_map_is_revised_or_its_file_has_gone(empty, town):
    def values(n):
        return empty.api.get(f"/maps/{town.maps[n].hour.isoformat()}.json").json()["street_values"]

    for hourly in town.maps[:20]:
        empty.add(hourly)
    assert [values(n) for n in (*range(20), 0)] == [town.maps[n].street_values for n in (*range(20), 0)]
    empty.add(replace(town.maps[5], hour=town.maps[0].hour, revision=2))
    assert values(0) == town.maps[5].street_values
