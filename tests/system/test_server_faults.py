"""The broker and Redis fail. Each test ends with every hour equal to an undisturbed run's."""

import signal
import time

import pytest

from streetair.errors import InputError
from streetair.events.topics import DEAD_LETTERS, FIELDS, GEOMETRY
from streetair.runtime.broker_admin import configure_topics
from streetair_services.cli.local import processes
from tests.system.harness import PATIENCE_S


def test_the_broker_and_then_redis_restarted(run, undisturbed):
    city = run(embedded=True, pace_s=0.2)
    city.start()
    city.until_maps(3)
    # The embedded broker acknowledges, and loses, what it is sent while it stops. Kafka does not, so to stand in
    # for Kafka it is sent nothing in that moment.
    for child in city.services.values():
        child.process.send_signal(signal.SIGSTOP)
    city.stop("broker")
    for child in city.services.values():
        child.process.send_signal(signal.SIGCONT)
    time.sleep(3)
    city.servers["broker"].start()
    city.until_maps(12)
    city.servers["redis"].kill_group()
    city.stop("redis")
    city.until(lambda: city.health("aggregator") == "waiting")
    city.servers["redis"].start()
    city.until_equal(undisturbed)
    assert list(city.bus.events(DEAD_LETTERS)) == []


@pytest.mark.parametrize("is_kept", [True, False], ids=["with a state folder", "with none"])
def test_the_embedded_broker_killed(run, undisturbed, tmp_path, is_kept):
    city = run(embedded=True, is_kept=is_kept)
    city.start()
    city.until_maps(3)
    city.servers["broker"].kill_group()
    city.until_equal(undisturbed)
    assert city.told[0].startswith("broker ended")
    assert any(tmp_path.glob("*/broker/kafka.json")) == is_kept


def test_redis_emptied(run, town, undisturbed):
    city = run(pace_s=0.2)
    city.start()
    city.until_maps(3)
    # Hours are left open, and nobody has the model in memory.
    city.stop("weather_ingest", "reconstructor")
    city.until(lambda: city.metric("aggregator", "open_hours") >= 5)
    city.stop("sensor_ingest", "count_ingest")
    city.store.redis.flushall()
    city.services["reconstructor"].start()
    city.until(lambda: city.models.current() == town.version, "the same bundle again")
    city.until(lambda: city.services["aggregator"].log.read_text().count("state rebuilt") == 2)
    assert city.store.redis.keys(city.store.key("hours:inputs:*"))
    for source in ("weather_ingest", "sensor_ingest", "count_ingest"):
        city.services[source].start()
    city.until_equal(undisturbed)
    assert city.errors() == []


def has_only_json(child):
    return all(
        line.startswith("{") and "Traceback" not in line for line in child.log.read_text().splitlines()
    )


def test_a_long_redis_outage_is_waited_out_and_a_wrong_password_is_named(run, town):
    city = run(stall_s=6, model_wait_s=0)
    city.start(["reconstructor", "publisher"])
    city.bus.send(town.hours[0])
    city.until_maps(1)
    city.stop("redis")
    city.bus.send(town.hours[1])
    city.add_service("reconstructor", "second")  # which sets off a rebalance as soon as Redis is back
    city.until(lambda: city.metric("reconstructor", "dependency_retries_total") > 8)
    city.servers["redis"].start()
    city.until_maps(2)
    city.bus.send(town.hours[2])
    city.until_maps(3)
    assert city.told == []

    city.store.redis.config_set("requirepass", "s3cret")
    city.add_service("trainer", redis_password="guess")
    reply = city.until(lambda: (reply := city.health_reply("trainer")).status_code == 503 and reply)
    assert "Redis refused the login" in reply.json()["reason"]


def test_a_stop_while_kafka_is_down_is_clean(run):
    city = run(embedded=True, pace_s=0.3)
    city.start()
    city.until_maps(2)
    city.stop("broker")
    city.until(lambda: city.health("sensor_ingest") == "waiting")
    running = {name: child.process for name, child in city.services.items()}
    processes.stop(city.services.values(), patience_s=PATIENCE_S)
    assert {
        name: child.log.read_text() for name, child in city.services.items() if not has_only_json(child)
    } == {}
    assert {process.returncode for process in running.values()} == {0}


def test_a_cluster_with_a_small_message_limit_is_told_in_one_line(run, town):
    city = run(model_wait_s=0)
    city.start_servers()
    small = {"max.message.bytes": "3000"}
    configure_topics(city.bus, {topic.name("town"): small for topic in (GEOMETRY, FIELDS, DEAD_LETTERS)})
    publisher = city.add_service("publisher")
    with pytest.raises(
        InputError, match=r"more than pollution-map.town.geometry takes; raise its max.message.bytes"
    ):
        city.until(lambda: False)
    assert "Traceback" not in publisher.log.read_text()
    del city.services["publisher"]
    configure_topics(city.bus, {FIELDS.name("town"): {"max.message.bytes": "300"}})
    city.add_service("reconstructor")
    city.bus.send(town.hours[0])
    [(_, letter)] = city.until(lambda: list(city.bus.events(DEAD_LETTERS)))
    assert "raise its max.message.bytes" in letter.reason and letter.original is None
