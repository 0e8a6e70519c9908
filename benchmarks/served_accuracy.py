"""Scores what the API serves: `python -m benchmarks.served_accuracy PARIS BERLIN`.

Each station in turn is taken out of a copy of the folder. A model is trained on the rest, the test days' maps are
drawn and stored as the services do it, and `/series` is asked over HTTP for the place where the station stood.
"""

import os

from streetair.core.pollutants import NO2

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
import tempfile
from pathlib import Path

import httpx
import numpy as np

from benchmarks.batch import SCORED
from streetair.core.hours import DayRange
from streetair.inputs.folder.city_folder import CityFolder
from streetair.inputs.folder.replay import Replay
from streetair.inputs.folder.writing import write_rows
from streetair.maps.fields import draw
from streetair.maps.public import public_geometry, public_map
from streetair.science.evaluation.run import evaluate
from streetair.science.evaluation.scores import score
from streetair.science.models import Prediction, model_named
from streetair.science.training.fitting import train
from streetair_services.publisher.map_history import Bookmark, MapHistory
from streetair_services.publisher.web.served_city import ServedCity
from streetair_services.publisher.web.server import serving


def with_stations(folder, kept, path):
    path.mkdir()
    for entry in folder.path.iterdir():
        if entry.name != "stations.csv":
            (path / entry.name).symlink_to(entry.resolve())
    s = folder.stations
    rows = [(s.ids[i], s.aliases[i], *s.lonlat[i].tolist()) for i in kept]
    write_rows(path / "stations.csv", ("station", "alias", "lon", "lat"), rows)
    return CityFolder(path)


def series(folder, days, lon, lat):
    """(3, T) as the API gives it."""
    files, history = Replay(folder), MapHistory(folder.path / "maps.sqlite")
    bundle = train(model_named("default"), files.observations(days[0]))
    history.add_geometry(public_geometry(folder.city))
    for archive in (bundle.city_archive, bundle.model_archive):
        history.add_archive(archive.id, archive.data)
    for hour in files.hours(days[1].hours()):
        history.add(public_map(draw(hour, bundle, ""), folder.config, folder.city, NO2), Bookmark(0, 0))
    asked = {"lon": lon, "lat": lat, "from": str(days[1].first), "to": str(days[1].last)}
    with serving({folder.config.name: ServedCity(folder.config, {NO2: history})}, "127.0.0.1", 0) as port:
        url = f"http://127.0.0.1:{port}/v1/cities/{folder.config.name}/series"
        hours = httpx.get(url, params=asked, timeout=60).raise_for_status().json()["series"]
    return [[hour[name] for hour in hours] for name in ("value", "lower", "upper")]


def row(path, days, inputs=None, scored=None):
    folder, days = CityFolder(path), [*map(DayRange.parse, days)]
    result = evaluate(*map(Replay(folder).observations, days), ["fusion", "average"], inputs, scored)
    stations, served = folder.stations, np.full((3, *result.scored.shape), np.nan)
    used = [i for i, code in enumerate(stations.ids) if inputs is None or code in inputs]
    for station in np.flatnonzero(result.scored.any(axis=0)):
        with tempfile.TemporaryDirectory() as scratch:
            without = with_stations(folder, [i for i in used if i != station], Path(scratch, "city"))
            served[..., station] = series(without, days, *stations.lonlat[station])
    average = result.predictions["average"].values
    found = score(result.test, result.scored, Prediction(*served), average)
    gap = np.abs(served[0] - result.predictions["fusion"].values)[result.scored]
    return (
        f"| {folder.config.name} | {len(found.stations)} | {found.rmse:.2f} | {found.ratio:.3f} "
        f"| {found.bias:+.2f} | {found.coverage:.1%} | {gap.mean():.3f} |"
    )


if __name__ == "__main__":
    scored = SCORED.split(",")
    print("| City | Stations | RMSE | Ratio | Bias | In the interval | Mean distance from evaluate |")
    print("| --- " * 7 + "|")
    days = "2022-12-09/2023-02-27", "2023-02-28/2023-03-19"
    print(row(sys.argv[1], days, [*scored, "AUT", "BP_EST", "PA15L"], scored), flush=True)
    print(row(sys.argv[2], ("2023-01-01/2023-03-31", "2023-04-01/2023-04-30")))
