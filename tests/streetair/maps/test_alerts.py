import numpy as np
import pytest
from msgspec.structs import replace

from streetair.hours import HOUR
from streetair.maps.alerts import Episode, advance, assess
from streetair.maps.scales import BANDS, band_numbers
from streetair.maps.values import exceedance


def events(town, *maps):
    """From (hour, value) pairs, with a threshold of 200."""
    episode, sent, first = Episode(), [], town.maps[0]
    for n, value in maps:
        hourly = replace(
            first,
            hour=first.hour + n * HOUR,
            street_values=[10, abs(value)],
            street_lower=None,
            street_upper=None,
        )
        hourly = replace(hourly, basis="usual") if value < 0 else hourly
        episode, alert = advance(episode, hourly.hour, assess(hourly, town.folder.city.graph, 200, 0.5))
        sent += [(n, alert.state, (alert.since - first.hour) // HOUR)] if alert else []
    return sent


def test_an_episode_has_one_start_and_one_end(town):
    maps = [(0, 50), (1, 250), (2, 300), (3, 50), (4, 50), (5, 201)]
    assert events(town, *maps) == [(1, "started", 1), (3, "ended", 1), (5, "started", 5)]
    assert events(town, *maps, *maps) == events(town, *maps)


def test_an_alert_goes_by_the_streets_and_names_the_worst(town):
    hourly, graph = town.maps[8], town.folder.city.graph
    worst = int(np.argmax(hourly.street_values))
    at_a_junction = replace(hourly, values=[300] * len(hourly.values), lower=None, upper=None)
    assert assess(at_a_junction, graph, 200, 0.5).state == "ended"
    alert = assess(hourly, graph, 0.9 * hourly.street_values[worst], 0.5)
    assert (alert.state, alert.street, alert.name) == ("started", worst, graph.names[worst])
    assert alert.highest == hourly.street_values[worst] and 0 < alert.streets < graph.edge_count / 2
    assert (alert.lon, alert.lat) == pytest.approx(town.atlas.lines[worst].centroid.coords[0], abs=1e-5)


def test_a_revised_map_repeats_nothing(town):
    assert events(town, (0, 50), (0, 250), (0, 50), (0, 260), (1, 250), (0, 50)) == [(0, "started", 0)]


def test_usual_values_neither_start_nor_end_an_alert(town):
    assert events(town, (0, -250), (1, 250), (2, -50), (3, 250)) == [(1, "started", 1)]


@pytest.mark.parametrize(("threshold", "chance"), [(25, 0.95), (36, 0.5), (49, 0.05)])
def test_the_chance_of_exceeding_agrees_with_the_interval(threshold, chance):
    assert exceedance(np.array([36.4, 25, 49]), threshold) == pytest.approx(chance)


def test_an_upper_bound_belongs_to_its_own_band():
    names = [BANDS[n].name for n in band_numbers(np.array([10.004, 10.01, 60, 150, 151]))]
    assert names == ["Good", "Fair", "Moderate", "Very poor", "Extremely poor"]
