import pytest
from msgspec.structs import replace

from streetair.core.hours import HOUR
from streetair_services.publisher.map_history import Bookmark, MapHistory
from streetair_services.publisher.running_means import RunningMeans


@pytest.fixture
def publish(town, tmp_path):
    """Gives the four-hour means that a flat map changes, by their last hour."""
    history, first = MapHistory(tmp_path / "maps.sqlite"), town.maps[0]
    history.add_geometry(town.street_index.geometry)

    def restart():
        publish.means = RunningMeans(history, town.folder.city.graph, 4)

    def publish(n, value, basis="stations"):
        hourly = replace(
            first, hour=first.hour + n * HOUR, basis=basis, street_values=[value] * len(first.street_values)
        )
        changed = list(publish.means.with_map(hourly))
        history.add(hourly, Bookmark(n, n))
        return {(last.hour - first.hour) // HOUR: means and means.streets[0, 0] for last, means in changed}

    publish.restart = restart
    restart()
    return publish


def test_a_mean_needs_three_quarters_of_its_hours_and_moves_on(publish):
    assert [publish(n, value) for n, value in enumerate((10, 20, 60, 30, 50))] == [
        {0: None},
        {1: None},
        {2: 30},
        {3: 30},
        {4: 40},
    ]


def test_a_late_map_changes_the_means_after_it_even_across_a_restart(publish):
    for n in (0, 2, 3, 4, 5):
        publish(n, 20)
    publish.restart()
    assert publish(1, 80) == {1: None, 2: 40, 3: 35, 4: 35}
    assert publish(1, 80, basis="usual") == {2: None, 3: 20, 4: 20}
