"""`forecast` and `evaluate --forecast`."""

import json
import shutil
from datetime import date

import numpy as np
import pandas
import pytest

import streetair
from streetair.core.hours import DayRange
from streetair.core.pollutants import POLLUTANTS
from streetair.simulation.folder import simulate
from tests.town import Town, sample, write_samples

ISSUED = "2025-03-10T08:00:00Z"
pytestmark = pytest.mark.filterwarnings("ignore:There is no weather forecast", "ignore:This uses the weather")


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """Its past is longer than a forecast looks back, and it has no frames, which would only cost time."""
    path = tmp_path_factory.mktemp("town")
    days = simulate(
        path, date(2025, 3, 13), name="town", train_days=11, replay_days=4, rings=9, pollutants=POLLUTANTS
    )
    shutil.rmtree(path / "traffic/frames")
    return Town(path, days)


@pytest.fixture(scope="module")
def city(town):
    return streetair.open_city(town.path)


def change_later_rows(path, change):
    for table in [*path.glob("*/*.csv"), *path.glob("traffic/counts/*.csv")]:
        frame = pandas.read_csv(table)
        if "hour" in frame:
            is_later = pandas.to_datetime(frame["hour"], utc=True) > pandas.Timestamp(ISSUED)
            change(frame, is_later).to_csv(table, index=False)


@pytest.mark.parametrize("pollutant", ["no2", "o3"])
def test_removing_all_later_data_changes_no_forecast(town, cli, tmp_path, pollutant):
    whole, cut = town.copy(tmp_path / "whole"), town.copy(tmp_path / "cut")
    write_samples(
        whole / "samplers/later.csv", sample(town, 30, DayRange.parse("2025-03-11/2025-03-13"), factor=2)
    )
    change_later_rows(cut, lambda frame, is_later: frame[~is_later])
    found = []
    for path in (whole, cut):
        # Even the training days run on past the hour of issue.
        flags = "--train", "2025-03-01/2025-03-13", "--issued", ISSUED, "--pollutant", pollutant
        done = cli("forecast", path, *flags, "--out", path / "forecast.json")
        assert done.returncode == 0 and "no weather forecast" in done.stderr, done.stderr
        messages = json.loads((path / "forecast.json").read_text())
        found.append([m | {"model_version": None, "model_inputs": None} for m in messages])
    assert found[0] == found[1] and [m["lead_h"] for m in found[0]] == list(range(1, 49))
    assert (found[0][23]["issued"], found[0][23]["hour"]) == (ISSUED, "2025-03-11T08:00:00Z")


@pytest.mark.parametrize(("weather", "pollutant"), [("none", "no2"), ("noisy", "pm25"), ("observed", "o3")])
def test_what_is_scored_is_what_a_forecast_gives_at_the_station(town, cli, tmp_path, weather, pollutant):
    flags = "--weather", weather, "--pollutant", pollutant
    scored = cli(
        "evaluate",
        town.path,
        "--forecast",
        *flags,
        "--leads",
        "1,7,48",
        "--predictions",
        tmp_path / "p.csv",
        "--json",
    )
    assert scored.returncode == 0, scored.stderr
    (tmp_path / "sites.csv").write_text(
        (town.path / "stations.csv").read_text().replace("station,", "site,", 1)
    )
    cli(
        "forecast",
        town.path,
        *flags,
        "--issued",
        ISSUED,
        "--at",
        tmp_path / "sites.csv",
        "--out",
        tmp_path / "f.csv",
    )
    predictions, given = pandas.read_csv(tmp_path / "p.csv"), pandas.read_csv(tmp_path / "f.csv")
    assert list(given) == ["site", "hour", "lead_h", "value", "lower", "upper"] and len(given) == 48 * 12
    assert ",".join(predictions) == "issued,hour,lead_h,station,model,observed,predicted,lower,upper"
    own = predictions[predictions.model == "default"]
    both = own[own.issued == ISSUED].merge(
        given.rename(columns={"site": "station"}), on=["station", "hour", "lead_h"]
    )
    assert len(both) > 15
    assert both[["predicted", "lower_x", "upper_x"]].to_numpy() == pytest.approx(
        both[["value", "lower_y", "upper_y"]].to_numpy(), abs=0.011
    )
    document, last = json.loads(scored.stdout), own[own.lead_h == 48]
    assert document["weather"] == weather and ("upper bound" in scored.stderr) == (weather == "observed")
    assert document["leads"]["48"]["default"]["rmse"] == pytest.approx(
        np.sqrt(np.mean((last.predicted - last.observed) ** 2)), abs=0.01
    )


