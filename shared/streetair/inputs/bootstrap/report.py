"""Says what a new city folder holds, what it lacks, and whether it can be mapped."""

from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from streetair.core.arrays import Array
from streetair.core.hours import DayRange
from streetair.core.readings import Kind
from streetair.errors import InputError
from streetair.events.statements import tabulate
from streetair.inputs.bootstrap.stations import ENOUGH_STATIONS
from streetair.inputs.folder.city_folder import CityFolder
from streetair.inputs.folder.replay import Replay
from streetair.science.models.average import Average
from streetair.science.training import fitting

_DAYS_WITHOUT_A_RANGE = 90
_MOST_NAMED = 8


class Report(NamedTuple):
    lines: list[str]
    hour: datetime | None  # a recent one that can be mapped
    obstacle: str = ""  # why there is none


def report_on(path: Path) -> Report:
    replay, lines = Replay(CityFolder(path)), list[str]()
    try:
        replay = replay.of(replay.folder.pollutants[0])
        train = replay.folder.config.train
        days = DayRange.parse(train) if train else replay.latest_days(_DAYS_WITHOUT_A_RANGE)
        if days is None:
            raise InputError(f"{path / 'city.toml'} has no train range, so no history was fetched; add one")
        lines = _describe(replay, days)
        # The cheapest model meets the same refusals as any other, so this verdict is the one that `map` gives.
        observations = replay.observations(days)
        fitting.train(Average, observations)
    except InputError as error:
        return Report(lines, None, str(error))
    reporting = np.isfinite(observations.measured).sum(axis=1)
    well_covered = np.flatnonzero(reporting >= np.median(reporting[reporting > 0]))
    return Report(lines, days.hours()[well_covered[-1]])


def _describe(replay: Replay, days: DayRange) -> list[str]:
    folder = replay.folder
    hourly = {pollutant.name: _present(replay, pollutant.key, days) for pollutant in folder.pollutants}
    readings = np.any(list(hourly.values()), axis=0)
    silent = [code for code, has in zip(folder.stations.ids, readings.sum(axis=0), strict=True) if not has]
    working = len(folder.stations) - len(silent)
    hourly["weather"] = _present(replay, "weather", days)
    if len(folder.counters):
        hourly["traffic counts"] = _present(replay, "counts", days)
    shares, missing = [], []
    for name, present in hourly.items():
        has_any = present.sum(axis=1) > 0
        shares.append(f"{name} {_percent(has_any)}")
        if not has_any.all():
            missing.append(f"{(~has_any).sum()} of {len(has_any)} hours of {name}")
    if silent:
        more = f" and {len(silent) - _MOST_NAMED} more" if len(silent) > _MOST_NAMED else ""
        missing.append(f"all readings of {', '.join(silent[:_MOST_NAMED])}{more}")
    layers = {"streets": "streets", "open spaces": "open_spaces", "buildings": "buildings"}
    missing += [name for name, stem in layers.items() if not any(folder.path.glob(f"{stem}.*"))]
    lines = [
        f"City:     {folder.config.name}, {folder.config.timezone}, {days}",
        f"Stations: {len(folder.stations)} found, {working} with readings, {_percent(readings)} of station-hours",
        f"Hours:    {', '.join(shares)}",
        f"Missing:  {'; '.join(missing) or 'nothing'}",
    ]
    if any(not present.any(axis=1).all() for present in hourly.values()):
        lines.append("Run the command again later to ask for the missing hours.")
    if 0 < working < ENOUGH_STATIONS:
        lines.append(
            f"With fewer than {ENOUGH_STATIONS} stations, a map says little about how streets differ."
        )
    return lines


def _present(replay: Replay, kind: Kind, days: DayRange) -> Array:
    """(hour, place): whether there is a value."""
    places = replay.folder.counters if kind == "counts" else replay.folder.stations
    grid = tabulate(kind, replay.tables(kind), places, days.start, len(days.hours()))
    return np.asarray(np.isfinite(grid).any(axis=2))


def _percent(present: Array) -> str:
    """Rounded down, so that 100% means that nothing is missing."""
    return f"{100 * int(present.sum()) // present.size}%"
