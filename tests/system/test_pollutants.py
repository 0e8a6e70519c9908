"""Four pollutants through the ten services: replayed, and live with feeds that are late or absent."""

import json
from datetime import date
from pathlib import Path

import jsonschema
import numpy as np
import pytest
from msgspec.structs import replace

from streetair.client import Client
from streetair.core.hours import HOUR, format_hour
from streetair.core.pollutants import O3, PM10, POLLUTANTS
from streetair.events.merging import subject_of
from streetair.events.topics import DEAD_LETTERS, FIELDS, HOURS, READINGS
from streetair.runtime.hour_store import HourStore, SentHour
from streetair.runtime.model_store import ModelStore
from streetair.simulation.folder import simulate
from tests.outside import hours_between
from tests.system.live import MINUTE, TRAIN, live_city
from tests.town import Town

RELEASED = json.loads((Path(__file__).parents[1] / "compatibility/v1/shapes.json").read_text("utf-8"))


def maps_of(city, key):
    with Client("town", city.settings.kafka) as client:
        return {hourly.hour: hourly for hourly in client.maps(follow=False, pollutant=key)}


def rests_on_stations(city, key, hour):
    reply = city.api("/point", lat=45, lon=-14, hour=format_hour(hour), pollutant=key)
    return reply.is_success and reply.json()["basis"] == "stations"


@pytest.fixture(scope="module")
def full_town(tmp_path_factory):
    path = tmp_path_factory.mktemp("full_town")
    return Town(
        path,
        simulate(
            path, date(2025, 3, 11), name="town", train_days=1, replay_days=1, rings=9, pollutants=POLLUTANTS
        ),
    )


def test_pollutants_that_are_added_to_a_city_get_the_maps_of_the_files_and_leave_no2_alone(
    full_town, run, cli, tmp_path
):
    path = full_town.copy(tmp_path / "town")
    whole = (path / "city.toml").read_text()
    (path / "city.toml").write_text('pollutants = ["no2"]\n' + whole)
    city, last = run(path), full_town.replay_days.hours()[-1]
    city.start()
    city.until_whole(full_town.replay_days)
    with city.bus.admin() as admin:
        assert not [name for name in admin.list_topics() if "pm" in name or name == READINGS.pattern]
    before = list(city.received)

    (path / "city.toml").write_text(whole)
    city.restart(*city.services)
    city.until(lambda: all(rests_on_stations(city, key, last) for key in POLLUTANTS), "every pollutant")
    for key in POLLUTANTS:
        streamed, expected = maps_of(city, key), full_town.of(key).maps
        assert list(streamed) == [hourly.hour for hourly in expected]
        for hourly in expected:
            # In the services PM2.5's archive holds the very model that draws PM10.
            assert replace(streamed[hourly.hour], model_inputs=None) == replace(hourly, model_inputs=None)
    assert city.received == before and list(city.bus.events(DEAD_LETTERS)) == []
    for record in city.bus.records(HOURS):
        jsonschema.validate(json.loads(record.value), RELEASED["events"][HOURS.schema])

    listed = json.loads(cli("models", "town", "--pollutant", "o3", "--json", **city.addresses).stdout)
    assert [notice["model"] for notice in listed["bundles"]] == ["ozone"]
    trained = cli("train", "town", "--pollutant", "pm10", "--model", "kriging", "--force", **city.addresses)
    assert trained.stdout.startswith("promoted") and len(city.models.notices()) == 1
    newest = cli(
        "subscribe", "town", "--pollutant", "PM2.5", "--last", 1, "--once", "--json", **city.addresses
    )
    assert json.loads(newest.stdout)["pollutant"] == "PM2.5"


def test_a_pollutant_whose_history_never_comes_holds_up_no_training_and_no_map(full_town, run):
    city = run(full_town.path, model_wait_s=10_000)
    city.start_servers()
    ozone, hours = city.bus.of(O3), full_town.of("o3").files.hours(full_town.train_days.hours())
    for hour in hours:
        location = ozone.send(hour)
        HourStore(city.store.of(O3)).note(hour.hour, SentHour(1, "", True, location))
    city.add_service("trainer")
    city.add_service("reconstructor")
    city.until(ModelStore(city.store.of(O3), ozone).current, "ozone's model")
    city.bus.of(PM10).send(replace(hour, inputs=()))
    [(_, field)] = city.until(lambda: list(city.bus.of(PM10).events(FIELDS)), "a map with no model")
    assert field.basis == "none"


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    """PM10 has no reading at all. The tests follow on."""
    config = (
        'pollutants = ["no2", "pm25", "pm10", "o3"]\nalerts.pm25 = { threshold = 100, averaging_h = 4 }\n'
    )
    with live_city(
        tmp_path_factory.mktemp("live"), 3, 30 * MINUTE, ("pm25", "o3"), config, train_every_s=1e9
    ) as city:
        models = [ModelStore(city.store.of(each), city.bus.of(each)) for each in POLLUTANTS.values()]
        city.until(lambda: all(each.is_settled() for each in models), "the first trainings")
        yield city


