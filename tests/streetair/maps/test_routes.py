"""On plans small enough to know the way. NO2 is 100 on the street called Main, and 10 elsewhere."""

import numpy as np
import pytest

from streetair.core.city.city import City
from streetair.errors import InputError
from streetair.inputs.readers.places import NO_PLACES
from streetair.maps.public import public_geometry
from streetair.maps.routes import Router
from streetair.maps.street_index import StreetIndex
from tests.streetair.inputs.folder.towns import ORIGIN, degrees, graph, line

NOWHERE = np.empty((0, 2))
BLOCK = [
    line((0, 0), (400, 0), name="Main"),
    line((0, 0), (0, 100)),
    line((0, 100), (400, 100)),
    line((400, 100), (400, 0)),
]


class MainIsDirty:
    def at(self, points):
        return np.where(np.abs(ORIGIN.to_xy(points.lonlat)[:, 1]) < 1, 100.0, 10.0)[None, None]


def find(streets, start, end, motor_roads=False):
    street_index = StreetIndex(
        public_geometry(City("t", "UTC", graph(*streets), NO_PLACES, NOWHERE, NO_PLACES, NOWHERE))
    )
    no2 = np.where(np.array(street_index.geometry.names) == "Main", 100.0, 10.0)
    return Router(street_index, motor_roads).find(degrees(start, end), no2, MainIsDirty(), 6)


def metres(way):
    return ORIGIN.to_xy(way.line).round().tolist()


@pytest.mark.parametrize("step", [1, -1])
def test_two_points_on_one_street_are_joined_directly(step):
    ways = find(BLOCK, *[(180, -8), (207, 3)][::step])
    for way in (ways.shortest, ways.cleanest):
        assert metres(way) == [[180, 0], [207, 0]][::step]
        assert (way.exposure.length_m, way.exposure.dose) == pytest.approx((27, 27), abs=0.2)
    assert ways.moved_m == pytest.approx([8, 3][::step], abs=0.2)


def test_the_cleanest_way_leaves_the_street_that_it_starts_on_and_comes_back():
    ways = find(BLOCK, (10, 0), (380, 0))
    assert metres(ways.cleanest) == [[10, 0], [0, 0], [0, 100], [400, 100], [400, 0], [380, 0]]
    assert ways.cleanest.exposure.dose == pytest.approx((30 * 100 + 600 * 10) / 100, abs=0.3)
    assert ways.shortest.exposure.dose == pytest.approx(370, abs=0.3)


def test_a_detached_street_serves_when_both_ends_are_on_it_and_is_left_when_one_is():
    streets = [*BLOCK, line((0, 300), (200, 300))]
    ways = find(streets, (20, 300), (150, 300))
    assert metres(ways.shortest) == [[20, 300], [150, 300]] and ways.moved_m == pytest.approx([0, 0], abs=0.2)
    ways = find(streets, (20, 300), (150, 100))
    assert metres(ways.shortest) == [[20, 100], [150, 100]] and ways.moved_m == pytest.approx(
        [200, 0], abs=0.2
    )


def test_on_a_loop_the_way_may_pass_through_its_vertex():
    streets = [line((0, 50), (100, 50), (100, 150), (0, 150), (0, 50)), line((0, 50), (-100, 50))]
    assert metres(find(streets, (10, 50), (0, 70)).shortest) == [[10, 50], [0, 50], [0, 70]]


def test_streets_that_only_a_motorway_joins():
    streets = [
        line((0, 50), (100, 50)),
        line((100, 50), (2000, 50), highway="motorway"),
        line((2000, 50), (2100, 50)),
    ]
    with pytest.raises(InputError, match=r"joined to each other.*motor_roads=true"):
        find(streets, (50, 50), (2050, 50))
    assert find(streets, (50, 50), (2050, 50), True).shortest.exposure.length_m == pytest.approx(
        2000, abs=0.5
    )
