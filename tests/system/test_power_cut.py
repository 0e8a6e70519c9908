"""The broker loses events that it had acknowledged, while Redis and the history remember them as sent."""

import json

import pytest
from kafka.admin import ConfigResource

from streetair.client import Client
from streetair.core.hours import HOUR
from streetair.events.topics import ALERTS, HOURLY, INDEX, topics_of
from streetair_services import SERVICES
from tests.system.harness import Run
from tests.system.live import MINUTE, live_city


def cut_the_power(city, lost):
    """``lost`` gives how many records each partition of a topic loses. Consumers' offsets stay as they were."""
    city.stop(*SERVICES)
    city.stop("broker")
    path = city.settings.state / "broker/kafka.json"
    log = json.loads(path.read_text())
    for name, topic in log["topics"]:
        for _, partition in topic["partitions"]:
            batches = partition["record_batches"]
            if gone := batches[max(len(batches) - lost(name), 0) :] if lost(name) else []:
                del batches[-len(gone) :]
                partition["high_watermark"] = gone[0][0]
    path.write_text(json.dumps(log))
    city.bus.close()
    city.start_servers()
    city.until(lambda: True)
    left = len(city.maps)
    for name in SERVICES:
        city.services[name].start()
    return left


@pytest.fixture(scope="module")
def replayed(town, tmp_path_factory):
    with Run(town.path, tmp_path_factory.mktemp("run"), embedded=True, alert_threshold=60) as city:
        city.start()
        city.until_whole(town.replay_days)
        yield city


@pytest.mark.parametrize(
    "losers",
    [("hourly", "alerts"), ("hourly", "index", "fields", "hours"), ("",)],
    ids=["the public topics", "all after the aggregator", "every topic"],
)
def test_a_lost_tail_heals(replayed, town, undisturbed, losers):
    def alerts():
        return {alert.key for _, alert in city.bus.events(ALERTS)}

    city = replayed
    city.until(lambda: len(list(city.bus.events(INDEX))) >= 48)
    before = alerts()
    left = cut_the_power(
        city, lambda name: (9 if "hourly" in name else 3) * any(word in name for word in losers)
    )
    assert left < len(undisturbed) and before
    city.until_equal(undisturbed)
    city.until(lambda: alerts() == before, "the same alerts")
    with Client("town", city.settings.kafka) as client:
        assert client.map().street_values == town.maps[-1].street_values


def test_a_lost_tail_heals_in_a_live_city(tmp_path):
    with live_city(tmp_path, 3, 90 * MINUTE, embedded=True) as city:
        city.pass_time(30 * HOUR)
        before = {
            hour: hourly["stations"] for hour, hourly in city.maps.items() if hourly["basis"] == "stations"
        }
        assert cut_the_power(city, lambda name: 5 * ("models" not in name and "archives" not in name)) < len(
            before
        )
        city.until_caught_up()
        measured = {h: [s["measured"] for s in city.maps[h]["stations"]] for h in before}
        assert measured == {hour: [s["measured"] for s in stations] for hour, stations in before.items()}


def test_a_lone_broker_is_told_to_flush_and_the_embedded_one_to_stay_small(replayed):
    names = topics_of("town", ())
    with replayed.bus.admin() as admin:
        found = admin.describe_configs([ConfigResource("TOPIC", name) for name in names])["topic"]
    assert [configs["flush.messages"]["value"] for configs in found.values()] == ["1"] * len(names)
    assert int(found[HOURLY.name("town")]["retention.bytes"]["value"]) < 90_000_000
