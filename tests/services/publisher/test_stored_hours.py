"""Each stored hour answers with the model that drew it; or, if there is none, as well as it can."""

import io

import numpy as np
import pytest
import rasterio
import rasterio.warp
from msgspec.structs import replace
from PIL import Image

from streetair.core.mercator import to_pixels
from streetair.core.pollutants import NO2
from streetair.maps.fields import GRAPH_ONLY, draw, draw_average
from streetair.maps.public import public_map
from streetair.science.models import MODELS
from streetair.science.training.fitting import train
from tests.town import as_format_1

PARK = {"lat": 45.0011, "lon": -14.0013}


def drawn_by(name, town, empty, n):
    bundle = train(MODELS[name], town.train)
    empty.add_model(bundle)
    empty.add(hourly := public_map(draw(town.hours[n], bundle, name), town.config, town.folder.city, NO2))
    return hourly


def test_a_series_runs_through_every_kind_of_map(empty, town):
    empty.add(as_format_1(town.maps[0]))
    empty.add(average := public_map(draw_average(town.hours[1], NO2), town.config, town.folder.city, NO2))
    empty.add(town.maps[2])
    kriged, on_graph = drawn_by("kriging", town, empty, 3), drawn_by("source", town, empty, 4)
    empty.add(town.maps[5])
    lon, lat = town.street_index.geometry.vertices[50]
    series = empty.api.get("/series", params={"lat": lat, "lon": lon}).json()["series"]
    maps = [town.maps[0], average, town.maps[2], kriged, on_graph, town.maps[5]]
    assert [hour["value"] for hour in series] == pytest.approx([m.values[50] for m in maps], abs=0.02)
    assert [hour["lower"] is None for hour in series] == [m.lower is None for m in maps]
    assert [hour["estimated_at"] for hour in series] == [
        "nearest_street",
        *["point"] * 3,
        "nearest_vertex",
        "point",
    ]


def test_a_graph_only_model_says_that_it_gives_the_nearest_vertexs_value(empty, town):
    hourly = drawn_by("source", town, empty, 8)
    nearest = np.hypot(
        *(town.street_index.xy - town.street_index.to_xy([PARK["lon"], PARK["lat"]])).T
    ).argmin()
    point = empty.api.get("/point", params=PARK).json()
    assert (point["value"], point["estimated_at"]) == (
        pytest.approx(hourly.values[nearest], abs=0.011),
        "nearest_vertex",
    )
    assert hourly.notes == (GRAPH_ONLY,) and town.maps[8].notes == ()


def test_a_map_of_format_1_answers_from_its_vertices(empty, town):
    empty.add(hourly := as_format_1(town.maps[8]))
    api, (u, v) = empty.api, town.street_index.geometry.edges[40]
    lon, lat = town.street_index.lonlat[[u, v]].T @ (0.75, 0.25)
    point, middle = (
        api.get("/point", params={"lat": lat, "lon": lon}).json(),
        (hourly.values[u] + hourly.values[v]) / 2,
    )
    for name, layer in (("value", hourly.values), ("lower", hourly.lower), ("upper", hourly.upper)):
        assert point[name] == pytest.approx(0.75 * layer[u] + 0.25 * layer[v], abs=0.02)
    assert point["street_value"] == pytest.approx(middle, abs=0.006)
    assert (
        api.get("/maps/latest.geojson").json()["features"][40]["properties"]["no2"] == point["street_value"]
    )
    assert "over 500 m" in api.get("/point", params={"lat": 45.05, "lon": -14}).json()["detail"]
    with rasterio.open(io.BytesIO(api.get("/maps/latest.tif").content)) as tiff:
        x, y = rasterio.warp.transform("EPSG:4326", tiff.crs, *town.street_index.lonlat.T)
        no2 = np.array(list(tiff.sample(zip(x, y, strict=True))))[:, 0]
    assert np.median(np.abs(no2 - hourly.values)) < 0.5
    x, y = (to_pixels([-14, 45], 15) // 256).astype(int)
    assert (
        Image.open(io.BytesIO(api.get(f"/tiles/latest/15/{x}/{y}.png?layer=surface").content)).getbbox()
        is None
    )
    assert api.get("/maps/latest.png").is_success


def test_a_map_whose_model_was_deleted_says_that_it_is_read_from_its_street(empty, town):
    hourly = town.maps[8]
    empty.add(replace(hourly, model_inputs=replace(hourly.model_inputs, model_archive="gone")))
    assert empty.api.get("/point", params=PARK).json()["estimated_at"] == "nearest_street"


@pytest.mark.parametrize("extreme", [0, 655.34, 655.35, 1999.99, None])
def test_the_history_keeps_every_published_number_whole(empty, town, extreme):
    hourly = town.maps[8]
    hourly = replace(
        hourly, values=[extreme, *hourly.values[1:]], street_upper=[*hourly.street_upper[1:], extreme]
    )
    empty.add(hourly)
    assert empty.history.map(hourly.hour) == hourly