def test_a_held_out_station_gets_what_a_city_without_it_would_give_there(town, city, tmp_path):
    scored = city.evaluate_forecast(leads=[6], held_out=True).predictions
    scored = scored[scored.issued == pandas.Timestamp(ISSUED)]
    [row] = scored.query("model == 'default-held-out' and station == 'S03'").itertuples()
    path = town.copy(tmp_path / "town")
    (path / "withdrawn.csv").write_text("station,from,to\nS03,2025-01-01,2025-12-31\n")
    place = city.stations.loc["S03"]
    given = streetair.open_city(path).forecast(ISSUED).at(place.lat, place.lon).iloc[5]
    assert [row.predicted, row.lower, row.upper] == pytest.approx(
        given[["value", "lower", "upper"]].tolist(), abs=0.02
    )


def test_streets_keep_their_pattern_and_grow_less_sure_with_the_lead(city, town, tmp_path):
    fitted = city.fit()
    fitted.save(tmp_path / "bundle.zip")
    forecast = city.load(tmp_path / "bundle.zip").forecast(ISSUED)
    assert forecast.maps == fitted.forecast(ISSUED).maps
    soon, tomorrow, drawn = forecast.streets(1), forecast.streets(25), fitted.streets("2025-03-10T09:00Z")
    assert np.corrcoef(soon.no2, drawn.no2)[0, 1] > 0.95 and set(soon.basis) == {"forecast"}
    widths = [(np.sqrt(each.upper) - np.sqrt(each.lower)).mean() for each in (soon, tomorrow)]
    assert widths[0] < widths[1] and ((soon.lower <= soon.no2) & (soon.no2 <= soon.upper)).all()
    assert (tomorrow.issued[0], tomorrow.lead_h[0]) == (ISSUED, 25) and forecast.skill.notna().all(axis=None)
    with pytest.raises(streetair.InputError, match="fitted to hours after"):
        fitted.forecast("2025-03-09T12:00Z")


def test_fine_particles_stay_below_all_particles(city):
    fine, whole = (city.forecast(ISSUED, pollutant=key).maps[30] for key in ("pm25", "pm10"))
    assert (np.array(fine.street_values) <= np.array(whole.street_values)).all()


def test_every_street_and_lead_goes_into_one_table(town, cli, tmp_path):
    assert cli("forecast", town.path, "--issued", ISSUED, "--out", tmp_path / "all.csv").returncode == 0
    table = pandas.read_csv(tmp_path / "all.csv")
    assert len(table) == 48 * town.folder.graph.edge_count and table.hour.max() == "2025-03-12T08:00:00Z"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["forecast", "--issued", "2025-06-01T00:00Z"], "nothing to forecast from"),
        (["forecast", "--issued", "2025-01-01T00:00Z"], "training days begin after"),
        (["forecast", "--issued", ISSUED, "--weather", "sunny"], "choose from none, observed, noisy"),
        (["forecast", "--issued", ISSUED, "--model", "blue"], "blue"),
        (["evaluate", "--forecast", "--leads", "0,49"], "from 1 to 48"),
        (["evaluate", "--forecast", "--leads", "soon"], "whole hours"),
        (["evaluate", "--forecast", "--test", "2025-03-01/2025-03-02"], "after the training days"),
        (["evaluate", "--forecast", "--test", "2025-03-10/2025-03-10"], "no reading 24 hours after"),
        (["evaluate", "--held-out"], "add --forecast"),
    ],
)
def test_a_mistake_is_one_line(town, cli, tmp_path, arguments, words):
    command, *flags = arguments
    done = cli(command, town.path, *flags, *["--out", tmp_path / "f.json"] * (command == "forecast"))
    assert done.returncode == 1 and words in done.stderr and len(done.stderr.splitlines()) == 1, done.stderr


def test_a_month_of_berlin_is_no_worse_than_a_naive_forecast(data):
    scores = streetair.open_city(data / "cities/berlin", print).evaluate_forecast(
        "2023-03-02/2023-03-31", "2023-04-01/2023-04-30"
    )
    own = scores.leads.xs("default", level="model")
    assert (own.ratio < 1.02).all() and own.coverage.between(0.85, 0.95).all()
