"""One undisturbed run of all ten services, and what users and operators see of it."""

import json
import os
import re
import select
import shutil
import statistics
import subprocess
import sys
from pathlib import Path

import httpx
import pytest
import yaml

from streetair.client import Client
from streetair.core.pollutants import NO2
from streetair.errors import InputError
from streetair.events.topics import DEAD_LETTERS, FORECAST, GEOMETRY, HOURS
from streetair.maps.alerts import Thresholds
from streetair_services import SERVICES
from streetair_services.cli.local.processes import reserve_port
from tests.system.harness import Run

ROOT = Path(__file__).parents[2]


def threshold(town):
    """One that about half of the hours exceed."""
    return statistics.median(max(hourly.street_values) for hourly in town.maps)


@pytest.fixture(scope="module")
def city(town, tmp_path_factory):
    with Run(town.path, tmp_path_factory.mktemp("run"), alert_threshold=threshold(town)) as run:
        run.start()
        run.until_whole(town.replay_days)
        yield run


def test_the_stream_gives_each_hour_once_and_in_order_and_equals_the_library(city, undisturbed):
    assert city.maps == undisturbed
    assert city.received == [(hour, 1) for hour in undisturbed]
    assert city.told == []


def test_map_gives_the_same_message_with_no_broker(city, town, cli, tmp_path):
    done = cli("map", town.path, "--hour", "2025-03-11T08:00Z", "--out", tmp_path / "map.json")
    assert done.returncode == 0, done.stderr
    assert json.loads((tmp_path / "map.json").read_text()) == city.maps["2025-03-11T08:00:00Z"]


def test_a_map_has_a_value_for_each_vertex_of_its_published_geometry(city):
    [(_, geometry)] = city.bus.events(GEOMETRY)
    hourly = city.maps["2025-03-11T08:00:00Z"]
    assert (hourly["geometry"], len(hourly["values"])) == (geometry.id, len(geometry.vertices))
    assert (hourly["pollutant"], hourly["unit"], hourly["simulated"]) == ("NO2", "µg/m³", True)


def test_training_days_are_history_and_get_no_map(city, town):
    history = {event.hour for _, event in city.bus.events(HOURS) if event.backfill}
    assert history == set(town.train_days.hours())
    assert min(city.maps) == "2025-03-10T00:00:00Z"


