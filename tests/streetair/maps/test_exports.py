import codecs
import csv
import io
import json

import geopandas
import numpy as np
import pandas
import pytest
import rasterio
import rasterio.warp
from msgspec.structs import replace
from PIL import Image

from streetair.core.pollutants import NO2
from streetair.errors import InputError
from streetair.maps.exports import FORMATS, format_named
from streetair.maps.exports.streets import to_geodataframe
from streetair.maps.fields import draw_average
from streetair.maps.public import public_map
from streetair.maps.street_index import StreetIndex
from streetair.maps.surfaces import Points, UniformSurface

NAMES = ["=1+1", "<img onerror=alert(1)>", 'é,"b"\nc']


@pytest.fixture(scope="module")
def export(town):
    geometry = town.street_index.geometry
    street_index = StreetIndex(
        replace(geometry, names=NAMES + geometry.names[3:]), town.street_index.open_spaces
    )
    whole = town.whole_map(8)._replace(street_index=street_index)
    return lambda ending, **changes: format_named(ending).write(whole._replace(**changes))


@pytest.mark.parametrize(
    ("ending", "read"), [(".geojson", geopandas.read_file), (".PARQUET", geopandas.read_parquet)]
)
def test_geopandas_reads_each_street_back_in_its_place(town, export, ending, read):
    streets, geometry, hourly = read(io.BytesIO(export(ending))), town.street_index.geometry, town.maps[8]
    u, v = geometry.edges[40]
    assert len(streets) == len(geometry.edges) and streets.crs.to_epsg() == 4326
    assert list(streets.geometry[40].coords) == [geometry.vertices[u], geometry.vertices[v]]
    assert (streets.no2.tolist(), streets.upper.tolist()) == (hourly.street_values, hourly.street_upper)
    assert streets.name[:3].tolist() == NAMES and streets.simulated.all()


def test_the_geoparquet_holds_the_same_as_the_geodataframe(town):
    whole = town.whole_map(8)
    read = geopandas.read_parquet(io.BytesIO(format_named("parquet").write(whole)))
    frame = to_geodataframe(whole.content, whole.street_index)
    pandas.testing.assert_frame_equal(read, frame, check_exact=True)
    assert read.attrs == json.loads(json.dumps(frame.attrs))


def test_a_spreadsheet_sees_the_csvs_accents_and_runs_no_formula(export):
    assert export("csv").startswith(codecs.BOM_UTF8)
    rows = list(csv.DictReader(io.StringIO(export("csv").decode("utf-8-sig"), newline="")))
    assert [row["name"] for row in rows[:3]] == ["'=1+1", *NAMES[1:]]
    assert float(rows[0]["lon"]) == pytest.approx(-14, abs=0.01) and rows[0]["hour"] == "2025-03-10T08:00:00Z"


@pytest.mark.parametrize(
    ("ending", "read"),
    [("geojson", geopandas.read_file), ("parquet", geopandas.read_parquet), ("csv", pandas.read_csv)],
)
def test_a_file_with_bands_names_their_scale(export, ending, read):
    assert set(read(io.BytesIO(export(ending))).band_scale) == {"European Air Quality Index (2024)"}


def test_the_csvs_columns_keep_their_places(export):
    assert export("csv").decode("utf-8-sig").splitlines()[0] == (
        "street,name,road_class,length_m,no2,lower,upper,band,hour,basis,simulated,lon,lat,wkt,band_scale"
    )


def test_each_cell_of_the_raster_has_the_value_of_the_point_at_its_centre(town, export):
    with rasterio.open(io.BytesIO(export("tif"))) as tiff:
        bands = tiff.read()
        rows, columns = (axis[::37] for axis in np.nonzero(np.isfinite(bands[0])))
        lonlat = np.column_stack(rasterio.warp.transform(tiff.crs, "EPSG:4326", *tiff.xy(rows, columns)))
        assert json.loads(tiff.tags()["streetair"])["simulated"]
        assert tiff.descriptions == ("no2", "lower", "upper")
    assert bands[:, rows, columns] == pytest.approx(
        town.whole_map(8).surface.at(Points(lonlat))[:, 0], abs=0.005
    )
    # Filled between the streets and a little beyond, but not in the far corners.
    assert 0.8 < np.isfinite(bands[0]).mean() < 1 and np.isnan(bands[0, 0, 0])


def test_the_picture_shows_the_ramp_and_takes_any_text(town, export):
    picture = Image.open(io.BytesIO(export("png", content=replace(town.maps[8], credits=(r"$\broken{$",)))))
    assert picture.width > 1200 and (27, 12, 65) in {
        colour for _, colour in picture.convert("RGB").getcolors(1 << 20)
    }


@pytest.mark.parametrize("ending", FORMATS)
def test_a_map_with_no_values_can_be_exported(town, export, ending):
    empty = public_map(
        draw_average(replace(town.hours[8], inputs=()), NO2), town.config, town.folder.city, NO2
    )
    data = export(ending, content=empty, surface=UniformSurface(np.full((3, 1), np.nan)))
    assert len(data) > 500 and (
        ending not in ("json", "geojson", "csv") or b"nan" not in data.lower().replace(b"lane", b"")
    )


def test_an_unknown_ending_lists_the_known_ones():
    with pytest.raises(InputError, match=r"\.geojson, \.parquet"):
        format_named(".shp")


@pytest.mark.parametrize("ending", FORMATS)
def test_a_street_of_no_length_is_exported(town, export, ending):
    geometry = town.street_index.geometry
    street_index = StreetIndex(
        replace(geometry, edges=[(0, 0), *geometry.edges[1:]], bends=[[], *geometry.bends[1:]])
    )
    assert len(export(ending, street_index=street_index)) > 500