def report(city, key, hours, added=0):
    codes = list(city.feed.readings[hours[0]])
    rows = {
        (h, code): round(value + added, 1)
        for h in hours
        for code, value in zip(codes, city.unsent[key][h], strict=True)
    }
    name = POLLUTANTS[key].name
    city.feed.others = city.feed.others | {name: city.feed.others.get(name, {}) | rows}
    city.advance(6 * MINUTE)
    city.until(lambda: all(rests_on_stations(city, key, hour) for hour in hours), f"{key} up to {hours[-1]}")


def test_a_late_or_absent_pollutant_holds_up_no_other_and_revises_no_other(city):
    city.pass_time(5 * HOUR)
    hours = hours_between(TRAIN.end, city.feed.newest() + HOUR)
    city.until(lambda: rests_on_stations(city, "no2", hours[-1]))
    assert city.api("/aqi/point", lat=45, lon=-14).json()["missing"] == ["PM2.5", "PM10", "O3"]
    report(city, "o3", hours)
    report(city, "pm25", hours)
    assert [maps_of(city, key)[hours[-1]].model for key in ("pm25", "o3")] == ["particles", "ozone"]
    index = city.api("/aqi/point", lat=45, lon=-14).json()
    assert (index["hour"], index["missing"], index["notes"]) == (format_hour(hours[-1]), ["PM10"], [])
    subjects = {subject_of(part) for _, event in city.bus.events(HOURS) for part in event.inputs}
    assert subjects == {"no2", "weather", "counts", "colours"}


def test_the_released_metrics_are_of_no2_alone(city):
    stations = len(city.stations)
    city.until(lambda: city.metric("publisher", "pollutant_map_stations", pollutant="o3") > stations / 2)
    assert city.metric("publisher", "map_stations") == len(city.map(city.feed.newest())["inputs"]["stations"])
    assert (
        city.metric("reconstructor", "model_info")
        == city.metric("reconstructor", "model_info", model="fusion")
        == 1
    )
    assert city.metric("trainer", "trainings_total", outcome="failed") == 0
    assert city.metric("trainer", "pollutant_trainings_total", pollutant="pm10", outcome="failed") > 0


def test_a_correction_of_no2_revises_ozone(city):
    hour = city.feed.newest()
    before = maps_of(city, "o3")[hour]
    city.feed.readings[hour] = {code: round(no2 * 1.5, 1) for code, no2 in city.feed.readings[hour].items()}
    city.advance(6 * MINUTE)
    city.until(lambda: maps_of(city, "o3")[hour].revision > before.revision, "the revision")
    assert np.ptp(maps_of(city, "o3")[hour].street_values) > np.ptp(before.street_values)


def test_particles_raise_their_alert_by_a_running_mean_across_a_restart(city):
    first = max(hour for hour, _ in city.feed.others["PM2.5"]) + HOUR
    hours = hours_between(first, first + 9 * HOUR)
    city.pass_time(10 * HOUR)
    report(city, "pm25", hours[:1], added=250)
    city.restart("publisher", "aggregator", "sensor_ingest")
    report(city, "pm25", hours[1:2], added=260)
    report(city, "pm25", hours[2:])
    with Client("town", city.settings.kafka) as client:
        city.until(lambda: len(list(client.alerts(follow=False, pollutant="pm25"))) == 2, "its alerts")
        assert [
            (a.hour, a.state, a.pollutant, a.averaging_h)
            for a in client.alerts(follow=False, pollutant="pm25")
        ] == [
            (hours[1], "started", "PM2.5", 4),
            (hours[4], "ended", "PM2.5", 4),
        ]
    assert city.alerts() == [] and list(city.bus.events(DEAD_LETTERS)) == []
