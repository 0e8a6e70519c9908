import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from streetair.core import limits
from streetair.errors import InputError
from streetair.inputs.geography.streets import read_streets
from tests.streetair.inputs.folder.towns import collection, graph, line, write

AVENUE, ACROSS = ((-100, 0), (0, 0), (100, 0)), ((0, -100), (0, 0), (0, 100))
JOINED, APART, SIDE_STREET = (5, 4, 1), (4, 2, 2), (4, 3, 1)


def read(tmp_path, *lines, warn=lambda message: None):
    classed = [(points, {"highway": "residential"} | tags) for points, tags in lines]
    return read_streets(write(tmp_path / "s.geojson", collection(*classed)), warn)


def size(streets):
    """Vertices, edges and separate pieces."""
    links = sparse.coo_array((np.ones(streets.edge_count), streets.edges.T), (streets.vertex_count,) * 2)
    return streets.vertex_count, streets.edge_count, connected_components(links, directed=False)[0]


def blocks(count):
    """A grid that is cut at every junction."""
    steps = [((100 * i, 100 * j), (100 * i + 100, 100 * j)) for i in range(count) for j in range(count + 1)]
    return [line(*ends) for a, b in steps for ends in ((a, b), (a[::-1], b[::-1]))]


def test_whole_ways_give_the_same_junctions_as_cut_ones(tmp_path):
    rows = [[(x, y) for x in (0, 100, 200)] for y in (0, 100, 200)]
    streets = read(tmp_path, *(line(*way) for way in (*rows, *zip(*rows, strict=True))))
    assert size(streets) == (9, 12, 1)
    assert streets.xy.tolist() == graph(*blocks(2)).xy.tolist()


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ({}, JOINED),
        ({"bridge": "F", "tunnel": "F", "layer": 0}, JOINED),
        ({"layer": "roads_2024"}, JOINED),
        ({"tunnel": "building_passage"}, JOINED),
        ({"bridge": "viaduct"}, APART),
        ({"bridge": "T"}, APART),
        ({"tunnel": "yes"}, APART),
        ({"layer": "-1"}, APART),
        ({"other_tags": '"lit"=>"yes","bridge"=>"yes"'}, APART),
    ],
    ids=str,
)
def test_lines_that_share_a_point_are_joined_on_one_level(tmp_path, tags, expected):
    assert size(read(tmp_path, line(*AVENUE), line(*ACROSS, **tags))) == expected


@pytest.mark.parametrize(
    ("tags", "expected", "warnings"),
    [
        ({"bridge": None}, JOINED, 0),
        ({"bridge": "yes"}, APART, 0),
        ({}, APART, 1),
        ({"tunnel": "no"}, APART, 1),
    ],
    ids=str,
)
def test_a_crossing_is_a_junction_only_where_bridges_are_marked(tmp_path, tags, expected, warnings):
    said = []
    streets = read(tmp_path, line(*AVENUE[::2]), line(*ACROSS[::2], **tags), warn=said.append)
    assert (size(streets), sum("add a column bridge" in warning for warning in said)) == (expected, warnings)
    assert streets.length_m.sum() == pytest.approx(400, abs=0.01)


@pytest.mark.parametrize(
    ("avenue", "side_street", "expected"),
    [
        (line(*AVENUE), line((0, 0), (0, 80)), SIDE_STREET),
        (line(*AVENUE), line((30, 0.3), (30, 80)), SIDE_STREET),
        (line(*AVENUE), line((30, 0.8), (30, 80)), APART),
        (line(*AVENUE), line((0, 0), (0, 80), bridge="yes"), SIDE_STREET),
        (line(*AVENUE, bridge="yes"), line((0, 0), (0, 80)), APART),
        (line(*AVENUE, bridge="yes"), line((0, 0), (0, 80), bridge="yes"), SIDE_STREET),
    ],
)
def test_a_street_that_ends_on_another(tmp_path, avenue, side_street, expected):
    assert size(read(tmp_path, avenue, side_street)) == expected


def test_two_bridges_that_end_at_one_point_of_a_street_join_it(tmp_path):
    bridges = [line((0, 0), (x, 80), bridge="yes") for x in (-10, 10)]
    assert size(read(tmp_path, line(*AVENUE), *bridges)) == (5, 4, 1)


def test_pieces_keep_their_tags_and_direction_and_not_the_whole_length(tmp_path):
    streets = read(tmp_path, line(*AVENUE, name="A", oneway=-1, length=200), line(*ACROSS))
    assert (streets.names, streets.oneway.tolist()) == (("A", "A", "", ""), [True, True, False, False])
    assert streets.length_m == pytest.approx([100] * 4, abs=0.01)
    assert np.diff(streets.xy[streets.edges[:2], 0]).ravel() == pytest.approx([-100, -100], abs=0.01)


def test_a_street_drawn_in_both_directions_is_not_cut_at_its_bends(tmp_path):
    bends = (0, 0), (50, 20), (100, 0), (150, 20)
    assert size(read(tmp_path, line(*bends), line(*bends[::-1]))) == (2, 1, 1)


def test_a_cut_network_keeps_its_id_despite_a_flyover_and_a_slip(tmp_path):
    lines, said = [*blocks(8), line((50, -50), (50, 250)), line((250, 0), (250, -50))], []
    assert (read(tmp_path, *lines, warn=said.append).id, said) == (graph(*lines).id, [])


def test_the_edges_of_an_osmnx_graph_are_never_cut(tmp_path):
    assert size(read(tmp_path, line(*AVENUE, u=0, v=1, bridge=None), line(*ACROSS, u=2, v=3))) == APART


def test_too_many_crossings_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "GRAPH_VERTICES", 50)
    ways = [((0, n), (110, n)) for n in range(10, 110, 10)]
    with pytest.raises(InputError, match="over 50 vertices"):
        read(tmp_path, *(line(*ends, bridge="no") for a, b in ways for ends in ((a, b), (a[::-1], b[::-1]))))


POINTS = st.tuples(*[st.sampled_from([0, 40, 100, 170])] * 2)


@given(ways=st.lists(st.lists(POINTS, min_size=2, max_size=5), min_size=1, max_size=6))
def test_cutting_neither_loses_nor_adds_street(tmp_path, ways):
    lines = [line(*way, oneway="yes", bridge="no") for way in ways]
    streets = read(tmp_path, *lines)
    assert streets.length_m.sum() == pytest.approx(graph(*lines).length_m.sum(), abs=streets.edge_count)
