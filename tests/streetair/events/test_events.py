import pytest
from hypothesis import given
from hypothesis import strategies as st

from streetair.core.hours import HOUR, parse_hour
from streetair.core.pollutants import NO2
from streetair.events.base import encode
from streetair.events.deadlines import hours_to_open
from streetair.events.merging import make_hour
from streetair.events.topics import HOURS, SENSORS, TOPICS, BadEventError
from streetair.maps.fields import draw_average
from streetair.maps.public import public_map

NOON = parse_hour("2025-03-10T12:00Z")


@given(st.binary(max_size=60) | st.text('{}[]":,0a', max_size=30).map(str.encode), st.sampled_from(TOPICS))
def test_junk_is_a_bad_event_on_every_topic(junk, topic):
    with pytest.raises(BadEventError):
        topic.decode(junk)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"T08:00:00Z", b"T08:30:00Z"),
        (b"T08:00:00Z", b"T08:00:00"),
        (b"sensors.v1", b"weather.v1"),
        (b'"no2":{', b'"no2":{"X":-999,'),
    ],
)
def test_an_event_that_breaks_its_schema_is_refused(town, old, new):
    [sound] = [encode(part) for part in town.hours[8].inputs if part.kind == "sensors"]
    assert SENSORS.decode(sound.replace(b"{", b'{"added_later":1,', 1)) == SENSORS.decode(sound)
    with pytest.raises(BadEventError):
        SENSORS.decode(sound.replace(old, new))


def test_an_hour_comes_back_from_its_bytes(town):
    assert HOURS.decode(encode(town.hours[8])) == town.hours[8]


def test_the_clock_opens_the_hours_that_have_ended_and_catches_up_within_bounds():
    now = (NOON + HOUR / 2).timestamp()
    assert hours_to_open(None, now) == [NOON - HOUR]
    assert hours_to_open(NOON - HOUR, now) == []
    assert hours_to_open(NOON - 3 * HOUR, now) == [NOON - 2 * HOUR, NOON - HOUR]
    assert len(hours_to_open(NOON - 9000 * HOUR, now)) == 168


def test_with_no_station_nothing_is_passed_off_as_measured(town):
    silent = make_hour("town", NOON, [])
    usual, nothing = (
        town.map_of(silent),
        public_map(draw_average(silent, NO2), town.config, town.folder.city, NO2),
    )
    assert (usual.basis, usual.inputs.missing) == ("usual", ("stations", "weather", "frames", "counters"))
    assert (nothing.basis, set(nothing.values)) == ("none", {None})
