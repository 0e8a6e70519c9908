"""What goes wrong around a service's work, with the servers running but no city."""

import contextlib
import time
from datetime import UTC, datetime, timedelta

import pytest
from kafka import KafkaConsumer

from streetair.core.hours import HOUR
from streetair.core.pollutants import NO2
from streetair.errors import InputError, UnavailableError
from streetair.events.deadlines import hours_to_open
from streetair.events.internal import ModelEvent
from streetair.events.topics import HOURS, inputs_of
from streetair.inputs.folder.city_folder import CityFolder
from streetair.runtime.model_store import ModelStore
from streetair.runtime.settings import Settings
from streetair.runtime.store import Store
from streetair.runtime.training_queue import TrainingQueue, TrainingRequest
from streetair.runtime.worker import Worker
from streetair_services.cli.local.processes import reserve_port
from streetair_services.trainer import training
from tests.system.harness import Run


@pytest.fixture(scope="module")
def city(town, tmp_path_factory):
    with Run(town.path, tmp_path_factory.mktemp("run"), model_wait_s=0) as run:
        run.start_servers()
        yield run


def test_end_offsets_span_topics_that_the_reader_has_not_met(city):
    list(city.bus.records(inputs_of(NO2)[0]))
    partitions = [(topic.pattern, 0) for topic in inputs_of(NO2)]
    assert city.bus.end_offsets(partitions) == dict.fromkeys(partitions, 0)


def test_a_partition_with_no_leader_is_an_outage_and_no_bad_event(city, monkeypatch):
    monkeypatch.setattr(KafkaConsumer, "end_offsets", lambda _, partitions: {}[partitions[0]])
    with pytest.raises(UnavailableError, match="no leader"):
        list(city.bus.records(HOURS))


def test_a_training_that_crashes_is_answered_and_not_tried_for_ever(city, monkeypatch):
    failures_seen = []

    def crash(*_):
        failures_seen.append(city.models.failure)
        raise MemoryError

    monkeypatch.setattr(training, "train", crash)
    service, request = (
        Worker("trainer", city.settings).services["town"],
        TrainingRequest(id="x", days="2025-03-09/2025-03-09"),
    )
    city.models.failure = "an earlier run's"
    TrainingQueue(city.store).request(request)
    with contextlib.closing(service.bus):
        trainer = training.Trainer(service, CityFolder(service.folder))
        for _ in range(3):
            trainer.turn()
    assert failures_seen == [None, "MemoryError()"]
    assert (TrainingQueue(city.store).answer_to(request), TrainingQueue(city.store).next_request()) == (
        "failed: MemoryError()",
        None,
    )


def test_after_the_streets_change_maps_wait_for_a_new_bundle(city):
    models = ModelStore(Store(city.settings, "elsewhere"), city.bus)
    facts = {"model": "fusion", "trained_on": "", "at": datetime.now(UTC), "reason": "", "accuracy": None}
    models.add(b"", ModelEvent(city="town", version="v", geometry="old", action="promoted", **facts))
    for geometry, is_settled in (("old", True), ("new", False)):
        models.geometry = geometry
        assert models.is_settled() == is_settled


def test_live_history_leaves_the_present_and_the_future_to_the_clock(city, town, tmp_path):
    config = town.copy(tmp_path / "live") / "city.toml"
    config.write_text(config.read_text().replace("replay =", "# replay ="))
    now_s, today = time.time(), datetime.now(UTC).date()
    days = f"{today - timedelta(1)}/{today}"
    service = Worker(
        "sensor_ingest", city.settings.model_copy(update={"city": config.parent, "train": days})
    ).services["town"]
    assert service.history[-1] + HOUR in hours_to_open(None, now_s) + hours_to_open(None, time.time())


@pytest.mark.parametrize("command", ["train", "models", "dead-letters"])
def test_a_misspelt_city_is_refused(city, cli, command):
    done = cli(command, "twon", **city.addresses)
    assert done.returncode == 1 and "knows no city 'twon'" in done.stderr


def test_a_service_that_still_waits_for_kafka_stops_cleanly(city):
    with reserve_port() as closed:
        child = city.add_service("trainer", kafka=f"127.0.0.1:{closed.getsockname()[1]}")
        process = child.process
        city.until(lambda: city.health("trainer"))
        city.stop("trainer")
    assert process.returncode == 0 and '"stopped"' in child.last_words()


def test_an_unknown_option_in_the_redis_address_is_one_line(city):
    with pytest.raises(InputError, match="STREETAIR_REDIS is not an address"):
        Store(Settings.load(redis=f"{city.settings.redis.get_secret_value()}?sslmode=off"), "town")


def test_up_does_not_wait_for_a_given_server(town, cli):
    with reserve_port() as closed:
        done = cli("up", town.path, "--redis", f"redis://127.0.0.1:{closed.getsockname()[1]}")
    assert done.returncode == 1 and "Redis does not answer" in done.stderr.splitlines()[-1]
