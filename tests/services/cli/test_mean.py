"""`map --mean` and `evaluate --samplers`, in a simulated city that has samplers and no station."""

import csv
import json
import shutil
from dataclasses import replace

import geopandas
import numpy as np
import pytest
import rasterio
import rasterio.warp
from PIL import Image

import streetair
from tests.town import sample, write_samples


@pytest.fixture(scope="module")
def folder(town, tmp_path_factory):
    path = town.copy(tmp_path_factory.mktemp("tubes") / "town")
    shutil.rmtree(path / "no2")
    (path / "stations.csv").unlink()
    write_samples(path / "samplers/spring.csv", sample(town, 40))
    return path


def test_the_mean_at_points_is_near_the_truth_and_is_that_of_python(town, folder, cli, tmp_path):
    truth = sample(town, 100, seed=1)
    write_samples(tmp_path / "points.csv", truth)
    done = cli(
        "map", folder, "--mean", town.train_days, "--at", tmp_path / "points.csv", "--out", tmp_path / "o.csv"
    )
    assert done.returncode == 0 and "any bias of the samplers" in done.stderr
    rows = list(csv.DictReader((tmp_path / "o.csv").read_text().splitlines()))
    values = np.array([float(row["value"]) for row in rows])
    assert [row["site"] for row in rows] == truth.site.tolist() and (
        values - truth.value
    ).std() < 0.6 * truth.value.std()
    in_python = streetair.open_city(folder, print).mean(str(town.train_days)).at(*truth.lonlat.T[::-1])
    assert in_python["value"].tolist() == values.tolist()


def test_every_format_has_the_same_numbers_and_says_what_they_are(town, folder, tmp_path):
    mean = streetair.open_city(folder, print).mean(str(town.train_days))
    for ending in ("json", "geojson", "parquet", "csv", "tif", "png"):
        mean.export(tmp_path / f"mean.{ending}")
    message = json.loads((tmp_path / "mean.json").read_text())
    assert (message["period"], message["basis"], message["sampler_sites"]) == (
        str(town.train_days),
        "samplers",
        40,
    )
    assert (np.diff([message[f"street_{end}"] for end in ("lower", "values", "upper")], axis=0) > 0).all()
    for table in (
        geopandas.read_file(tmp_path / "mean.geojson"),
        geopandas.read_parquet(tmp_path / "mean.parquet"),
        geopandas.read_file(tmp_path / "mean.csv"),
        mean.streets(),
    ):
        assert table["no2"].astype(float).tolist() == message["street_values"]
        assert set(table["period"]) == {message["period"]} and not {"hour", "band"} & set(table)
    with rasterio.open(tmp_path / "mean.tif") as raster:
        row, column = raster.height // 2, raster.width // 2
        [lon], [lat] = rasterio.warp.transform(raster.crs, 4326, *([axis] for axis in raster.xy(row, column)))
        assert raster.read()[:, row, column] == pytest.approx(mean.at(lat, lon).iloc[0].tolist(), abs=0.01)
    assert Image.open(tmp_path / "mean.png").width > 1000


def test_a_withdrawn_reading_is_not_in_a_mean_of_stations(town, tmp_path):
    path = town.copy(tmp_path / "town")
    (path / "withdrawn.csv").write_text(
        f"station,from,to\nS01,{town.train_days.first},{town.train_days.last}\n"
    )
    about = streetair.open_city(path).mean(str(town.train_days)).streets().attrs
    assert about["basis"] == "stations" and "S01" not in about["stations"]
    assert about["stations"]["S02"] == pytest.approx(np.nanmean(town.train.measured[:, 1]), rel=0.02)


def test_the_scores_the_predictions_and_the_report_agree(folder, cli, tmp_path):
    files = ["--predictions", tmp_path / "p.csv", "--report", tmp_path / "r.html"]
    score = json.loads(cli("evaluate", folder, "--samplers", "--known", 10, "--json", *files).stdout)
    observed, predicted = np.loadtxt(tmp_path / "p.csv", delimiter=",", skiprows=1, usecols=(2, 3)).T
    assert (score["known"], score["sites"], len(observed)) == (10, 40, 30 * score["draws"]) and score[
        "ratio"
    ] < 0.8
    assert np.sqrt(np.mean((observed - predicted) ** 2)) == pytest.approx(score["rmse"], abs=0.01)
    page = (tmp_path / "r.html").read_text()
    assert f"<td>{score['rmse']:.2f}</td>" in page and "simulated" in page


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("map --out m.csv", "one of --hour T and --mean"),
        ("map --out m.csv --mean 2020-01-01/2020-01-31", "the samples are of 2025-03-06/2025-03-09"),
        ("map --out m.csv --hour 2025-03-10T08:00Z", "hourly maps need stations"),
        ("up", "hourly maps need stations"),
        ("evaluate --known 5", "add --samplers"),
    ],
)
def test_a_mistake_is_one_line(folder, cli, arguments, words, tmp_path):
    command, *flags = arguments.replace("m.csv", str(tmp_path / "m.csv")).split()
    done = cli(command, folder, *flags)
    assert done.returncode == 1 and words in done.stderr and len(done.stderr.splitlines()) == 1


def test_a_stuck_sensors_days_are_not_in_a_mean_unless_no_station_moves(town, tmp_path):
    path = town.copy(tmp_path / "town")

    def station_means(reading):
        rows = (
            f"{hour:%Y-%m-%dT%H:%MZ},{code},{reading(code, t)}\n"
            for t, hour in enumerate(town.train_days.hours())
            for code in ("S01", "S02")
        )
        shutil.rmtree(path / "no2")
        (path / "no2").mkdir()
        (path / "no2/a.csv").write_text("hour,station,no2\n" + "".join(rows))
        return streetair.open_city(path).mean(str(town.train_days)).streets().attrs["stations"]

    sticks = station_means(lambda code, t: 150 if code == "S01" and t >= 48 else 20 + 10 * (t % 2))
    assert sticks == {"S01": 25, "S02": 25}
    assert station_means(lambda code, t: 30) == {"S01": 30, "S02": 30}


def test_a_mean_says_which_days_it_lacks(town, folder, tmp_path):
    def said(path, *ranges):
        warnings = []
        streetair.open_city(path, warnings.append).mean(*ranges)
        return " ".join(warnings)

    days, path = str(town.train_days), town.copy(tmp_path / "town")
    assert said(path, days) == ""
    assert "The stations cover only 4 of these 8 days" in said(path, "2025-03-02/2025-03-09")
    assert "The samples cover only 1 of these 365 days" in said(folder, "2025-03-09/2026-03-08")
    assert "2020-01-01/2020-01-31, so they add nothing" in said(path, days, "2020-01-01/2020-01-31")
    (path / "samplers").mkdir()
    (path / "samplers/may.csv").write_text("site,lat,lon,start,end,no2\n")
    assert "may.csv: it holds no sample" in said(path, days)


def test_stations_of_the_training_days_are_named_in_the_basis(town, tmp_path):
    path, tubes = town.copy(tmp_path / "town"), sample(town, 10)
    write_samples(path / "samplers/old.csv", replace(tubes, first=tubes.first - 365, last=tubes.last - 365))
    city = streetair.open_city(path, print)
    bases = [
        city.mean("2024-03-06/2024-03-09", train).streets().attrs["basis"]
        for train in (None, str(town.train_days))
    ]
    assert bases == ["samplers", "samplers and stations"]
