"""An evaluation as tables, JSON and CSV."""

import math
from collections.abc import Iterator
from itertools import chain

import msgspec
import numpy as np

from streetair.core.arrays import Array
from streetair.core.config import CityConfig
from streetair.core.spreadsheet import csv_bytes
from streetair.science.evaluation.run import Evaluation

Table = tuple[list[str], list[list[str]]]
SIMULATED = "The city is simulated: these scores say nothing of any real place."


def caveats(result: Evaluation, config: CityConfig) -> list[str]:
    """What must be said wherever these scores are shown."""
    said = [SIMULATED] * config.simulated
    if result.train.city.typical is not None and not any(result.train.conditions.frames):
        said.append(
            "One traffic frame stands in for every hour, so the traffic models' scores are not comparable with "
            "the paper's, which had three months of frames."
        )
    if "blue" in result.scores:
        said.append("blue sees the held-out station's past: it is a floor for the error, and draws no map.")
    if on_graph := [name for name in result.scores if result.models[name].graph_only]:
        said.append(
            f"These have values at vertices only, and give a station its nearest vertex's: {', '.join(on_graph)}."
        )
    return said


def model_table(result: Evaluation) -> Table:
    headings = ["model", "RMSE", "ratio", "e_CV", "bias", "MAE", "r", "in 90% interval", "beats average at"]
    return headings, [
        [
            name,
            *map(cell, (s.rmse, s.ratio, s.e_cv, s.bias, s.mae, s.r)),
            cell(s.coverage, ".1%"),
            f"{s.better_than_average} of {len(s.stations)}",
        ]
        for name, s in result.scores.items()
    ]


def station_table(result: Evaluation) -> Table:
    headings = ["model", "station", "hours", "RMSE", "ratio", "bias", "MAE", "r", "MQI", "in 90% interval"]
    return headings, [
        [
            name,
            code,
            str(s.hours),
            *map(cell, (s.rmse, s.ratio, s.bias, s.mae, s.r, s.mqi)),
            cell(s.coverage, ".1%"),
        ]
        for name, score in result.scores.items()
        for code, s in score.stations.items()
    ]


def cell(value: float | None, spec: str = ".2f") -> str:
    return "–" if value is None else format(value, spec)


def as_json(result: Evaluation, config: CityConfig) -> str:
    document = {
        "city": config.name,
        "simulated": config.simulated,
        "train": result.train.days,
        "test": result.test.days,
        "unit": result.test.pollutant.unit,
        "station_hours": int(result.scored.sum()),
        "fairmode": result.test.pollutant.fairmode._asdict(),
        "caveats": caveats(result, config),
        "models": result.scores,
    }
    return msgspec.json.format(msgspec.json.encode(document)).decode()


NUMBERS = ("observed", "predicted", "lower", "upper")


def scored_numbers(result: Evaluation) -> Iterator[tuple[str, Array]]:
    """Each model's name, and its NUMBERS at the scored station-hours."""
    absent = np.full(result.scored.shape, np.nan)
    for name, found in result.predictions.items():
        layers = result.test.measured, found.values, found.lower, found.upper
        yield name, np.array([(absent if layer is None else layer)[result.scored] for layer in layers])


def predictions_csv(result: Evaluation) -> bytes:
    cells = np.nonzero(result.scored)
    hours = np.datetime_as_string(result.test.conditions.hours, unit="s", timezone="UTC")[cells[0]].tolist()
    stations = [result.test.city.stations.ids[s] for s in cells[1].tolist()]
    rows = (
        [hour, station, name, *("" if math.isnan(x) else x for x in row)]
        for name, numbers in scored_numbers(result)
        for hour, station, row in zip(hours, stations, numbers.round(4).T.tolist(), strict=True)
    )
    return csv_bytes(chain([["hour", "station", "model", *NUMBERS]], rows))
