"""Writes the simulated city as an ordinary city folder."""

import json
import shutil
from collections.abc import Sequence
from datetime import date, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from streetair.core import hours as clock
from streetair.core.arrays import Array
from streetair.core.config import CityConfig
from streetair.core.hours import DayRange
from streetair.core.pollutants import NO2, POLLUTANTS
from streetair.inputs.folder.config_file import config_text
from streetair.inputs.folder.writing import whole, write_rows, write_table
from streetair.simulation.days import Days, live_through, wandering
from streetair.simulation.frames import Camera
from streetair.simulation.town import PROJECTION, Town, lay_out, park_outline

TIMEZONE = "Europe/Lisbon"
_COUNTERS = 8
_BEFORE_THE_LAST = {
    "stations.csv",
    "streets.geojson",
    "open_spaces.geojson",
    *POLLUTANTS,
    "weather",
    "traffic",
}


def simulate(
    path: Path,
    last_day: date,
    *,
    name: str = "demo",
    train_days: int = 7,
    replay_days: int = 2,
    rings: int = 20,
    seed: int = 0,
    pollutants: Sequence[str] = (NO2.key,),
) -> Days:
    """Equal arguments give equal files. What is returned knows the true field."""
    rng = np.random.default_rng(seed)
    replay = DayRange(last_day - timedelta(replay_days - 1), last_day)
    train = DayRange(replay.first - timedelta(train_days), replay.first - timedelta(1))
    hours = DayRange(train.first, last_day).hours()
    local = [hour.astimezone(ZoneInfo(TIMEZONE)) for hour in hours]
    town = lay_out(rng, rings)
    days = live_through(
        town, np.array([t.hour for t in local]), np.array([t.weekday() >= 5 for t in local]), rng
    )

    truth = days.concentrations(town.station_xy)
    own = dict(zip(truth, [rng, *rng.spawn(len(truth) - 1)], strict=True))  # so that NO2 is the same alone
    measured = {key: _measure(truth[key], own[key]) for key in truth}
    # As in real networks, most stations lack some pollutants, and hardly any by a road measures ozone.
    for n, key in enumerate(("pm25", "pm10")):
        measured[key][:, n::3] = np.nan
    measured["o3"][:, np.flatnonzero(np.equal(town.station_kinds, "traffic"))[1:]] = np.nan
    stations = _write_places(
        path / "stations.csv", "station", town.to_lonlat(town.station_xy), town.station_kinds
    )
    (path / "traffic/frames").mkdir(parents=True, exist_ok=True)
    _write_plan(path, town)
    for key in pollutants:
        write_table(path / key / f"{key}.csv", key, hours, stations, measured[key][..., None].round(1))
    write_table(path / "weather/weather.csv", "weather", hours, (), days.weather[:, None].round(1))

    counted = rng.choice(
        np.flatnonzero([s.tags["highway"] != "residential" for s in town.streets]), _COUNTERS
    )
    middles = town.to_lonlat(town.graph.xy[town.graph.edges[counted]].mean(axis=1))
    counters = _write_places(path / "traffic/counters.csv", "counter", middles, ("",) * _COUNTERS)
    load = days.load[:, counted]
    counts = np.dstack([rng.poisson(days.flow[:, counted]), 50 / (1 + load**4), np.full(load.shape, np.nan)])
    write_table(path / "traffic/counts/counts.csv", "counts", hours, counters, counts.round(1))

    camera = Camera(town)
    for hour, loads in zip(hours, days.load, strict=True):
        for minute in (15, 45) if hour in replay else (30,):
            frame = camera.frame(loads * np.exp(rng.normal(0, 0.06, len(loads))))
            (path / "traffic/frames" / f"{clock.file_stamp(hour.replace(minute=minute))}.png").write_bytes(
                frame
            )
    config = CityConfig(
        name=name, timezone=TIMEZONE, simulated=True, train=str(train), replay=str(replay), view=camera.view
    )
    with whole(path / "city.toml") as partial:  # last: it marks the folder whole
        partial.write_text(config_text(config))
    return days


def _measure(truth: Array, rng: np.random.Generator) -> Array:
    measured = truth * (1 + 0.06 * wandering(rng, truth.shape, 2)) + rng.normal(0, 1, truth.shape)
    return np.where(wandering(rng, truth.shape, 6) > 1.8, np.nan, measured)  # outages of a few hours


def clear_unfinished(path: Path) -> None:
    """Empty a folder in which a simulation was interrupted. The stations are written first, and tell it."""
    entries, stations = list(path.iterdir()), path / "stations.csv"
    names = {entry.name for entry in entries if not entry.name.startswith(".partial-")}
    is_ours = stations.is_file() and b",Simulated station 01," in stations.read_bytes()[:200]
    if not names or (is_ours and names <= _BEFORE_THE_LAST):
        for entry in sorted(entries, key=stations.__eq__):
            shutil.rmtree(entry) if entry.is_dir() else entry.unlink()


def _write_places(path: Path, heading: str, lonlat: Array, kinds: tuple[str, ...]) -> list[str]:
    ids = [f"{heading[0].upper()}{number:02}" for number in range(1, len(lonlat) + 1)]
    rows = [
        (code, f"Simulated {heading} {code[1:]}", lat, lon, kind)
        for code, (lon, lat), kind in zip(ids, lonlat.tolist(), kinds, strict=True)
    ]
    write_rows(path, (heading, "name", "lat", "lon", "kind"), rows)
    return ids


def _write_plan(path: Path, town: Town) -> None:
    def write(file: str, shape: str, parts: list[tuple[object, object]]) -> None:
        features = [
            {"type": "Feature", "properties": tags, "geometry": {"type": shape, "coordinates": coordinates}}
            for coordinates, tags in parts
        ]
        (path / file).write_text(json.dumps({"type": "FeatureCollection", "features": features}))

    write(
        "streets.geojson",
        "LineString",
        [(town.lonlat[[s.start, s.end]].tolist(), s.tags) for s in town.streets],
    )
    outlines = {
        kind: PROJECTION.to_lonlat(park_outline(scale)) for kind, scale in (("park", 1.0), ("water", 0.4))
    }
    write(
        "open_spaces.geojson",
        "Polygon",
        [([ring.round(6).tolist()], {"kind": k}) for k, ring in outlines.items()],
    )
