import numpy as np
import pytest

from streetair.core.city import land
from streetair.inputs.folder.city_folder import CityFolder
from streetair.inputs.geography.streets import read_streets


def test_paris(data):
    city = CityFolder(data / "cities/paris").city
    assert (city.graph.vertex_count, len(city.stations), len(city.counters)) == (9417, 15, 3)
    assert 1300 < city.graph.length_m.sum() / 1000 < 1700
    assert np.isfinite(city.volumes).sum() > 2000
    assert 5000 < np.nanmedian(city.volumes) < 20_000
    louvre, luxembourg = city.land.at(*city.graph.projection.to_xy([(2.3396, 48.8601), (2.3372, 48.8462)]).T)
    assert (louvre, luxembourg) == (land.BUILDING, land.OPEN)


def test_berlin(data):
    city = CityFolder(data / "cities/berlin").city
    assert (len(city.stations), len(city.counters), np.isnan(city.counter_xy[:, 0]).sum()) == (16, 216, 0)
    assert city.graph.vertex_count < 1.2 * city.graph.edge_count  # the lines have been joined


@pytest.mark.parametrize(
    ("name", "centre"),
    [("osmnx_maisons_laffitte.graphml", (2.15, 48.95)), ("overpass_paris_left_bank.json", (2.34, 48.85))],
)
def test_sample_streets(data, name, centre):
    streets = read_streets(data / "samples/streets" / name)
    assert (streets.projection.lon, streets.projection.lat) == pytest.approx(centre, abs=0.03)
    assert 300 < streets.vertex_count < streets.edge_count
    assert not any(name.startswith("[") for name in streets.names)
    assert 1 <= streets.lanes.min() <= streets.lanes.max() <= 8
