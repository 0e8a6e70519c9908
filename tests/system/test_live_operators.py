"""A live city with a trained model, whose operator corrects, tidies and changes things. The tests follow on."""

import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from streetair.client import Client
from streetair.core.hours import HOUR, format_hour
from streetair.core.pollutants import NO2
from streetair.errors import InputError
from streetair.events.topics import ALERTS, DEAD_LETTERS, GEOMETRY, HOURLY, HOURS, MODELS
from tests.streetair.inputs.folder.towns import write
from tests.system.live import MINUTE, TRAIN, live_city


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    with live_city(tmp_path_factory.mktemp("live"), 8, 90 * MINUTE) as city:
        yield city


def in_the_history(city):
    """The readings of the training days, as the trainer would find them."""
    return {event.hour: event.readings(NO2) for _, event in city.bus.events(HOURS) if event.hour in TRAIN}


def test_the_operators_correction_wins_over_the_feed_and_outlasts_its_file(city):
    hour = city.feed.newest()
    from_the_feed = city.measured(hour)
    write(city.path / "no2/corrections.csv", f"hour,station,no2\n{format_hour(hour)},S01,33.3\n")
    city.until(lambda: city.measured(hour) == from_the_feed | {"S01": 33.3})
    (city.path / "no2/corrections.csv").unlink()
    city.feed.readings[hour] |= {"S01": 44.4, "S02": 22.2}
    city.pass_time(HOUR)
    city.until(lambda: city.measured(hour)["S02"] == 22.2)
    assert city.measured(hour)["S01"] == 33.3


def test_a_withdrawal_holds_against_every_source_and_can_be_undone(city):
    live, old = city.feed.newest(), TRAIN.start + 5 * HOUR
    rows = f"station,from,to\nS03,{format_hour(live)},{format_hour(live)}\ns04,{TRAIN.first},{TRAIN.first}\n"
    rows += f"S05,{format_hour(live + HOUR)},2030-01-01\n"
    write(city.path / "withdrawn.csv", rows)
    city.until(lambda: "S03" not in city.measured(live) and "S04" not in in_the_history(city)[old])
    assert city.map(old) is None and "S03" in city.measured(live - HOUR)
    write(city.path / "withdrawn.csv", "station,from,to\nS04,yesterday,2025-03-01\n")
    city.until(lambda: city.metric("sensor_ingest", "files_set_aside", kind="no2") == 1)
    city.pass_time(HOUR)
    assert "S04" not in in_the_history(city)[old] and "S05" not in city.measured(live + HOUR)
    (city.path / "withdrawn.csv").unlink()
    city.until(
        lambda: "S03" in city.measured(live) and all("S04" in each for each in in_the_history(city).values())
    )


def test_an_archived_file_and_a_stray_one_cost_nothing_at_a_restart(city, tmp_path, cli):
    before = in_the_history(city)
    (city.path / "no2/no2.csv").rename(tmp_path / "archived.csv")
    write(city.path / "no2/minutes.txt", "Minutes of the meeting\n\nNothing was decided.\n")
    write(city.path / "traffic/frames/screenshot.png", b"not named by its time")
    city.restart("sensor_ingest", "capture")
    city.pass_time(30 * HOUR)
    assert in_the_history(city) == before and all(before.values())
    assert city.metric("sensor_ingest", "files_set_aside", kind="no2") == 1
    assert city.until(lambda: city.metric("capture", "files_set_aside")) == 1
    assert "minutes.txt" in city.services["sensor_ingest"].log.read_text() and city.told == []
    city.until(lambda: len(city.models.notices()) == 2, "the next day's training")
    assert "held-out RMSE" in city.models.notices()[-1].reason


def test_a_station_that_is_added_or_moved_is_used_from_the_next_map_on(city):
    def listed():
        return {s["station"]: s["lat"] for s in city.api("/geometry").json()["stations"]}

    with Client("town", city.settings.kafka) as client:
        assert len(client.geometry(client.map()).stations) == len(city.stations) - 1
        code, name, _, *rest = city.stations[1].split(",")
        moved = ",".join([code, name, "45.004", *rest])
        city.list_stations([city.stations[0], moved, *city.stations[2:], city.spare_station])
        added = city.spare_station.split(",")[0]
        city.until(lambda: city.services["sensor_ingest"].log.read_text().count("stations read again") == 1)
        city.pass_time(HOUR)
        hourly = city.map(city.feed.newest())
        assert added in city.measured(city.feed.newest()) and hourly["model"] == "fusion"
        assert city.models.load(hourly["model_version"]).city.stations.lonlat[0, 1] == 45.004
        city.until(lambda: added in listed() and listed()[code] == 45.004)
        assert client.geometry(client.map()).stations[-1].station == added
    city.list_stations([city.stations[0], "S01,Swapped,-14,45,\n"])
    city.until(lambda: city.metric("trainer", "files_set_aside", kind="stations") == 1)
    city.pass_time(HOUR)
    assert added in city.measured(city.feed.newest())
    city.list_stations([city.stations[0], moved, *city.stations[2:], city.spare_station])


