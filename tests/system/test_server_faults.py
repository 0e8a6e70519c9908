"""The broker and Redis fail. Each test ends with every hour equal to an undisturbed run's."""

import json
import signal
import time

from streetair.events.topics import DEAD_LETTERS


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


def test_the_embedded_broker_killed(run, undisturbed):
    city = run(embedded=True)
    city.start()
    city.until_maps(3)
    city.servers["broker"].kill_group()
    city.until_equal(undisturbed)
    assert city.told[0].startswith("broker ended")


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
    errors = [line for child in city.services.values() for line in child.log.read_text().splitlines()]
    assert [line for line in errors if json.loads(line)["level"] == "error"] == []
