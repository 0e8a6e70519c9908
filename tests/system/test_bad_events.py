import json
import os

import pytest
from msgspec.structs import replace

from streetair.core import limits
from streetair.errors import InputError
from streetair.events.base import encode
from streetair.events.topics import DEAD_LETTERS, FIELDS, FRAMES, HOURS, SENSORS, WEATHER
from streetair.maps.fields import draw

KEY = b"town/2025-03-10T08:00:00Z"


def test_bad_events_go_to_dead_letters_and_the_maps_are_untouched(run, town, undisturbed, cli):
    city, hour = run(), town.hours[8]
    sensors = next(part for part in hour.inputs if part.kind == "sensors")
    bad = [
        (SENSORS, b"\xff{not json", "malformed"),
        (SENSORS, encode(sensors).replace(b"sensors.v1", b"sensors.v2"), "streetair.sensors.v2"),
        (SENSORS, encode(replace(sensors, values={"S01": 1e9})), "no2"),
        (WEATHER, b" " * (3 * limits.MB), "over the limit"),
        (FRAMES, b"", "frames.v1"),
        (HOURS, b"[]", "hours.v1"),
        (FIELDS, encode(replace(draw(hour, town.bundle, "x"), values=b"1234", revision=9)), "vertices"),
    ]
    city.start_servers()
    for topic, value, _ in bad:
        city.bus.send_bytes(topic.name("town"), KEY, value)
    city.start()
    city.until_equal(undisturbed)
    city.until(lambda: len(list(city.bus.events(DEAD_LETTERS))) == len(bad))
    letters = json.loads(cli("dead-letters", "town", "--json", **city.addresses).stdout)
    for topic, _, reason in bad:
        assert any(letter["topic"] == topic.name("town") and reason in letter["reason"] for letter in letters)
    assert city.metric("aggregator", "events_dead_total") == 4
    assert city.told == []

    assert (
        "Resent 4 of 4"
        in cli("dead-letters", "town", "--resend", "--service", "aggregator", **city.addresses).stderr
    )
    city.until(lambda: city.metric("aggregator", "events_dead_total") == 8)
    assert [len(record.value) for record in city.bus.records(WEATHER)].count(3 * limits.MB) == 2
    assert len(cli("dead-letters", "town", **city.addresses).stdout.splitlines()) == 1 + len(bad)


def test_past_the_limit_a_service_stops_and_leaves_the_rest_in_its_topic(run, town, cli):
    city = run(dead_letter_limit=3)
    city.start_servers()
    for n in range(5):
        city.bus.send_bytes(SENSORS.pattern, KEY, f"junk {n}".encode())
    aggregator = city.add_service("aggregator")
    for is_second in (False, True):  # starting it again drains no more
        with pytest.raises(
            InputError, match=r"more than 3 bad events.*dead-letters town --resend or --reset"
        ):
            city.until(lambda: False)
        assert aggregator.process.returncode == os.EX_CONFIG
        assert [letter.original for _, letter in city.bus.events(DEAD_LETTERS)] == [
            b"junk 0",
            b"junk 1",
            b"junk 2",
        ]
        if is_second:
            cli("dead-letters", "town", "--reset", **city.addresses)
        aggregator.start()
    city.until(lambda: len({letter.key for _, letter in city.bus.events(DEAD_LETTERS)}) == 5, "the rest")
    for part in town.hours[8].inputs:
        city.bus.send(part)
    [(_, event)] = city.until(lambda: list(city.bus.events(HOURS)))
    assert event.inputs == town.hours[8].inputs
