"""The Python interface, as a notebook uses it."""

import doctest
import importlib
import json
import re
import subprocess
import sys
from pathlib import Path

import geopandas
import networkx
import numpy as np
import osmnx
import pandas
import pytest

import streetair

TRAIN, TEST, EIGHT = "2025-03-06/2025-03-09", "2025-03-10/2025-03-13", "2025-03-10T08:00Z"
ROOT = Path(__file__).parents[3]


@pytest.fixture(scope="module")
def city(town):
    return streetair.open_city(town.path)


@pytest.fixture(scope="module")
def fitted(city):
    return city.fit(TRAIN)


@pytest.fixture(scope="module")
def lines(town):
    return geopandas.read_file(town.path / "streets.geojson")


@pytest.mark.parametrize(
    "module",
    [
        "",
        ".api.aqi",
        ".api.city",
        ".api.fitted",
        ".api.from_frames",
        ".api.means",
        ".api.own_models",
        ".api.scores",
    ],
)
def test_the_docstrings_examples_run(module, full_town, fitted, tmp_path, monkeypatch):
    (tmp_path / "town").symlink_to(full_town.path)
    city = streetair.open_city(full_town.path)
    monkeypatch.chdir(tmp_path)
    known = {"streetair": streetair, "geopandas": geopandas, "city": city, "fitted": fitted}
    result = doctest.testmod(importlib.import_module(f"streetair{module}"), globs=known)
    assert result.attempted and not result.failed


def test_importing_it_imports_nothing_heavy():
    code = "import sys, streetair; print(*{'numpy', 'pandas', 'kafka'} & set(sys.modules))"
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
        == "\n"
    )
    assert all(getattr(streetair, name) for name in dir(streetair)) and not hasattr(streetair, "opencity")


def test_it_gives_the_numbers_that_the_services_publish(town, fitted):
    assert fitted.map(pandas.Timestamp("2025-03-10 09:00", tz="Europe/Paris")) == town.maps[8]
    assert fitted.map(np.datetime64("2025-03-10T08")) == town.maps[8]
    assert fitted.streets(EIGHT)["no2"].tolist() == town.maps[8].street_values
    lon, lat = (pandas.Series(axis[50:52], ["school", "park"]) for axis in town.street_index.lonlat.T)
    day = fitted.at("2025-03-10/2025-03-10", lat, lon)
    assert day.xs("park", level="point")["upper"].tolist() == pytest.approx(
        [m.upper[51] for m in town.maps[:24]], abs=0.02
    )
    assert fitted.at(EIGHT, lat, lon).equals(day.loc[pandas.Timestamp(EIGHT)].rename_axis(None))


def test_readings_are_those_of_the_files(town, city):
    written = pandas.read_csv(town.path / "no2/no2.csv", parse_dates=["hour"]).pivot(
        index="hour", columns="station"
    )
    assert (
        np.array_equal(city.readings(), written, equal_nan=True)
        and (city.readings().index == written.index).all()
    )


def test_an_hour_with_no_station_is_not_passed_off_as_measured(fitted):
    with pytest.warns(UserWarning, match="No station reported in 1 of the hours"):
        fitted.at("2030-01-01T00:00Z", 45, -14)


def test_a_saved_model_gives_the_same_map_and_fits_no_other_streets(town, city, fitted, lines, tmp_path):
    fitted.save(tmp_path / "model.zip")
    assert city.load(tmp_path / "model.zip").map(EIGHT) == town.maps[8]
    other = streetair.make_city(lines[5:], city.stations, city.readings(), timezone="UTC")
    with pytest.raises(streetair.InputError, match="fitted to other streets"):
        other.load(tmp_path / "model.zip")
    with pytest.raises(streetair.InputError, match=r"stations\.csv: not a usable Bundle"):
        city.load(town.path / "stations.csv")


def as_graph(lines):
    graph = networkx.MultiDiGraph(crs="epsg:4326")
    for line, tags in zip(lines.geometry, lines.drop(columns="geometry").to_dict("records"), strict=True):
        ends = [hash(point) % 10**12 for point in line.coords]
        graph.add_nodes_from((node, {"x": x, "y": y}) for node, (x, y) in zip(ends, line.coords, strict=True))
        graph.add_edge(*ends, **{name: tag for name, tag in tags.items() if pandas.notna(tag)})
    return graph


