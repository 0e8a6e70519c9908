import csv
import io
import json

import geopandas
import numpy as np
import pytest
import rasterio
import rasterio.warp
from msgspec.structs import replace
from PIL import Image

from streetair.errors import InputError
from streetair.maps.atlas import Atlas
from streetair.maps.exports import FORMATS, format_named

NAMES = ["=1+1", "<img onerror=alert(1)>", 'a,"b"\nc']


@pytest.fixture(scope="module")
def export(town):
    geometry = town.atlas.geometry
    atlas = Atlas(replace(geometry, names=NAMES + geometry.names[3:]), town.atlas.open_spaces)
    return lambda ending, hourly=town.maps[8]: format_named(ending).write(hourly, atlas)


@pytest.mark.parametrize(
    ("ending", "read"), [(".geojson", geopandas.read_file), (".PARQUET", geopandas.read_parquet)]
)
def test_geopandas_reads_each_street_back_in_its_place(town, export, ending, read):
    streets, geometry, hourly = read(io.BytesIO(export(ending))), town.atlas.geometry, town.maps[8]
    u, v = geometry.edges[40]
    assert len(streets) == len(geometry.edges) and streets.crs.to_epsg() == 4326
    assert list(streets.geometry[40].coords) == [geometry.vertices[u], geometry.vertices[v]]
    assert streets.no2[40] == pytest.approx((hourly.values[u] + hourly.values[v]) / 2, abs=0.006)
    assert streets.name[:3].tolist() == NAMES and streets.simulated.all()


def test_a_formula_stays_text_in_the_csv(export):
    rows = list(csv.DictReader(io.StringIO(export("csv").decode(), newline="")))
    assert [row["name"] for row in rows[:3]] == ["'=1+1", *NAMES[1:]]
    assert float(rows[0]["lon"]) == pytest.approx(-14, abs=0.01) and rows[0]["hour"] == "2025-03-10T08:00:00Z"


def test_rasterio_finds_each_vertexs_value_where_the_vertex_is(town, export):
    with rasterio.open(io.BytesIO(export("tif"))) as tiff:
        x, y = rasterio.warp.transform("EPSG:4326", tiff.crs, *town.atlas.lonlat.T)
        no2, lower, upper = np.array(list(tiff.sample(zip(x, y, strict=True)))).T
        whole = tiff.read(1)
        assert json.loads(tiff.tags()["streetair"])["simulated"] and tiff.descriptions == (
            "no2",
            "lower",
            "upper",
        )
    assert np.median(np.abs(no2 - town.maps[8].values)) < 0.5 and (lower < no2).all() and (no2 < upper).all()
    # Filled between streets, not beyond.
    assert 0.6 < np.isfinite(whole).mean() < 0.9 and np.isnan(whole[0, 0])


def test_the_picture_shows_the_ramp_and_takes_any_text(town, export):
    picture = Image.open(io.BytesIO(export("png", replace(town.maps[8], credits=(r"$\broken{$",)))))
    assert picture.width > 1200 and (27, 12, 65) in {
        colour for _, colour in picture.convert("RGB").getcolors(1 << 20)
    }


@pytest.mark.parametrize("ending", FORMATS)
def test_a_map_with_no_values_can_be_exported(town, export, ending):
    empty = replace(
        town.maps[8], values=[None] * len(town.maps[8].values), lower=None, upper=None, basis="none"
    )
    data = export(ending, empty)
    assert len(data) > 500 and (
        ending not in ("json", "geojson", "csv") or b"nan" not in data.lower().replace(b"lane", b"")
    )


def test_an_unknown_ending_lists_the_known_ones():
    with pytest.raises(InputError, match=r"\.geojson, \.parquet"):
        format_named(".shp")
