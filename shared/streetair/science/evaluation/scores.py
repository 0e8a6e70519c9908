"""How far predictions are from the readings, per station and overall. Errors are in µg/m³."""

from collections.abc import Iterable

import msgspec
import numpy as np

from streetair.core.arrays import Array
from streetair.core.observations import Observations
from streetair.science.models import Prediction


class StationScore(msgspec.Struct, frozen=True):
    hours: int
    rmse: float
    bias: float  # predicted less observed
    mae: float
    r: float | None
    ratio: float | None  # RMSE over the spatial average's
    mqi: float  # FAIRMODE's modelling quality indicator; 1 or less meets its objective
    coverage: float | None  # the share of readings inside the 90% interval


class ModelScore(msgspec.Struct, frozen=True):
    rmse: float  # the mean of the stations', like bias, mae and r
    ratio: float | None
    e_cv: float  # the paper's: the root mean square of the stations' RMSEs
    bias: float
    mae: float
    r: float | None
    coverage: float | None  # over all readings
    better_than_average: int  # at how many stations
    stations: dict[str, StationScore]


def score(test: Observations, scored: Array, prediction: Prediction, average: Array) -> ModelScore:
    """All arrays are (T, S). ``scored`` marks the station-hours that count, and ``average`` is the baseline."""
    ids, observed, (ur, rv, alpha, beta) = test.city.stations.ids, test.measured, test.pollutant.fairmode
    inside = None
    if prediction.lower is not None and prediction.upper is not None:
        inside = (prediction.lower <= observed) & (observed <= prediction.upper)
    stations, baselines = {}, []
    for s in np.flatnonzero(scored.any(axis=0)).tolist():
        rows = scored[:, s]
        truth, values = observed[rows, s], prediction.values[rows, s]
        error = values - truth
        baselines.append(_rms(average[rows, s] - truth))
        uncertainty = ur * np.sqrt((1 - alpha**2) * truth**2 + (alpha * rv) ** 2)
        stations[ids[s]] = StationScore(
            hours=int(rows.sum()),
            rmse=_rms(error),
            bias=float(error.mean()),
            mae=float(np.abs(error).mean()),
            r=float(np.corrcoef(values, truth)[0, 1]) if np.ptp(values) * np.ptp(truth) > 1e-12 else None,
            ratio=_ratio(_rms(error), baselines[-1]),
            mqi=_rms(error) / (beta * _rms(uncertainty)),
            coverage=None if inside is None else float(inside[rows, s].mean()),
        )
    each = stations.values()
    rmses = np.array([station.rmse for station in each])
    return ModelScore(
        rmse=float(rmses.mean()),
        ratio=_ratio(float(rmses.mean()), float(np.mean(baselines))),
        e_cv=_rms(rmses),
        bias=float(np.mean([station.bias for station in each])),
        mae=float(np.mean([station.mae for station in each])),
        r=_mean_of_known(station.r for station in each),
        coverage=None if inside is None else float(inside[scored].mean()),
        better_than_average=int((rmses < np.array(baselines) - 1e-9).sum()),
        stations=stations,
    )


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _ratio(error: float, baseline: float) -> float | None:
    return error / baseline if baseline > 0 else None


def _mean_of_known(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return float(np.mean(known)) if known else None