def test_the_readme_subscriber_runs(city):
    [code] = [
        b
        for b in re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.S)
        if "KafkaConsumer" in b
    ]
    assert len(code.splitlines()) <= 10
    command = [sys.executable, "-u", "-c", code, city.settings.kafka, "town"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as subscriber:
        try:
            assert select.select([subscriber.stdout], [], [], 120)[0]
            line = subscriber.stdout.readline()
        finally:
            subscriber.kill()
    first = city.maps[city.received[0][0]]
    assert first["hour"] in line and str(max(first["street_values"])) in line


def test_subscribe_prints_and_saves_the_maps(city, cli, tmp_path):
    lines = cli("subscribe", "town", "--once", "--out", tmp_path, **city.addresses).stdout.splitlines()
    assert len(lines) == len(city.maps) and all(line.endswith("simulated") for line in lines)
    assert json.loads((tmp_path / "20250311T0800Z.json").read_text()) == city.maps["2025-03-11T08:00:00Z"]
    unknown = cli("subscribe", "atlantis", **city.addresses)
    assert unknown.returncode == 1 and "no topic pollution-map.atlantis.hourly" in unknown.stderr


def test_the_client_gives_typed_maps_and_a_geodataframe(city, town):
    with Client("town", city.settings.kafka) as client:
        assert list(client.maps(follow=False)) == town.maps
        assert list(client.maps(follow=False, last=3)) == town.maps[-3:]
        assert (client.map(), client.map("2025-03-10T08:00Z")) == (town.maps[-1], town.maps[8])
        streets = client.to_geodataframe(town.maps[8])
        with pytest.raises(InputError, match="no map of 2020-01-01T00:00:00Z"):
            client.map("2020-01-01T00:00Z")
    assert len(streets) == town.folder.city.graph.edge_count and streets.crs == "EPSG:4326"
    assert streets[streets.name == "Ring Road"].no2.mean() > 1.2 * streets.no2.median()


def test_a_program_that_leaves_its_subscription_unfinished_still_ends(city):
    script = (
        "import sys, streetair.client as c; m = c.Client('town', sys.argv[1]).maps(); print(next(m).city)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, city.settings.kafka], capture_output=True, timeout=100
    )
    assert done.stdout == b"town\n"


def test_alerts_mark_each_episode_once_and_in_order(city, town):
    over = []
    for m in town.maps:
        root = max((a**0.5 + b**0.5) / 2 for a, b in zip(m.street_lower, m.street_upper, strict=True))
        over.append(root**2 >= threshold(town) * (0.9 if over and over[-1] else 1))
    turns = [
        (m.hour, "started" if now else "ended")
        for m, now, was in zip(town.maps, over, [False, *over], strict=False)
        if now != was
    ]
    assert len(turns) >= 4
    with Client("town", city.settings.kafka) as client:
        city.until(lambda: len(list(client.alerts(follow=False))) >= len(turns), "the alerts")
        assert [(alert.hour, alert.state) for alert in client.alerts(follow=False)] == turns


def test_every_service_is_healthy_and_logs_json(city):
    for name, child in city.services.items():
        assert city.health(name) == "ok"
        lines = [json.loads(line) for line in child.log.read_text().splitlines()]
        assert (lines[0]["event"], lines[0]["service"], lines[0]["city"]) == ("started", name, "town")
    assert city.errors() == []


def test_every_metric_that_a_rule_or_the_dashboard_names_is_exported(city):
    text = "".join(
        (ROOT / "deploy" / f).read_text() for f in ("prometheus/alerts.yml", "grafana/dashboard.json")
    )
    named = set(re.findall(r"streetair_\w+", text))
    exported = set(re.findall(r"^(?:# TYPE )?(streetair_\w+)", "".join(map(city.exposition, SERVICES)), re.M))
    assert len(named) > 15 and named <= exported


def test_the_replay_ends_with_the_forecast_that_the_files_give(city, town):
    city.until(lambda: city.api("/forecast").is_success, "the forecast")
    forecast = town.forecast(town.hours[-1].hour)
    warning = forecast.warning(Thresholds.of(town.config.alert_rule(NO2, threshold(town))))
    expected = forecast.maps(town.version, warning)
    assert [message for _, message in city.bus.events(FORECAST)] == list(expected)


def test_the_metrics_tell_what_happened(city, town):
    city.until(
        lambda: city.metric("publisher", "map_hour_timestamp_seconds") == town.replay_days.end.timestamp()
    )
    assert city.metric("aggregator", "hours_total", complete="true") == 3 * 24
    assert city.metric("reconstructor", "model_info", model="fusion", version=town.version) == 1
    assert city.metric("reconstructor", "model_rmse_micrograms_per_cubic_meter") == town.bundle.accuracy.rmse
    assert (
        0 < city.metric("publisher", "live_rmse_micrograms_per_cubic_meter") < 3 * town.bundle.accuracy.rmse
    )
    assert city.metric("sensor_ingest", "source_hour_timestamp_seconds") == town.replay_days.end.timestamp()


@pytest.mark.skipif(not shutil.which("prometheus"), reason="needs prometheus on PATH")
def test_a_real_prometheus_scrapes_it_and_runs_the_dashboards_queries(city, tmp_path):
    config = yaml.safe_load((ROOT / "deploy/prometheus/prometheus.yml").read_text())
    assert config["scrape_configs"][0].pop("dns_sd_configs")[0]["names"] == list(SERVICES)
    config["scrape_configs"][0]["static_configs"] = [
        {"targets": [f"127.0.0.1:{c.port}" for c in city.services.values()]}
    ]
    config |= {
        "global": {"scrape_interval": "1s"},
        "rule_files": [str(ROOT / "deploy/prometheus/alerts.yml")],
    }
    (tmp_path / "prometheus.yml").write_text(yaml.safe_dump(config))
    with reserve_port() as holder:
        address = f"127.0.0.1:{holder.getsockname()[1]}"
        flags = [
            "--config.file=prometheus.yml",
            "--storage.tsdb.path=data",
            f"--web.listen-address={address}",
        ]

        def query(expression):
            reply = httpx.get(f"http://{address}/api/v1/query", params={"query": expression}, timeout=30)
            return reply.json()["data"]["result"] if reply.status_code == 200 else None

        with subprocess.Popen(["prometheus", *flags], cwd=tmp_path, stderr=subprocess.DEVNULL) as prometheus:
            try:
                city.until(lambda: len(query("streetair_heartbeat_timestamp_seconds") or ()) == len(SERVICES))
                panels = json.loads((ROOT / "deploy/grafana/dashboard.json").read_text())["panels"]
                results = {
                    p["title"]: [query(t["expr"].replace("$city", "town")) for t in p["targets"]]
                    for p in panels
                }
            finally:
                prometheus.kill()
    assert all(result is not None for each in results.values() for result in each)
    assert results["Model"][0][0]["metric"]["model"] == "fusion"


def test_a_second_city_shares_the_broker_and_redis(city, run, town, undisturbed, tmp_path):
    other = town.copy(tmp_path / "other", name="other")
    (other / "weather/weather.csv").unlink()
    shared = {"kafka": city.settings.kafka, "redis": city.settings.redis}
    second = run(other, name="other", replay="2025-03-10/2025-03-10", **shared)
    second.start()
    second.until_maps(24)
    assert all(m["city"] == "other" and m["inputs"]["missing"] == ["weather"] for m in second.maps.values())
    city.until(lambda: city.metric("publisher", "consumer_lag_events") == 0)
    assert city.maps == undisturbed and len(city.received) == len(undisturbed)
    assert list(city.bus.records(DEAD_LETTERS)) == []


def test_the_history_survives_a_restart_and_is_rebuilt_when_lost(city):
    def is_whole():
        return len(city.api("/hours").json()) == len(city.maps)

    city.until(is_whole)
    for is_lost in (False, True):
        city.stop("publisher")
        files = list(city.settings.state.glob("maps-town.sqlite*"))
        assert files
        for path in files if is_lost else ():
            os.truncate(path, 5000)
        city.services["publisher"].start()
        city.until(is_whole if is_lost else lambda: city.api("").is_success)
        assert is_whole()
        assert city.api("/maps/2025-03-11T08:00Z").json() == city.maps["2025-03-11T08:00:00Z"]


def test_sigterm_stops_each_service_cleanly(city):
    city.until(lambda: city.metric("publisher", "heartbeat_timestamp_seconds"))
    running = {name: child.process for name, child in city.services.items()}
    city.stop(*running)
    assert {name: process.returncode for name, process in running.items()} == dict.fromkeys(SERVICES, 0)
    assert all(json.loads(child.last_words())["event"] == "stopped" for child in city.services.values())
