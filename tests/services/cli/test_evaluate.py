import csv
import json
import math

import pytest

SCORED = "OPERA,BONAP,ELYS,PA07,PA13,PA18,BASCH,PA12,CELES,HAUS"


def test_json_predictions_and_report_agree_and_keep_text_as_text(town, cli, tmp_path):
    folder = town.copy(tmp_path / "town")
    for file in (folder / "stations.csv", folder / "no2/no2.csv"):
        file.write_text(file.read_text().replace("S01", "<img onerror=x>").replace("S02", "=1+1"))
    files = ["--predictions", tmp_path / "p.csv", "--report", tmp_path / "r.html"]
    done = cli("evaluate", folder, "--models", "average,default", "--json", *files)
    assert done.returncode == 0 and "simulated" in done.stderr
    scores = json.loads(done.stdout)["models"]
    rows = list(csv.DictReader((tmp_path / "p.csv").read_text().splitlines()))
    assert list(rows[0]) == ["hour", "station", "model", "observed", "predicted", "lower", "upper"]
    errors = [
        float(r["predicted"]) - float(r["observed"])
        for r in rows
        if (r["station"], r["model"]) == ("'=1+1", "default")
    ]
    assert math.hypot(*errors) / len(errors) ** 0.5 == pytest.approx(
        scores["default"]["stations"]["=1+1"]["rmse"], abs=1e-3
    )
    assert {r["lower"] == "" for r in rows if r["model"] == "average"} == {True}
    page = (tmp_path / "r.html").read_text()
    assert (
        page.count('<img src="data:image/png') == page.count("<img") == 3 and "&lt;img onerror=x&gt;" in page
    )
    assert "https:" not in page and "http:" not in page and "simulated" in page
    table = cli("evaluate", folder, "--models", "average,default").stdout
    assert f"{scores['default']['e_cv']:.2f}" in table and "<img onerror=x>" in table


def test_the_papers_protocol_on_paris(data, cli):
    days = ["--train", "2022-12-09/2023-02-27", "--test", "2023-02-28/2023-03-19"]
    stations = ["--stations", f"{SCORED},AUT,BP_EST,PA15L", "--score", SCORED]
    done = cli(
        "evaluate", data / "cities/paris", *days, *stations, "--models", "average,blue,fusion", "--json"
    )
    average, blue, fusion = json.loads(done.stdout)["models"].values()
    assert (round(average["rmse"], 2), round(average["stations"]["PA13"]["rmse"], 2)) == (9.13, 12.62)
    assert blue["rmse"] == pytest.approx(5.04, abs=0.03)
    assert fusion["ratio"] < 0.735 and fusion["better_than_average"] >= 8 and 0.85 < fusion["coverage"] < 0.95
    assert "One traffic frame" in done.stderr


def test_berlin(data, cli):
    days = ["--train", "2023-01-01/2023-03-31", "--test", "2023-04-01/2023-04-30"]
    done = cli("evaluate", data / "cities/berlin", *days, "--models", "fusion", "--json")
    fusion = json.loads(done.stdout)["models"]["fusion"]
    assert fusion["ratio"] <= 0.68 and 0.85 < fusion["coverage"] < 0.95
