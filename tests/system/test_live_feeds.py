"""A live city with a trained model, whose feed is late, falls silent and makes mistakes. The tests follow on."""

import pytest

from streetair.client import Client
from streetair.core.hours import HOUR, format_hour
from streetair.core.pollutants import NO2
from streetair.events.inputs import SensorEvent
from streetair.events.merging import make_hour
from streetair.inputs.folder.config_file import read_config
from streetair.maps.fields import draw
from streetair.maps.public import public_map
from tests.outside import hours_between
from tests.system.live import MINUTE, live_city

HEADINGS = '"Date de début";"code site";"Polluant";"valeur";"unité de mesure"\n'
PLACE = {"lat": 45, "lon": -14}


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    settings = {"alert_threshold": 400, "train_every_s": 1e9}
    with live_city(tmp_path_factory.mktemp("live"), 8, 90 * MINUTE, **settings) as city:
        yield city


def pollute(city, *hours):
    for hour in hours:
        city.feed.readings[hour] = {
            code: round(no2 + 500, 1) for code, no2 in city.feed.readings[hour].items()
        }


def until_polled(city):
    """One whole reading of the feed has been made and sent, since the next has begun."""
    for _ in range(2):
        polls = city.feed.polls
        city.advance(6 * MINUTE)
        city.until(lambda polls=polls: city.feed.polls > polls)


def test_the_deadline_follows_the_feeds_lag(city):
    assert city.metric("aggregator", "deadline_seconds", kind="sensors") == 45 * 60
    for _ in range(3):
        city.pass_time(HOUR)
    city.until(lambda: city.metric("aggregator", "deadline_seconds", kind="sensors") > (95 + 15) * 60)
    awaited = city.feed.newest() + HOUR
    city.advance(30 * MINUTE)  # over an hour after its end, which is past the usual deadline
    until_polled(city)
    city.pass_time(18 * MINUTE)
    assert city.feed.newest() == awaited
    assert (city.map(awaited)["revision"], city.map(awaited)["model"]) == (1, "fusion")


def test_latest_rests_on_stations_and_says_when_it_is_old(city):
    last = city.feed.newest()
    city.until(lambda: city.api("").json()["latest"] == format_hour(last))
    assert (city.api("").json()["age_h"], city.api("").json()["notice"]) == (1, None)
    city.feed.answer = (404, "")
    city.advance(8 * HOUR)
    until_polled(city)
    city.until(lambda: city.api("/hours").json()[-1]["hour"] >= format_hour(last + 7 * HOUR))
    assert city.api("/hours").json()[-1]["basis"] == "usual"
    point, hourly = city.api("/point", **PLACE).json(), city.api("/maps/latest").json()
    assert (point["hour"], point["basis"], point["age_h"]) == (format_hour(last), "stations", 9)
    assert (
        hourly["notes"] == [point["notice"]]
        and "No station has reported for the last 9 hours" in point["notice"]
    )
    assert city.api("/point", hour=format_hour(last), **PLACE).json()["notice"] is None
    with Client("town", city.settings.kafka) as client:
        assert client.map().hour == last and "No station has reported" in client.map().notes[0]
        assert client.map(last).notes == () and client.map(last + HOUR).basis == "usual"
    city.silent_since = last + HOUR


def test_an_outage_longer_than_the_window_is_caught_up_with_its_episode(city):
    episode = hours_between(city.silent_since + 2 * HOUR, city.silent_since + 5 * HOUR)
    pollute(city, *episode)
    city.advance(40 * HOUR)
    until_polled(city)
    city.restart("sensor_ingest", "publisher")
    # The provider posts today's file first, and those of the days that it missed only later.
    today = city.feed.newest().replace(hour=0)
    city.feed.answer = lambda asked: city.feed.day(asked) if str(today.date()) in asked.path else (404, "")
    city.advance(6 * MINUTE)
    city.until_caught_up(today)
    city.feed.answer = None
    city.advance(HOUR)
    city.until_caught_up()
    city.until(
        lambda: city.alerts() == [(episode[0], "started"), (episode[-1] + HOUR, "ended")], "its alerts"
    )


def test_hours_that_are_still_missing_when_they_leave_the_window_are_caught_up(city):
    missing = hours_between(city.feed.newest() + HOUR, city.feed.newest() + 4 * HOUR)
    withheld = {hour: city.feed.readings.pop(hour) for hour in missing}
    city.advance(8 * HOUR)
    city.until_caught_up(missing[-1] + HOUR)
    city.pass_time(22 * HOUR)
    city.feed.readings |= withheld
    city.advance(2 * HOUR)
    city.until_caught_up()


def test_an_episode_that_is_reported_after_later_hours_raises_its_alert(city):
    hour, before = city.feed.newest() - 20 * HOUR, city.alerts()
    pollute(city, hour)
    city.advance(6 * MINUTE)
    city.until(lambda: city.alerts() == [*before, (hour, "started"), (hour + HOUR, "ended")], "its alerts")
    assert city.metric("publisher", "alert_active") == 0
    city.until(lambda: min(city.measured(hour).values()) > 500, "its map")


def test_an_empty_short_or_blank_reply_takes_nothing_back(city):
    hours, feed = hours_between(city.feed.newest() - 20 * HOUR, city.feed.newest()), city.feed
    before = [*map(city.measured, hours)]

    def cut_short(asked):
        reply = feed.day(asked)
        return "".join(reply.splitlines(keepends=True)[:9]) if isinstance(reply, str) else reply

    def blank(*blanked):
        return lambda asked: feed.day(asked, lambda hour, _, value: None if hour in blanked else value)

    for answer in ("", HEADINGS, cut_short, blank(*feed.readings), blank(*hours[-4:])):
        feed.answer = answer
        until_polled(city)
    # A single value that the feed marks invalid is taken back, and shows that all before it has been handled.
    feed.answer = lambda asked: feed.day(asked, lambda *row: None if row[:2] == (hours[3], "S02") else row[2])
    del before[3]["S02"]
    until_polled(city)
    city.until(lambda: "S02" not in city.measured(hours[3]))
    assert [*map(city.measured, hours)] == before
    assert not any(hourly["basis"] != "stations" for hourly in map(city.map, hours))
    assert "blanks most of what it has given" in city.services["sensor_ingest"].log.read_text()
    feed.answer = None


def test_readings_that_hover_at_the_threshold_make_one_episode(city):
    bundle, first = city.models.load(city.models.current()), city.feed.newest() + HOUR
    hours, codes = hours_between(first, first + 8 * HOUR), bundle.city.stations.ids
    highest = []
    for hour, level in zip(hours, [202, 194] * 4, strict=True):
        city.feed.readings[hour] = no2 = dict.fromkeys(codes, level)
        said = SensorEvent(city="town", hour=hour, source="lcsqa", issued_at=hour, values=no2)
        hourly = public_map(
            draw(make_hour("town", hour, [said]), bundle, ""), read_config(city.path), bundle.city, NO2
        )
        highest.append(max(hourly.street_values))
    threshold = (min(highest[::2]) + max(highest[1::2])) / 2
    assert max(highest[1::2]) + 1 < threshold
    city.stop("publisher")
    city.add_service("publisher", alert_threshold=threshold)
    before = city.alerts()
    city.pass_time(10 * HOUR)
    city.until(lambda: (hours[-1] + HOUR, "ended") in city.alerts(), "the end")
    assert city.alerts() == [*before, (hours[0], "started"), (hours[-1] + HOUR, "ended")]
