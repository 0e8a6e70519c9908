"""Predicts each station from the others, with a model that has never seen it."""

from collections.abc import Callable, Sequence

import numpy as np

from streetair.arrays import Array
from streetair.estimation import estimate
from streetair.faults import FaultScreen
from streetair.history import History
from streetair.models import Model, Prediction
from streetair.models.average import Average


def hold_out(
    model: type[Model],
    train: History,
    test: History,
    stations: Sequence[int] | Array,
    on_fold: Callable[[], object] = lambda: None,
    screening: History | None = None,
) -> Prediction:
    """(T, S) predictions for the test hours; NaN at stations that were not asked for.

    Each is what the services would give at that place if the station did not exist. Its readings are erased
    before either history is screened or fitted to, so nothing of them can reach a fit, a scaling, a mean or a
    distance. The two yardsticks are not screened: the plain average, and a benchmark, which also keeps the
    station's training record. ``screening`` is what the test hours' screen is fitted to, if not ``train``.
    """

    def fold(station: int) -> tuple[Model, History]:
        known, hours = train if model.benchmark_only else train.without(station), test.without(station)
        if not (model.benchmark_only or model is Average):
            screen, known = screened((screening or train).without(station))[0], screened(known)[1]
            hours = hours.without_readings(
                hours.conditions.memo((screen, hours.readings_digest), lambda: screen(hours) > 0)
            )
        fitted = model.fit_once(known)
        on_fold()
        return fitted, hours

    return predict_held_out(fold, test, stations)


def screened(train: History) -> tuple[FaultScreen, History]:
    """The screen that is fitted to a history, and that history without the readings that it rejects."""

    def fit() -> tuple[FaultScreen, Array]:
        screen = FaultScreen.fit(train)
        return screen, screen(train) > 0

    screen, is_faulty = train.conditions.memo((FaultScreen, train.readings_digest), fit)
    return screen, train.without_readings(is_faulty)


def predict_held_out(
    fold: Callable[[int], tuple[Model, History]], history: History, stations: Sequence[int] | Array
) -> Prediction:
    """``fold`` gives the model and the hours from which a station is predicted."""
    numbers = np.full((3, *history.no2.shape), np.nan)
    for station in map(int, stations):
        numbers[..., station] = estimate(*fold(station), history.city.station_sites)[..., station]
    return Prediction(*numbers) if np.isfinite(numbers[1]).any() else Prediction(numbers[0])


def scorable(history: History, stations: Sequence[int] | Array) -> Array:
    """(T, S) the station-hours on which every model is scored: a reading, and another station to go by."""
    known = np.isfinite(history.no2)
    return np.asarray(
        known & (known.sum(axis=1, keepdims=True) > 1) & np.isin(np.arange(known.shape[1]), stations)
    )
