"""The life of bundles, with the trainer, the reconstructor and the publisher running. The tests follow on."""

import itertools
import json
from dataclasses import replace as with_fields

import pytest
from msgspec.structs import replace

from streetair.events.merging import make_hour
from streetair.events.topics import MODELS
from tests.system.harness import Run

REVISIONS = itertools.count(1)
TRAIN = "2025-03-09/2025-03-09"


@pytest.fixture(scope="module")
def city(town, tmp_path_factory):
    with Run(town.path, tmp_path_factory.mktemp("run"), model_wait_s=0) as run:
        run.start(["reconstructor", "publisher"])
        yield run


def redrawn(city, town):
    revision = next(REVISIONS)
    city.bus.send(replace(town.hours[0], revision=revision))
    return city.until(lambda: next((m for m in city.maps.values() if m["revision"] == revision), None))


def point_at(city, version, data=None):
    if data:
        city.store.redis.hset(city.store.key("models:bundles"), version, data)
    city.store.redis.set(city.store.key("models:current"), version)


def test_with_no_model_the_map_is_the_average_and_says_so(city, town):
    hourly = redrawn(city, town)
    readings = [station["measured"] for station in hourly["stations"]]
    assert hourly["values"] == pytest.approx(
        [sum(readings) / len(readings)] * len(town.maps[0].values), abs=0.01
    )
    assert (hourly["model"], hourly["model_version"], hourly["lower"]) == ("average", None, None)
    assert "No model" in hourly["notes"][0]


def test_the_reconstructor_takes_a_new_bundle_without_a_restart(city, town):
    for hour in town.files.hours(town.train_days.hours()):
        city.bus.send(make_hour("town", hour.hour, [replace(part, backfill=True) for part in hour.inputs]))
    city.add_service("aggregator")
    city.add_service("trainer")
    city.until(city.models.current)
    assert redrawn(city, town)["values"] == town.maps[0].values
    assert city.told == []


def test_a_worse_bundle_is_kept_aside(city, town, cli):
    done = cli("train", "town", "--days", TRAIN, "--model", "average", **city.addresses)
    assert done.stdout.startswith("kept-aside") and "against" in done.stdout
    assert redrawn(city, town)["model_version"] == town.version


def test_a_forced_bundle_serves_until_it_is_rolled_back(city, town, cli):
    assert (
        cli("train", "town", "--days", TRAIN, "--model", "kriging", "--force", **city.addresses).returncode
        == 0
    )
    assert redrawn(city, town)["model"] == "kriging"
    listed = json.loads(cli("models", "town", "--rollback", "--json", **city.addresses).stdout)
    assert [bundle["model"] for bundle in listed["bundles"]] == ["fusion", "average", "kriging"]
    assert listed["current"] == redrawn(city, town)["model_version"] == town.version
    assert [notice.action for _, notice in city.bus.events(MODELS)] == [
        "promoted",
        "kept-aside",
        "promoted",
        "rolled-back",
    ]
    assert f"* {town.version}" in cli("models", "town", **city.addresses).stdout


def test_a_request_that_cannot_be_met_says_why(city, cli):
    done = cli("train", "town", "--days", "2020-01-01/2020-01-02", **city.addresses)
    assert done.returncode == 1 and "no station has a reading" in done.stderr
    assert "no bundle nothing" in cli("models", "town", "--use", "nothing", **city.addresses).stderr


def test_the_schedule_trains_again_and_promotes_a_better_bundle(city, town, cli):
    cli("train", "town", "--days", TRAIN, "--model", "average", "--force", **city.addresses)
    assert redrawn(city, town)["model"] == "average"
    city.stop("trainer")
    city.add_service("trainer", train_every_s=1)
    city.until(lambda: city.models.notices()[-1].model == "fusion")
    city.stop("trainer")
    assert redrawn(city, town)["model"] == "fusion"


def test_a_corrupt_bundle_or_one_for_other_streets_is_refused(city, town):
    graph = town.bundle.city.graph
    point_at(city, town.version)
    assert redrawn(city, town)["model_version"] == town.version
    moved = with_fields(
        town.bundle, city=with_fields(town.bundle.city, graph=with_fields(graph, xy=graph.xy + 50))
    )
    for data, version in [(town.bundle.dump()[0][:-2000], "cut"), moved.dump()]:
        point_at(city, version, data)
        assert redrawn(city, town)["values"] == town.maps[0].values
    assert city.metric("reconstructor", "bundles_refused_total") == 2
    city.stop("reconstructor")
    city.services["reconstructor"].start()
    assert redrawn(city, town)["model"] == "fusion"
