"""An evaluation as tables, JSON and CSV."""

import math
from collections.abc import Iterator

import msgspec
import numpy as np

from streetair.core.config import CityConfig
from streetair.core.spreadsheet import csv_bytes
from streetair.science.evaluation.run import Evaluation
from streetair.science.evaluation.scores import FAIRMODE_ALPHA, FAIRMODE_BETA, FAIRMODE_RV, FAIRMODE_UR
from streetair.science.models import model_named

Table = tuple[list[str], list[list[str]]]


def caveats(result: Evaluation, config: CityConfig) -> list[str]:
    """What must be said wherever these scores are shown."""
    said = ["The city is simulated: these scores say nothing of any real place."] if config.simulated else []
    if result.train.city.typical is not None and not any(result.train.conditions.frames):
        said.append(
            "One traffic frame stands in for every hour, so the traffic models' scores are not comparable with "
            "the paper's, which had three months of frames."
        )
    if "blue" in result.scores:
        said.append("blue sees the held-out station's past: it is a floor for the error, and draws no map.")
    if on_graph := [name for name in result.scores if model_named(name).graph_only]:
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
        "unit": "µg/m³",
        "station_hours": int(result.scored.sum()),
        "fairmode": {"ur": FAIRMODE_UR, "rv": FAIRMODE_RV, "alpha": FAIRMODE_ALPHA, "beta": FAIRMODE_BETA},
        "caveats": caveats(result, config),
        "models": result.scores,
    }
    return msgspec.json.format(msgspec.json.encode(document)).decode()


def predictions_csv(result: Evaluation) -> bytes:
    cells = np.nonzero(result.scored)
    hours = np.datetime_as_string(result.test.conditions.hours, unit="s", timezone="UTC")[cells[0]].tolist()
    stations = [result.test.city.stations.ids[s] for s in cells[1].tolist()]

    def rows() -> Iterator[list[object]]:
        yield ["hour", "station", "model", "observed", "predicted", "lower", "upper"]
        for name, p in result.predictions.items():
            layers = (result.test.no2, p.values, p.lower, p.upper)
            numbers = np.array(
                [np.full(len(hours), np.nan) if a is None else a[cells] for a in layers]
            ).round(4)
            for hour, station, row in zip(hours, stations, numbers.T.tolist(), strict=True):
                yield [hour, station, name, *("" if math.isnan(x) else x for x in row)]

    return csv_bytes(rows())