def test_a_city_from_memory_equals_its_folder_in_every_form(town, city, lines, tmp_path):
    folder = town.copy(tmp_path / "bare")
    for part in ("traffic/counters.csv", "traffic/counts", "traffic/frames"):
        (folder / part).rename(tmp_path / part.replace("/", "-"))
    expected = streetair.open_city(folder).fit(TRAIN).at(EIGHT, [45.001, 45.004], [-14.002, -14.001])
    wide, weather = city.readings(), pandas.read_csv(folder / "weather/weather.csv", parse_dates=["hour"])
    long = wide.tz_convert("Asia/Tokyo").stack().rename("no2").reset_index()
    points = city.stations.drop(columns=["lat", "lon"]).to_crs(32628)
    for streets, stations, readings in (
        (lines.to_crs(32628), points, wide),
        (as_graph(lines), pandas.read_csv(folder / "stations.csv"), long),
        (osmnx.project_graph(as_graph(lines)), city.stations, long.set_index(["hour", "station"])),
    ):
        parks = geopandas.read_file(folder / "open_spaces.geojson")
        made = streetair.make_city(
            streets, stations, readings, timezone="Europe/Lisbon", weather=weather, open_spaces=parks
        )
        found = made.fit(TRAIN).at(EIGHT, [45.001, 45.004], [-14.002, -14.001])
        assert found.to_numpy() == pytest.approx(expected.to_numpy(), abs=0.1)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda a: {"readings": a["readings"].tz_localize(None)}, "readings: its hours have no time zone"),
        (lambda a: {"readings": a["readings"].reset_index(drop=True)}, "readings: it has no hours"),
        (
            lambda a: {"streets": a["streets"].set_crs(None, allow_override=True)},
            "streets: it has no coordinate system",
        ),
        (lambda a: {"streets": "paris"}, "neither an osmnx graph nor a GeoDataFrame"),
        (lambda a: {"stations": a["stations"].assign(lat=-14.0, lon=45.0)}, "stations.csv: station S01 is"),
        (lambda a: {"timezone": "Lisbon"}, "unknown timezone"),
    ],
)
def test_a_mistake_in_memory_is_named_at_once(city, lines, change, words):
    given = {"streets": lines, "stations": city.stations, "readings": city.readings(), "timezone": "UTC"}
    with pytest.raises(streetair.InputError, match=words) as raised:
        streetair.make_city(**given | change(given))
    assert "/streetair-" not in str(raised.value)


@pytest.mark.parametrize(
    ("lat", "lon", "words"),
    [([45, 45], [-14], "as many"), ([-14], [45], "point 0 is"), ([None], [1], "every point")],
)
def test_bad_points_are_refused(fitted, lat, lon, words):
    with pytest.raises(streetair.InputError, match=words):
        fitted.at(EIGHT, lat, lon)


class OwnAverage:
    seen = ()

    def fit(self, data):
        OwnAverage.seen += (set(data.readings),)
        self.margin = data.readings.std(axis=1).mean()

    def predict(self, data, points):
        assert list(data.stations.index) == list(data.readings) and len(data.weather) == len(data.readings)
        mean = np.outer(data.readings.mean(axis=1), np.ones(len(points)))
        return mean, mean - self.margin, mean + self.margin


def test_a_model_of_ones_own_is_scored_like_any_other_and_never_sees_the_held_out_station(city):
    scores = city.evaluate(TRAIN, TEST, [OwnAverage, "average"], score=["S01", "S05"])
    assert scores.models.loc["OwnAverage", "ratio"] == pytest.approx(1, abs=0.01)
    assert 0 < scores.models.loc["OwnAverage", "coverage"] < 1 and np.isnan(
        scores.models.loc["average", "coverage"]
    )
    assert [set(city.stations.index) - seen for seen in OwnAverage.seen[-2:]] == [{"S01"}, {"S05"}]
    errors = scores.predictions.query("station == 'S05' and model == 'average'").eval("predicted - observed")
    assert np.sqrt((errors**2).mean()) == pytest.approx(scores.stations.loc[("average", "S05"), "rmse"])
    assert (
        json.loads(scores.as_json())["models"]["OwnAverage"]["rmse"]
        == scores.models.loc["OwnAverage", "rmse"]
    )


def test_a_model_of_ones_own_draws_maps_and_says_why_it_cannot_be_saved(city, tmp_path):
    fitted = city.fit(TRAIN, OwnAverage())
    mean = city.readings().loc[pandas.Timestamp(EIGHT)].mean()
    assert fitted.streets(EIGHT)["no2"].tolist() == pytest.approx(
        [mean] * len(fitted.streets(EIGHT)), abs=0.01
    )
    with pytest.raises(streetair.InputError, match="your own class"):
        fitted.save(tmp_path / "own.zip")


def test_a_model_that_is_no_model_is_told_why(city):
    class Flat:
        def predict(self, data, points):
            return np.zeros(len(points))

    for models, words in (
        ([Flat], "hours by 12 points"),
        ([dict], "is no model"),
        ([Flat, Flat()], "two models"),
    ):
        with pytest.raises(streetair.InputError, match=words):
            city.evaluate(TRAIN, TEST, models)


def test_the_manuals_examples_run_on_paris(data, tmp_path, monkeypatch):
    (tmp_path / "paris").symlink_to(data / "cities/paris")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    first, own, *_ = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text("utf-8"), re.S)
    exec(first + own, names := {})
    assert 20 < names["fitted"].at("2023-03-01T08:00Z", 48.8566, 2.3522).value.item() < 80
    assert names["scores"].models.ratio["fusion"] < 0.755 < names["scores"].models.ratio["InverseDistance"]
    assert len([line for line in own.splitlines() if line]) <= 10
