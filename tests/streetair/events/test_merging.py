import pytest

from streetair.core.hours import HOUR, parse_hour
from streetair.events.inputs import ColourEvent, SensorEvent, WeatherEvent
from streetair.events.merging import is_complete, make_hour, merge

NOON = parse_hour("2025-03-10T12:00Z")


def says(kind, minutes=0, source="a", **fields):
    return kind(city="town", hour=NOON, source=source, issued_at=NOON + minutes * HOUR / 60, **fields)


def frame(minute, of, source="a"):
    return says(ColourEvent, 0, source, minute=minute, frames_in_hour=of, geometry="g")


def test_statements_of_the_same_moment_are_settled_alike_in_either_order():
    tied = [says(SensorEvent, values={"A": value}) for value in (10, 20)]
    assert merge(tied) == merge(reversed(tied)) and len(merge(tied)) == 1


@pytest.mark.parametrize(
    ("frames", "is_whole"),
    [
        ([frame(0, 2)], False),
        ([frame(0, 2), frame(30, 2)], True),
        ([frame(0, 2), frame(30, 2, "b")], False),  # halves from two sources
        ([frame(0, 2), frame(0, 1, "b")], True),
        ([frame(0, 2), frame(20, 3)], False),  # capture was made more frequent within the hour
    ],
)
def test_colours_are_complete_when_one_source_has_sent_all_its_frames(frames, is_whole):
    assert is_complete([*frames, says(WeatherEvent)], ["colours"]) == is_whole


def test_an_hour_is_complete_when_every_awaited_kind_has_had_its_last_word():
    early, final = says(SensorEvent, 1, values={"A": 10}, final=False), says(SensorEvent, 2, values={"A": 10})

    def complete(*inputs):
        return make_hour("town", NOON, inputs, ["no2", "weather"]).complete

    assert complete(early, final, says(WeatherEvent))
    assert not complete(early, says(WeatherEvent)) and not complete(final)
