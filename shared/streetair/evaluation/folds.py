"""Predicts each station from the others, with a model that has never seen it."""

from collections.abc import Callable, Sequence

import numpy as np

from streetair.arrays import Array
from streetair.history import History
from streetair.models import Model, Prediction


def hold_out(
    model: type[Model],
    train: History,
    test: History,
    stations: Sequence[int] | Array,
    on_fold: Callable[[], object] = lambda: None,
) -> Prediction:
    """(T, S) predictions for the test hours; NaN at stations that were not asked for.

    The held-out station's readings are erased before the model is given either history, so nothing of them can
    reach a fit, a scaling, a mean or a distance. Only a benchmark keeps the station's training record.
    """

    def fitted_without(station: int) -> Model:
        fitted = model.fit_once(train if model.benchmark_only else train.without(station))
        on_fold()
        return fitted

    return predict_each_without_itself(fitted_without, test, stations)


def predict_each_without_itself(
    model_for: Callable[[int], Model], history: History, stations: Sequence[int] | Array
) -> Prediction:
    values, lower, upper = np.full((3, *history.no2.shape), np.nan)
    for station in map(int, stations):
        fold = model_for(station).predict(history.without(station), history.city.station_sites)
        values[:, station] = fold.values[:, station]
        if fold.lower is not None and fold.upper is not None:
            lower[:, station], upper[:, station] = fold.lower[:, station], fold.upper[:, station]
    return Prediction(values, lower, upper) if np.isfinite(lower).any() else Prediction(values)


def scorable(history: History, stations: Sequence[int] | Array) -> Array:
    """(T, S) the station-hours on which every model is scored: a reading, and another station to go by."""
    known = np.isfinite(history.no2)
    return np.asarray(
        known & (known.sum(axis=1, keepdims=True) > 1) & np.isin(np.arange(known.shape[1]), stations)
    )