def test_samplers_that_are_dropped_in_shape_the_next_maps_and_a_stray_file_stops_nothing(city):
    before, points = city.models.current(), city.api("/geometry").json()["vertices"][::7]
    rows = (
        f"T{n},{lat},{lon},2024-05-01,2024-05-28,{30 + 30 * (lon > -14)}\n"
        for n, (lon, lat) in enumerate(points)
    )
    east = np.array(city.api("/geometry").json()["vertices"])[:, 0] > -14
    write(city.path / "samplers/notes.txt", "The tubes were put up by the schools.\n")
    write(city.path / "samplers/may.csv", "site,lat,lon,start,end,no2\n" + "".join(rows))
    city.until(lambda: city.models.current() != before, "a bundle with the samplers")
    city.pass_time(HOUR)
    hourly = city.map(city.feed.newest())
    bundle = city.models.load(hourly["model_version"])
    pattern = bundle.model.corrections.sampled.at(bundle.city, bundle.city.vertex_sites)
    assert "samplers" in hourly["inputs"]["layers"] and pattern[east].mean() > pattern[~east].mean() + 0.2
    lon, lat = points[3]
    city.until(lambda: city.api("").json()["latest"] == hourly["hour"])
    assert city.api("/point", lat=lat, lon=lon).json()["value"] == pytest.approx(
        hourly["values"][21], abs=0.1
    )


def test_a_pinned_bundle_outlasts_better_ones_and_an_emptied_redis(city, cli):
    def models(*flags):
        return json.loads(cli("models", "town", "--json", *flags, **city.addresses).stdout)

    def next_training():
        count = len(list(city.bus.events(MODELS)))
        city.pass_time(25 * HOUR)
        return city.until(lambda: list(city.bus.events(MODELS))[count:])[0][1]

    cli("train", "town", "--days", TRAIN, "--model", "average", "--force", **city.addresses)
    pinned = models("--pin")["current"]
    notice = next_training()
    assert (notice.model, notice.action) == ("fusion", "kept-aside") and "is pinned" in notice.reason
    city.until(lambda: notice.version in [n.version for n in city.models.notices()])
    city.store.redis.flushall()
    city.until(lambda: city.models.current() == pinned and city.models.is_pinned(), "the same bundle, pinned")
    assert models("--unpin")["pinned"] is False
    assert next_training().action == "promoted"


def test_a_null_record_deletes_a_map_and_stops_nobody(city, cli):
    city.stop("aggregator")  # so that the last map stays the last
    city.until(lambda: city.metric("reconstructor", "consumer_lag_events") == 0)
    hour = city.feed.newest()
    city.until(lambda: city.api("").json()["latest"] == format_hour(hour))
    for topic in (HOURLY, ALERTS, GEOMETRY, HOURS):
        key = f"town/{format_hour(hour if topic is HOURLY else TRAIN.start - HOUR)}"
        city.bus.send_bytes(topic.name("town"), key.encode(), None)
    city.until(lambda: city.api(f"/maps/{format_hour(hour)}").status_code == 404)
    [line] = cli("subscribe", "town", "--last", 1, "--once", "--json", **city.addresses).stdout.splitlines()
    assert json.loads(line)["hour"] != format_hour(hour)
    with Client("town", city.settings.kafka) as client:
        assert client.map().hour == hour - HOUR and len(list(client.maps(follow=False, last=2))) == 2
        with pytest.raises(InputError, match="no map of"):
            client.map(hour)
    readme = (Path(__file__).parents[2] / "README.md").read_text()
    [code] = [block for block in re.findall(r"```python\n(.*?)```", readme, re.S) if "KafkaConsumer" in block]
    to_the_end = code.replace('"earliest"', '"earliest", consumer_timeout_ms=3000')
    assert (
        subprocess.run(
            [sys.executable, "-c", to_the_end, city.settings.kafka, "town"], capture_output=True
        ).returncode
        == 0
    )
    city.restart("aggregator", "publisher", "reconstructor")
    city.advance(HOUR)
    city.until(lambda: city.api("").json()["latest"] == format_hour(hour + HOUR))
    assert (
        city.api(f"/maps/{format_hour(hour)}").status_code == 404
        and list(city.bus.events(DEAD_LETTERS)) == []
    )


def test_after_a_street_is_changed_a_mean_and_a_series_cover_the_hours_before(city):
    streets = json.loads((city.path / "streets.geojson").read_text())
    start = streets["features"][0]["geometry"]["coordinates"][0]
    end = [round(start[0] + 0.0004, 6), round(start[1] + 0.0004, 6)]
    streets["features"][0]["geometry"]["coordinates"][1] = end
    write(city.path / "streets.geojson", streets)
    old, last = city.api("/geometry").json(), city.feed.newest()
    city.restart("publisher", "trainer")
    city.until(lambda: city.models.geometry != old["id"])
    city.pass_time(HOUR)
    new = city.until(lambda: (found := city.api("/geometry").json())["id"] != old["id"] and found)
    period = {"from": format_hour(last - 8 * HOUR), "to": format_hour(last + HOUR)}
    mean = city.api("/mean", **period).json()
    assert (mean["hours"], mean["geometry"], mean["notes"]) == (
        9,
        new["id"],
        [],
    )  # one of the ten was deleted
    for vertex in (
        min(new["vertices"], key=lambda v: abs(v[0] - end[0]) + abs(v[1] - end[1])),
        new["vertices"][99],
    ):
        series = city.api("/series", lon=vertex[0], lat=vertex[1], **period).json()["series"]
        assert mean["values"][new["vertices"].index(vertex)] == pytest.approx(
            sum(h["value"] for h in series) / 9, abs=0.03
        )
    assert len(mean["street_values"]) == len(new["edges"]) and None not in mean["street_values"]
