"""The broker and Redis fail. Each test ends with every hour equal to an undisturbed run's."""

import json

from streetair.events.topics import DEAD_LETTERS


def test_the_broker_restarted(run, undisturbed):
    city = run(embedded=True, pace_s=0.1)
    city.start()
    city.until_maps(10)
    city.stop("broker")
    city.until(lambda: city.health("sensor_ingest") == "waiting")
    city.servers["broker"].start()
    city.until_equal(undisturbed)
    assert list(city.bus.events(DEAD_LETTERS)) == []


def test_redis_restarted(run, undisturbed):
    city = run(pace_s=0.1)
    city.start()
    city.until_maps(10)
    city.servers["redis"].kill_group()
    city.stop("redis")
    city.until(lambda: city.health("aggregator") == "waiting")
    city.servers["redis"].start()
    city.until_equal(undisturbed)
    assert list(city.bus.events(DEAD_LETTERS)) == []
    assert city.told == []


def test_redis_emptied(run, town, undisturbed):
    city = run(pace_s=0.1)
    city.start()
    city.until_maps(10)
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
