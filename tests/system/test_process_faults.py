"""Processes die, join and leave. Each test ends with every hour equal to an undisturbed run's."""

from streetair.core.pollutants import NO2
from streetair.events.topics import inputs_of
from streetair.runtime.bus import group_id
from streetair_services import SERVICES


def test_sigkill_of_each_service(run, undisturbed):
    city = run(pace_s=0.2)
    city.start()
    city.until(lambda: '"training"' in city.services["trainer"].log.read_text())
    city.kill("trainer")
    waves = [
        ("aggregator", "sensor_ingest", "count_ingest"),
        ("reconstructor", "capture", "forecaster"),
        ("publisher", "colour_extraction", "weather_ingest"),
    ]
    for wave in waves:
        city.until_maps(min(len(city.maps) + 3, len(undisturbed)))
        city.kill(*wave)
    city.until_equal(undisturbed)
    assert {message.split()[0] for message in city.told} == set(SERVICES)


def test_second_workers_join_share_the_work_and_leave(run, undisturbed):
    city, pairs = run(), ("aggregator", "reconstructor")
    held = "weather_ingest"  # each day is let through in turn, so that it meets a known set of workers

    def members(service):
        with city.bus.admin() as admin:
            [group] = admin.describe_groups([group_id(service, "town")]).values()
        return len(group["members"]) if group["group_state"] == "Stable" else 0

    city.start([service for service in SERVICES if service != held])
    city.add_service(held, replay="2025-03-10/2025-03-10")
    city.until_maps(5)
    for service in pairs:
        city.add_service(service, f"{service}-2")
    city.until(lambda: all(members(service) == 2 for service in pairs))
    city.stop(held)
    city.add_service(held, replay="2025-03-11/2025-03-11", pace_s=0.2)
    workers = [name for service in pairs for name in (service, f"{service}-2")]
    city.until(lambda: all(city.metric(name, "events_produced_total") > 0 for name in workers), "all to work")
    city.stop("aggregator-2")
    city.kill("reconstructor-2")
    del city.services["reconstructor-2"]
    city.until_equal(undisturbed)
    assert all(revision == 1 for _, revision in city.received)


def test_services_start_in_any_order_and_before_the_broker(run, undisturbed):
    city = run(embedded=True)
    late = ["sensor_ingest", "aggregator"]
    for service in reversed([service for service in SERVICES if service not in late]):
        city.add_service(service)
    city.until(lambda: all("waiting for a dependency" in c.log.read_text() for c in city.services.values()))
    city.start(late)
    city.until_equal(undisturbed)
    assert city.told == []


def test_a_silent_source_holds_up_no_map(run, undisturbed):
    city = run(grace_s=1)
    city.start([service for service in SERVICES if service not in ("sensor_ingest", "aggregator")])
    city.add_service("sensor_ingest", replay="2025-03-10/2025-03-10")  # and nothing of the day after
    # A short grace would cut off a source that is merely slow to start.
    city.until(
        lambda: all(len({record.key for record in city.bus.records(topic)}) >= 24 for topic in inputs_of(NO2))
    )
    city.add_service("aggregator")

    def are_out_without_stations():
        rest = [city.maps.get(hour) for hour in undisturbed if hour >= "2025-03-11"]
        return all(hourly and hourly["inputs"]["missing"] == ["stations"] for hourly in rest)

    city.until(are_out_without_stations)
    silent = city.maps["2025-03-11T08:00:00Z"]
    assert (silent["basis"], silent["inputs"]["complete"], silent["inputs"]["stations"]) == (
        "usual",
        False,
        [],
    )
    assert "not measurements" in silent["notes"][0]
    assert all(station["measured"] is None for station in silent["stations"])
    city.stop("sensor_ingest")
    city.add_service("sensor_ingest")
    city.until_equal(undisturbed)
    assert city.maps["2025-03-11T08:00:00Z"]["revision"] > silent["revision"]
