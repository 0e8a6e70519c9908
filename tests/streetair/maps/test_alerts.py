import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from streetair.core.hours import HOUR
from streetair.core.pollutants import NO2
from streetair.maps.alerts import Thresholds, alerts_due, assess, running, settled_hours
from streetair.maps.scales import band_numbers
from streetair.maps.values import exceedance


def alerts(town, *maps):
    """From (hour, value) pairs in the order in which they come, with a threshold of 200."""
    findings, sent, first = {}, [], town.maps[0]
    for n, value in maps:
        hourly = replace(
            first,
            hour=first.hour + n * HOUR,
            street_values=[10, abs(value)],
            street_lower=None,
            street_upper=None,
        )
        hourly = replace(hourly, basis="usual") if value < 0 else hourly
        findings[hourly.hour] = assess(hourly, town.folder.city.graph, Thresholds(200, 180, 0.5))
        sent += alerts_due(findings, sent)
    return sent


def events(town, *maps):
    first = town.maps[0].hour
    return [((a.hour - first) // HOUR, a.state, (a.since - first) // HOUR) for a in alerts(town, *maps)]


def test_an_episode_has_one_start_and_one_end(town):
    maps = [(0, 50), (1, 250), (2, 300), (3, 50), (4, 50), (5, 201)]
    assert events(town, *maps) == [(1, "started", 1), (3, "ended", 1), (5, "started", 5)]
    assert events(town, *maps, *maps) == events(town, *maps)


def test_an_alert_goes_by_the_streets_and_names_the_worst(town):
    hourly, graph = town.maps[8], town.folder.city.graph
    worst = int(np.argmax(hourly.street_values))
    at_a_junction = replace(hourly, values=[300] * len(hourly.values), lower=None, upper=None)
    assert assess(at_a_junction, graph, Thresholds(200, 180, 0.5)).state == "ended"
    alert = assess(hourly, graph, Thresholds(0.9 * hourly.street_values[worst], 1, 0.5))
    assert (alert.state, alert.street, alert.name) == ("started", worst, graph.names[worst])
    assert alert.highest == hourly.street_values[worst] and 0 < alert.streets < graph.edge_count / 2
    assert (alert.lon, alert.lat) == pytest.approx(
        town.street_index.lines[worst].centroid.coords[0], abs=1e-5
    )


def test_an_alert_counts_what_probably_exceeds_and_gives_the_highest_chance(town):
    # On the scale of √c the intervals are 10 to 12, 14 to 16 and 15 to 17, and the threshold is 15.
    values, lower, upper = [121, 225, 256, None], [100, 196, 225, None], [144, 256, 289, None]
    hourly = replace(town.maps[0], street_values=values, street_lower=lower, street_upper=upper)
    hourly = replace(hourly, values=[300, 300, 300, 20], lower=None, upper=None)
    alert = assess(hourly, town.folder.city.graph, Thresholds(225, 200, 0.5))
    assert (alert.streets, alert.vertices, alert.probability, alert.street) == (2, 3, 0.95, 2)


def test_a_map_of_other_streets_or_with_no_values_says_nothing(town):
    for change in ({"geometry": "another"}, {"street_values": [None] * len(town.maps[0].street_values)}):
        assert assess(replace(town.maps[0], **change), town.folder.city.graph, Thresholds(2, 1, 0.5)) is None


def test_the_running_episode_is_the_newest_whatever_was_sent_last(town):
    late = [(3, 50), (4, 250), (1, 250)]
    sent = alerts(town, *late)
    assert running(sent) == sent[0] != sent[-1]
    assert running(alerts(town, *late, (5, 50))) is None and running([]) is None


def test_an_episode_that_has_ended_stays_so_when_its_clean_hour_is_revised(town):
    assert events(town, (0, 250), (1, 50), (1, 190), (2, 250))[-1] == (2, "started", 2)


def test_a_revised_map_repeats_nothing(town):
    assert events(town, (0, 50), (0, 250), (0, 50), (0, 260), (1, 250), (0, 50)) == [(0, "started", 0)]


def test_readings_that_hover_at_the_threshold_are_one_episode(town):
    assert events(town, *enumerate([202, 194] * 4 + [179])) == [(0, "started", 0), (8, "ended", 0)]


def test_a_late_episode_gets_both_ends_even_while_a_later_one_runs(town):
    early = [(0, 50), (1, -50), (2, -50), (3, 50), (4, 250)]
    assert events(town, *early, (1, 250), (2, 190)) == [(4, "started", 4), (1, "started", 1), (3, "ended", 1)]


def test_a_late_hour_at_either_edge_of_an_episode_is_no_new_one(town):
    assert events(town, (0, 50), (2, 250), (3, 50), (1, 250), (3, 250)) == [
        (2, "started", 2),
        (3, "ended", 2),
    ]


def test_an_episode_inside_an_outage_is_not_hidden_by_the_one_that_the_outage_cut(town):
    assert events(town, (0, 250), (9, 50), (1, 50), (4, 250), (5, 50)) == [
        (0, "started", 0),
        (9, "ended", 0),
        (4, "started", 4),
        (9, "ended", 4),
    ]


@given(
    st.lists(st.sampled_from([50, 190, 250]), min_size=1, max_size=9).flatmap(
        lambda v: st.permutations([*enumerate(v)])
    )
)
@settings(max_examples=60)
def test_in_any_order_no_alert_is_sent_twice_or_for_a_clean_hour_and_the_last_state_is_right(town, maps):
    sent, values = events(town, *maps), dict(maps)
    assert len(sent) == len({(state, since) for _, state, since in sent})
    assert all(values[hour] == (250 if state == "started" else 50) for hour, state, _ in sent)
    decisive = [value for _, value in sorted(maps) if value != 190]
    states = [state for _, state, _ in sent]
    assert states.count("started") - states.count("ended") == (decisive[-1:] == [250])
    assert ("started" in states) == (250 in decisive)


@pytest.mark.parametrize(
    ("came_s", "settled"),
    [
        ({0: 0, 1: 9, 2: 9}, [0, 1, 2]),
        ({0: 0, 2: 9, 3: 9}, [0]),
        ({0: 0, 1: 9, 5: 0}, [0, 1]),  # an outage is being caught up, so hour 5 must not end an episode yet
        ({0: 0, 1: 0, 5: 0, 6: 9}, [0, 1, 5, 6]),
    ],
)
def test_hours_wait_behind_a_missing_one_while_maps_are_coming_in(town, came_s, settled):
    first = town.maps[0].hour
    came_s = {first + n * HOUR: at_s for n, at_s in came_s.items()}
    assert settled_hours(came_s, quiet_since_s=5) == [first + n * HOUR for n in settled]


def test_usual_values_neither_start_nor_end_an_alert(town):
    assert events(town, (0, -250), (1, 250), (2, -50), (3, 250)) == [(1, "started", 1)]


@pytest.mark.parametrize(("threshold", "chance"), [(25, 0.95), (36, 0.5), (49, 0.05)])
def test_the_chance_of_exceeding_agrees_with_the_interval(threshold, chance):
    assert exceedance(np.array([36.4, 25, 49]), threshold) == pytest.approx(chance)


def test_an_upper_bound_belongs_to_its_own_band():
    names = [NO2.bands[n].name for n in band_numbers(np.array([10.004, 10.01, 60, 150, 151]), NO2)]
    assert names == ["Good", "Fair", "Moderate", "Very poor", "Extremely poor"]
