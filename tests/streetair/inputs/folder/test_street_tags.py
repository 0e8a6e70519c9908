import numpy as np
import pytest

from streetair.core.city.roads import ROAD_CLASSES
from streetair.inputs.folder.city_folder import CityFolder
from streetair.inputs.geography.streets import read_streets
from tests.streetair.inputs.folder.towns import collection, folder, line, write


def parallel(*rows):
    """One street from west to east for each set of tags."""
    return collection(*(line((0, 50 * n), (100, 50 * n), **tags) for n, tags in enumerate(rows)))


def read(tmp_path, *rows):
    said = []
    streets = read_streets(write(tmp_path / "s.geojson", parallel(*rows)), said.append)
    return streets, [ROAD_CLASSES[road].name for road in streets.road_class], said


def test_geofabrik_columns(tmp_path):
    streets, classes, said = read(
        tmp_path,
        {"fclass": "secondary", "oneway": "F", "tunnel": "F"},
        {"fclass": "track_grade2", "oneway": "B", "tunnel": "T"},
        {"fclass": "residential", "oneway": "T", "tunnel": "F"},
    )
    assert (classes, said) == (["secondary", "service", "residential"], [])
    assert (streets.oneway.tolist(), streets.tunnel.tolist()) == ([True, False, True], [False, True, False])
    assert np.sign(np.diff(streets.xy[streets.edges, 0])).ravel().tolist() == [1, 1, -1]


def test_t_and_f_are_true_and_false_in_other_files(tmp_path):
    assert read(tmp_path, {"oneway": "T"}, {"oneway": "F"})[0].oneway.tolist() == [True, False]


def test_lines_that_are_not_streets_are_left_out_and_counted(tmp_path):
    _, classes, said = read(
        tmp_path,
        {"highway": "tertiary", "railway": "tram"},
        {"highway": "bridleway"},
        {"highway": None, "waterway": "canal"},
        {"railway": "rail"},
        {"highway": None, "other_tags": '"gauge"=>"1435","railway"=>"rail"'},
        {"highway": "proposed"},
        {"barrier": "fence"},
        {"fclass": "stream"},
    )
    assert classes == ["tertiary", "service"]
    assert said == [
        "lines that are not streets are left out: railway 2, waterway 1, proposed 1, barrier 1, stream 1"
    ]


def test_a_road_authority_may_have_a_column_named_route(tmp_path):
    _, classes, said = read(tmp_path, {"route": "A7", "railway": "N"})
    assert classes == ["unknown"]
    assert [warning.partition(";")[0] for warning in said] == ["no road class was found"]


def test_some_lines_with_no_known_class(tmp_path):
    _, classes, said = read(tmp_path, {"highway": "primary"}, {"highway": "Hauptstraße"}, {})
    assert classes == ["primary", "unknown", "unknown"]
    assert [warning.partition(";")[0] for warning in said] == ["no known road class for 2 of its lines"]


@pytest.mark.parametrize("parts", [["graph"], ["city"], ["city", "graph"]])
def test_a_warning_is_given_once_in_each_run_though_the_streets_are_cached(tmp_path, parts):
    path = folder(tmp_path, {"streets.geojson": parallel({})})
    for _ in range(2):
        said = []
        town = CityFolder(path, said.append)
        for part in parts:
            getattr(town, part)
        assert len(said) == 1
        assert said[0].startswith(f"{path / 'streets.geojson'}: no road class was found")
