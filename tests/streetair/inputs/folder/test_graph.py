import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod

from streetair.core.city import roads
from streetair.core.city.projection import Projection
from streetair.errors import InputError
from tests.streetair.inputs.folder.towns import graph, line


@pytest.mark.parametrize(
    ("tags", "road", "lanes", "oneway"),
    [
        ({}, "unknown", 2, False),
        ({"highway": "primary"}, "primary", 4, False),
        ({"highway": "primary", "oneway": "True"}, "primary", 2, True),
        ({"highway": "['residential', 'secondary']", "lanes": "['2', '3']"}, "secondary", 2.5, False),
        ({"highway": ["service", "tertiary_link"], "lanes": [1, 3]}, "tertiary", 2, False),
        ({"highway": "motorway_link", "lanes": "1;1", "oneway": 1}, "link", 1, True),
        ({"highway": "Primary ", "lanes": "FR:urban", "oneway": "[False, True]"}, "primary", 4, False),
        ({"highway": None, "lanes": float("nan"), "oneway": None}, "unknown", 2, False),
        ({"highway": "residential", "lanes": "0;-2;50", "oneway": "reversible"}, "residential", 2, False),
    ],
)
def test_tags_may_be_lists_or_junk(tags, road, lanes, oneway):
    streets = graph(line((0, 0), (100, 0), **tags))
    assert roads.ROAD_CLASSES[streets.road_class[0]].name == road
    assert (streets.lanes[0], streets.oneway[0]) == (lanes, oneway)


@pytest.mark.parametrize(
    ("tag", "name"),
    [
        ("Rue A", "Rue A"),
        (["Rue A", "B"], "Rue A"),
        ("[\"Rue d'A\", 'B']", "Rue d'A"),
        ([], ""),
        (None, ""),
        ("nan", ""),
    ],
)
def test_street_names(tag, name):
    assert roads.street_name(tag) == name


@pytest.mark.parametrize(
    ("tagged", "length"), [("130", 130), ("0", 100), ("long", 100), ("nan", 100), (1e9, 100)]
)
def test_a_tagged_length_is_used_unless_the_drawing_rules_it_out(tagged, length):
    assert graph(line((0, 0), (100, 0), length=tagged)).length_m[0] == pytest.approx(length, abs=0.01)


def test_lines_join_where_their_ends_meet_and_every_component_is_kept():
    streets = graph(line((0, 0), (100, 0)), line((100.2, 0), (200, 0)), line((202, 0), (300, 0)))
    assert streets.edges.tolist() == [[0, 1], [1, 2], [3, 4]]


def test_two_directions_are_one_edge_unless_they_are_one_way():
    there, back = [(0, 0), (50, 20), (100, 0)], [(100, 0), (50, 20), (0, 0)]
    assert graph(line(*there), line(*back)).edge_count == 1
    assert graph(line(*there, oneway="yes"), line(*back, oneway="yes")).edge_count == 2


def test_the_two_ways_round_a_square_both_stay():
    streets = graph(line((0, 0), (100, 0), (100, 100)), line((100, 100), (0, 100), (0, 0)))
    assert streets.length_m == pytest.approx([200, 200], abs=0.01)


def test_a_loop_and_a_zero_length_edge():
    loop = [(0, 0), (30, 0), (30, 40), (0, 0)]
    streets = graph(line(*loop), line(*loop[::-1]), line((0, 0), (0, 0)))
    assert streets.edges.tolist() == [[0, 0], [0, 0]]
    assert streets.length_m == pytest.approx([120, 1], abs=0.01)


def test_oneway_minus_one_runs_against_the_drawing():
    streets = graph(line((0, 0), (100, 0), oneway="-1"))
    start, end = streets.xy[streets.edges[0]]
    assert streets.oneway[0]
    assert end - start == pytest.approx([-100, 0], abs=0.1)


def test_a_vertex_takes_the_mean_of_its_edges_by_road_area():
    streets = graph(line((0, 0), (100, 0), lanes=1), line((100, 0), (300, 0), lanes=2))
    assert streets.edges_to_vertices @ np.array([10.0, 20.0]) == pytest.approx([10, 18, 20], abs=1e-3)


def test_the_id_follows_the_geometry_and_not_the_tags():
    plain = graph(line((0, 0), (100, 0))).id
    assert graph(line((0, 0), (100, 0), name="A")).id == plain != graph(line((0, 0), (100, 10))).id


POINTS = st.tuples(st.integers(-3, 3), st.integers(-3, 3)).map(lambda p: (50 * p[0], 50 * p[1]))


@given(st.lists(st.lists(POINTS, min_size=2, max_size=4), min_size=1, max_size=8))
def test_pieces_cover_any_network_exactly(drawings):
    streets = graph(*(line(*points) for points in drawings))
    pieces = streets.pieces(20)
    assert (streets.length_m > 0).all()
    assert np.bincount(pieces.edge, pieces.length_m) == pytest.approx(streets.length_m)
    assert np.bincount(pieces.edge, pieces.along * pieces.length_m) == pytest.approx(streets.length_m / 2)
    assert streets.edges_to_vertices.sum(axis=1) == pytest.approx(1)


@pytest.mark.parametrize("centre", [(2.35, 48.85), (-58.4, -34.6), (18.96, 69.65)])
def test_the_projection_keeps_distances_and_north(centre):
    projection = Projection(*centre)
    lonlat = np.array([Geod(ellps="WGS84").fwd(*centre, bearing, 20_000)[:2] for bearing in (0, 90)])
    assert projection.to_xy(lonlat) == pytest.approx(np.array([[0, 20_000], [20_000, 0]]), abs=0.5)
    assert projection.to_lonlat(projection.to_xy(lonlat)) == pytest.approx(lonlat)


def test_a_network_wider_than_a_city_is_refused():
    with pytest.raises(InputError, match="span over 200 km"):
        graph(line((0, 0), (100, 0)), line((300_000, 0), (300_100, 0)))
