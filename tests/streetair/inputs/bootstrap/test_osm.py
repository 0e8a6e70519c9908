import geopandas
import osmnx
import pytest
import shapely

from streetair.errors import UnavailableError
from streetair.inputs.bootstrap import area, osm
from streetair.inputs.sources.http import ATTEMPTS
from tests.outside import server
from tests.outside.open_street_map import BOX, OpenStreetMap, square, ways

TOWN = shapely.box(*BOX)


@pytest.fixture
def outside(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    stand_in = OpenStreetMap()
    with server(stand_in) as site:
        osm.configure({"overpass": site.url})
        stand_in.url = site.url
        stand_in.queries = lambda: [asked for asked in site.asked if "data" in asked.query]
        yield stand_in


def test_a_tunnel_is_not_merged_with_the_road_at_its_ends(outside, tmp_path):
    road, points = {"highway": "primary", "oneway": "yes"}, [(2.322 + 0.002 * n, 48.86) for n in range(7)]
    outside.failures["highway"] = ways(
        points,
        ([1, 2, 3], road),
        ([3, 4], road | {"tunnel": "yes"}),
        ([4, 5], road),
        ([5, 6], road | {"bridge": "yes"}),
        ([6, 7], road | {"bridge": "yes", "highway": "residential"}),
    )
    osm.fetch_streets(TOWN, tmp_path / "streets.graphml")
    edges = osmnx.load_graphml(tmp_path / "streets.graphml").edges(data="tunnel")
    assert sorted(edges) == [(1, 3, None), (3, 4, "yes"), (4, 5, None), (5, 6, None), (6, 7, None)]


def test_buildings_come_tile_by_tile_and_one_on_an_edge_comes_once(outside, tmp_path):
    corner = shapely.box(2.0, 48.0, 2.1, 48.06) - shapely.box(2.04, 48.02, 2.2, 48.1)
    outside.failures["building"], tracked = square(0.002, {"building": "yes"}, (2.049, 48.01)), []
    osm.fetch_buildings(corner, tmp_path / "b.parquet", lambda tiles: tracked.extend(tiles) or tiles)
    assert len(tracked) == len(outside.queries()) == 3
    assert len(geopandas.read_parquet(tmp_path / "b.parquet")) == 1


@pytest.mark.parametrize("status", [429, 504])
def test_a_busy_overpass_is_given_up_on(outside, tmp_path, status):
    outside.failures["highway"] = status, "", {"Retry-After": 0}
    with pytest.raises(UnavailableError, match=f"{status}, it is still too busy"):
        osm.fetch_streets(TOWN, tmp_path / "streets.graphml")
    assert len(outside.queries()) == ATTEMPTS


def test_far_islands_are_left_out_however_large_and_near_ones_are_kept(outside):
    near, beyond_it = shapely.box(2.38, 48.85, 2.40, 48.87), shapely.box(2.44, 48.85, 2.46, 48.87)
    outside.outline, told = shapely.MultiPolygon([shapely.box(2, 40, 3, 41), TOWN, near, beyond_it]), []
    found = area.of_place("Harbour", outside.url, told.append)
    assert (found.outline.bounds, found.country) == ((2.32, 48.85, 2.46, 48.87), "FR")
    assert "less 1 of its parts" in told[0]
