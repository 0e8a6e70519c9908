import geopandas
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from streetair.core.city import land
from streetair.errors import InputError
from streetair.inputs.geography import layers
from tests.streetair.inputs.folder.towns import ORIGIN, collection, degrees, graph, line, write
from tests.streetair.inputs.readers.damage import damaged_json

# An avenue, a side street 15 m from it, and a street across.
STREETS = graph(
    line((0, 0), (300, 0), highway="primary"),
    line((0, 15), (300, 15), highway="residential"),
    line((150, -40), (150, 40), highway="primary"),
)


def volumes(tmp_path, *lines, streets=STREETS):
    return layers.read_volumes(write(tmp_path / "volumes.geojson", collection(*lines)), streets)


def square(x, y, side):
    return degrees((x, y), (x + side, y), (x + side, y + side), (x, y + side), (x, y))


def test_volumes_go_to_the_main_road_alongside_and_directions_add_up(tmp_path):
    found = volumes(tmp_path, line((0, 9), (300, 9), AADT=7000), line((300, -4), (0, -4), aadt="5000"))
    assert found == pytest.approx([12_000, np.nan, np.nan], nan_ok=True)


def test_each_carriageway_takes_the_volume_of_its_own_direction(tmp_path):
    streets = graph(line((0, 0), (300, 0), oneway="yes"), line((300, 12), (0, 12), oneway="yes"))
    found = volumes(
        tmp_path, line((0, 8), (300, 8), AADT=100), line((300, 4), (0, 4), AADT=200), streets=streets
    )
    assert found == pytest.approx([100, 200])


@pytest.mark.parametrize("written", [12_500, "12500.0", " 12 500", "12\u202f500", "12,500.0", "12500,0"])
def test_spellings_of_a_volume(tmp_path, written):
    assert volumes(tmp_path, line((0, 0), (300, 0), AADT=written))[0] == pytest.approx(12_500)


@pytest.mark.parametrize("written", [None, "n/a", "", -1, float("nan")])
def test_a_line_with_no_volume_is_passed_over(tmp_path, written):
    found = volumes(tmp_path, line((0, 0), (300, 0), AADT=written), line((150, -40), (150, 40), AADT=9))
    assert found == pytest.approx([np.nan, np.nan, 9], nan_ok=True)


@pytest.mark.parametrize(
    ("measured", "message"),
    [
        (line((0, 0), (300, 0), flow=5), "no line has a number under AADT"),
        (line((0, 0), (300, 0), AADT="12,500"), "AADT '12,500' is not a plain number"),
        (line((0, 0), (300, 0), AADT="12.500"), "AADT '12.500' is not a plain number"),
        (line((0, 0), (300, 0), AADT="busy"), "AADT 'busy' is not a plain number"),
        ((degrees((0, 0), (300, 0))[:, ::-1], {"AADT": 5}), "no line runs along"),
        ((np.array([[652_000, 6_862_000], [652_100, 6_862_000]]), {"AADT": 5}), "no line runs along"),
    ],
)
def test_volumes_that_would_be_lost_or_misread_are_refused(tmp_path, measured, message):
    with pytest.raises(InputError, match=rf"volumes\.geojson: {message}"):
        volumes(tmp_path, measured)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:2154"])
def test_buildings_stand_over_open_spaces(tmp_path, crs):
    shapes = [shapely.Polygon(square(30, 30, 30)), None, shapely.Point(2.35, 48.85)]
    geopandas.GeoDataFrame(geometry=shapes, crs="EPSG:4326").to_crs(crs).to_parquet(tmp_path / "b.parquet")
    parks = collection((square(0, 0, 100), {}), (square(200, 0, 50), {"natural": "water"}), kind="Polygon")
    spaces = layers.read_open_spaces(write(tmp_path / "o.geojson", parks))
    assert [kind for _, kind in spaces] == ["park", "water"]
    cover = layers.land_cover(
        STREETS, layers.read_buildings(tmp_path / "b.parquet"), np.array([s for s, _ in spaces])
    )
    points = np.array([(45, 45), (80, 45), (225, 25), (150, 45), (9000, 0)])
    found = cover.at(*STREETS.projection.to_xy(ORIGIN.to_lonlat(points)).T)
    assert found.tolist() == [land.BUILDING, land.OPEN, land.OPEN, land.OTHER, land.OTHER]


def test_polygons_in_metres_with_no_crs_are_refused(tmp_path):
    shape = shapely.box(652_000, 6_862_000, 652_100, 6_862_100)
    geopandas.GeoDataFrame(geometry=[shape]).to_parquet(tmp_path / "b.parquet")
    with pytest.raises(InputError, match=r"b\.parquet: .*EPSG:4326"):
        layers.read_buildings(tmp_path / "b.parquet")
    with pytest.raises(InputError, match=r"o\.geojson: .*EPSG:4326"):
        layers.read_open_spaces(
            write(tmp_path / "o.geojson", collection((shapely.get_coordinates(shape), {}), kind="Polygon"))
        )


def test_a_file_that_is_not_geoparquet(tmp_path):
    with pytest.raises(InputError, match=r"b\.parquet: not usable GeoParquet"):
        layers.read_buildings(write(tmp_path / "b.parquet", "x,y"))


@given(
    document=damaged_json(collection(line((0, 0), (300, 0), AADT=7000), line((150, -40), (150, 40), AADT=9)))
)
def test_damaged_volumes_are_read_soundly_or_refused(tmp_path, document):
    try:
        found = layers.read_volumes(write(tmp_path / "v.geojson", document), STREETS)
    except InputError as error:
        assert "v.geojson: " in str(error)
    else:
        assert 0 <= np.nanmin(found) <= np.nanmax(found) < 7010


@given(
    document=st.just(collection((square(0, 0, 100), {"kind": "park"}), kind="Polygon")).flatmap(damaged_json)
)
def test_damaged_open_spaces_are_read_soundly_or_refused(tmp_path, document):
    try:
        spaces = layers.read_open_spaces(write(tmp_path / "o.geojson", document))
    except InputError as error:
        assert "o.geojson: " in str(error)
    else:
        cells = layers.land_cover(STREETS, np.empty(0), np.array([shape for shape, _ in spaces])).cells
        assert set(np.unique(cells)) <= {land.OTHER, land.OPEN}
