"""A city that the 180th meridian runs through."""

import csv
import io
import itertools

import numpy as np
import pytest
import rasterio
import shapely
from PIL import Image

from streetair.core.city.antimeridian import cut
from streetair.core.hours import DayRange
from streetair.core.mercator import to_pixels
from streetair.maps.public import public_geometry
from tests.services.publisher.conftest import publisher
from tests.streetair.inputs.folder import towns
from tests.town import Town

DAYS = "2025-03-09/2025-03-10"
LAT = -16.8


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    path = tmp_path_factory.mktemp("fiji")
    lons, lats = (179.994, 179.998, -179.998, -179.994), (LAT, LAT + 0.003)
    lines = [[(a, lat), (b, lat)] for lat in lats for a, b in itertools.pairwise(lons)]
    lines += [[(lon, lats[0]), (lon, lats[1])] for lon in lons]
    readings = [
        f"{hour.isoformat()},{station},{20 + 9 * n + hour.hour}"
        for hour in DayRange.parse(DAYS).hours()
        for n, station in enumerate("AB")
    ]
    files = {
        "city.toml": f'name = "town"\ntimezone = "Pacific/Fiji"\ntrain = "{DAYS}"\nreplay = "{DAYS}"\n',
        "stations.csv": f"station,lat,lon\nA,{LAT},179.996\nB,{LAT + 0.001},-179.996\n",
        "streets.geojson": towns.collection(*((np.array(points), {}) for points in lines)),
        "no2/no2.csv": "\n".join(["hour,station,no2", *readings]),
    }
    town = Town(towns.folder(path / "town", files), None)
    with publisher(town, path, public_geometry(town.folder.city)) as served:
        served.add(town.map_of(town.hours[8]))
        yield served.api


def test_an_export_cuts_the_streets_that_cross_and_no_others(api):
    shapes = [
        shapely.geometry.shape(f["geometry"]) for f in api.get("/maps/latest.geojson").json()["features"]
    ]
    assert [shape.geom_type for shape in shapes].count("MultiLineString") == 2
    assert (
        max(shape.length for shape in shapes) < 0.005 and np.abs(shapely.get_coordinates(shapes)).max() == 180
    )
    rows = list(csv.DictReader(io.StringIO(api.get("/maps/latest.csv").text)))
    assert all(
        179.99 < abs(float(row["lon"])) <= 180 and shapely.from_wkt(row["wkt"]).length < 0.005 for row in rows
    )
    with rasterio.open(io.BytesIO(api.get("/maps/latest.tif").content)) as tiff:
        assert tiff.width < 100 and np.isfinite(tiff.read(1)).all()


@pytest.mark.parametrize("layer", ["streets", "surface"])
def test_tiles_show_it_on_both_sides_and_not_on_the_far_side_of_the_world(api, layer):
    def is_drawn(lon):
        (x, y), (column, row) = np.divmod(to_pixels([lon, LAT], 15).astype(int), 256)
        tile = Image.open(io.BytesIO(api.get(f"/tiles/latest/15/{x}/{y}.png?layer={layer}").content))
        return tile.getpixel((column, row))[3] > 0

    assert [is_drawn(lon) for lon in (179.999, -179.999, 0, 90)] == [True, True, False, False]


def test_a_route_crosses_the_short_way(api):
    ends = {"from_lat": LAT, "from_lon": 179.999, "to_lat": LAT, "to_lon": -179.999}
    shortest = api.get("/route", params=ends).json()["features"][0]
    assert shortest["properties"]["length_m"] == pytest.approx(213, abs=1)
    assert shortest["geometry"]["coordinates"] == [
        [[179.999, LAT], [180, LAT]],
        [[-180, LAT], [-179.999, LAT]],
    ]


def test_a_line_that_crosses_twice_keeps_its_order():
    [parts] = cut(np.array([shapely.LineString([(-179, 0), (-181, 2), (-179, 4)])]))
    assert parts.wkt == "MULTILINESTRING ((-179 0, -180 1), (180 1, 179 2, 180 3), (-180 3, -179 4))"
