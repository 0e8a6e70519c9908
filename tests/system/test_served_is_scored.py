"""What the API gives where a station was taken out is what `evaluate` predicts for it. The tests follow on."""

import csv

import pytest
from msgspec.structs import replace

from streetair.events.topics import ARCHIVES
from tests.system.harness import Run

STATION = "S02"
PERIOD = {"from": "2025-03-10", "to": "2025-03-11"}


@pytest.fixture(scope="module")
def city(town, tmp_path_factory):
    path = town.copy(tmp_path_factory.mktemp("without") / "town")
    lines = (path / "stations.csv").read_text().splitlines(keepends=True)
    (path / "stations.csv").write_text("".join(line for line in lines if not line.startswith(STATION)))
    with Run(path, tmp_path_factory.mktemp("run")) as run:
        run.start()
        run.until_whole(town.replay_days)
        yield run


@pytest.fixture(scope="module")
def scored(town, cli, tmp_path_factory):
    path = tmp_path_factory.mktemp("scores") / "predictions.csv"
    cli("evaluate", town.path, "--models", "default", "--score", STATION, "--predictions", path)
    rows = csv.DictReader(path.read_text().splitlines())
    return {row["hour"]: [float(row[name]) for name in ("predicted", "lower", "upper")] for row in rows}


def served(city, town):
    def whole_series():
        series = city.api("/series", lon=lon, lat=lat, **PERIOD).json().get("series", [])
        return len(series) == 48 and series

    lon, lat = town.folder.stations.lonlat[town.folder.stations.ids.index(STATION)]
    return {
        hour["hour"]: [hour[name] for name in ("value", "lower", "upper")]
        for hour in city.until(whole_series)
    }


def test_the_series_equals_the_predictions(city, town, scored):
    series = served(city, town)
    assert len(scored) > 40 and STATION not in {s["station"] for s in city.maps[min(scored)]["stations"]}
    assert [series[hour] for hour in scored] == [
        pytest.approx(numbers, abs=0.011) for numbers in scored.values()
    ]


def test_old_hours_keep_their_model_through_a_promotion_an_emptied_redis_and_a_deleted_history(
    city, town, cli
):
    before, last = served(city, town), town.hours[-1]
    assert (
        cli(
            "train", "town", "--days", town.config.train, "--model", "kriging", "--force", **city.addresses
        ).returncode
        == 0
    )
    city.bus.send(replace(last, revision=2))
    city.until(lambda: city.maps[max(before)]["model"] == "kriging")
    city.stop(*city.services)
    city.store.redis.flushall()
    for path in city.settings.state.glob("maps-town.sqlite*"):
        path.unlink()
    city.services["publisher"].start()
    city.until(lambda: city.api("/maps/latest").json().get("model") == "kriging")
    after = served(city, town)
    assert after.pop(max(before))[1:] == [None, None]
    assert after == {hour: numbers for hour, numbers in before.items() if hour in after}
    assert len({part.id for _, part in city.bus.events(ARCHIVES)}) == 3, "two models, and one city for both"
