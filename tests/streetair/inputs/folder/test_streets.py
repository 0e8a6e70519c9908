import gzip
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streetair.core import limits
from streetair.errors import InputError
from streetair.inputs.geography.streets import read_streets
from tests.streetair.inputs.folder.towns import collection, line, write
from tests.streetair.inputs.readers.damage import damaged_bytes, damaged_json

GRAPHML = """<?xml version='1.0' encoding='utf-8'?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="d0" for="node" attr.name="x"/><key id="d1" for="node" attr.name="y"/>
<key id="d2" for="edge" attr.name="name"/><key id="d3" for="edge" attr.name="geometry"/>
<key id="d4" for="edge" attr.name="length"/><key id="d5" for="edge" attr.name="tunnel"/>
<graph edgedefault="directed">
<node id="7"><data key="d0">2.35</data><data key="d1">48.85</data></node>
<node id="3"><data key="d0">2.351</data><data key="d1">48.85</data></node>
<node id="9"><data key="d0">2.352</data><data key="d1">48.85</data></node>
<edge source="7" target="3"><data key="d2">['Rue É', 'B']</data><data key="d4">80.5</data></edge>
<edge source="3" target="7"><data key="d4">80.5</data></edge>
<edge source="7" target="3"><data key="d5">yes</data>
<data key="d3">LINESTRING (2.351 48.85, 2.351 48.851, 2.35 48.851, 2.35 48.85)</data></edge>
</graph></graphml>
"""
LINES = collection(line((0, 0), (100, 0), Name="A"), line((100, 0), (100, 50), lanes=3))
OVERPASS = {
    "elements": [
        *({"type": "node", "id": n, "lon": 2.35 + n / 1000, "lat": 48.85} for n in range(4)),
        {"type": "node", "id": 4, "lon": 2.352, "lat": 48.851},
        {"type": "way", "nodes": [0, 1, 2, 3], "tags": {"highway": "primary"}},
        {"type": "way", "nodes": [2, 4], "tags": {"highway": "service", "junction": "roundabout"}},
        {"type": "way", "nodes": [1, 4], "tags": {"waterway": "canal"}},
    ]
}


@pytest.mark.parametrize(
    ("name", "content"),
    [("s.graphml", GRAPHML), ("s.graphml.gz", gzip.compress(GRAPHML.encode()))],
    ids=["plain", "gzip"],
)
def test_graphml_keeps_parallel_edges_bends_and_lone_vertices(tmp_path, name, content):
    streets = read_streets(write(tmp_path / name, content))
    assert (streets.vertex_count, streets.edges.tolist()) == (3, [[0, 1], [0, 1]])
    assert (streets.names, streets.tunnel.tolist()) == (("Rue É", ""), [False, True])
    assert streets.length_m == pytest.approx([80.5, 2 * 111.2 + 73.4], abs=0.2)
    assert streets.projection.to_lonlat(streets.shape_xy[3]) == pytest.approx(np.array([[2.35, 48.851]]))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_geojson_lines(tmp_path, encoding):
    streets = read_streets(write(tmp_path / "s.geojson", json.dumps(LINES).encode(encoding)))
    assert streets.length_m == pytest.approx([100, 50], abs=0.01)
    assert (streets.vertex_count, streets.names, streets.lanes.tolist()) == (3, ("A", ""), [2, 3])


def test_geojson_with_its_own_crs_heights_and_other_shapes(tmp_path):
    parts = [
        [[652_000, 6_862_000, 35], [652_100, 6_862_000, 35]],
        [[652_100, 6_862_000, 35], [652_100, 6_862_050, 35]],
    ]
    shapes = [
        {"type": "MultiLineString", "coordinates": parts},
        {"type": "Point", "coordinates": [0, 0]},
        None,
    ]
    document = {
        "crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::2154"}},
        "features": [{"geometry": shape, "properties": None} for shape in shapes],
    }
    streets = read_streets(write(tmp_path / "s.geojson", document))
    assert streets.length_m == pytest.approx([100, 50], abs=0.1)
    assert (streets.projection.lon, streets.projection.lat) == pytest.approx((2.347, 48.856), abs=0.002)


def test_overpass_ways_are_cut_where_they_meet(tmp_path):
    streets = read_streets(write(tmp_path / "s.json", OVERPASS))
    assert streets.length_m == pytest.approx([146.8, 73.4, 111.2], abs=0.1)
    assert (streets.vertex_count, streets.oneway.tolist()) == (4, [False, False, True])


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("s.graphml", GRAPHML[:300], "not GraphML"),
        ("s.graphml", '<!DOCTYPE g [<!ENTITY a "aa">]><graphml>&a;</graphml>', "not GraphML"),
        ("s.graphml", GRAPHML.replace('node id="3"', 'node id="4"'), "the edge 7-3 ends at a node"),
        ("s.graphml", GRAPHML.replace(">2.352<", ">east<"), "node 9 has no position"),
        ("s.graphml", GRAPHML.replace(">2.352<", ">652000<"), "EPSG:4326"),
        ("s.graphml.gz", "text", "cannot be read"),
        ("s.geojson", "{", "not JSON"),
        ("s.geojson", [], "not a GeoJSON FeatureCollection"),
        ("s.geojson", {"features": []}, "it holds no street"),
        ("s.geojson", {"features": [{"geometry": {"type": "Road"}}]}, "feature 1 has no valid geometry"),
        ("s.json", {"elements": OVERPASS["elements"][1:]}, "ask for ways with their nodes"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else None,
)
def test_bad_streets_get_one_line(tmp_path, name, content, message):
    with pytest.raises(InputError, match=rf"^\S+{name}: .*{message}.*$"):
        read_streets(write(tmp_path / name, content))


@pytest.mark.parametrize(
    ("name", "content"), [("s.graphml", GRAPHML), ("s.geojson", LINES)], ids=["graphml", "lines"]
)
def test_too_many_vertices(tmp_path, monkeypatch, name, content):
    monkeypatch.setattr(limits, "GRAPH_VERTICES", 2)
    with pytest.raises(InputError, match="over 2 vertices"):
        read_streets(write(tmp_path / name, content))


def test_a_compressed_file_is_measured_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "GEOMETRY_BYTES", limits.MB)
    with pytest.raises(InputError, match="over 1 MB"):
        read_streets(write(tmp_path / "s.geojson.gz", gzip.compress(b" " * 2 * limits.MB)))


@settings(max_examples=400)
@given(
    case=st.tuples(st.just("s.graphml"), damaged_bytes(GRAPHML.encode()))
    | st.tuples(st.just("s.json"), damaged_json(LINES) | damaged_json(OVERPASS))
)
def test_damaged_streets_are_read_soundly_or_refused(tmp_path, case):
    try:
        streets = read_streets(write(tmp_path / case[0], case[1]))
    except InputError as error:
        assert case[0] in str(error)
    else:
        assert np.abs(streets.shape_xy).max() < limits.CITY_WIDTH_M
        assert (streets.length_m > 0).all()
        assert (streets.lanes > 0).all()
