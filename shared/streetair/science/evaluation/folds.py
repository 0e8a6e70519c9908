"""Predicts each station from the others, with a model that has never seen it."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from streetair.core.arrays import Array
from streetair.core.hours import DayRange
from streetair.core.observations import Observations
from streetair.science.estimation import estimate
from streetair.science.models import Model, Prediction
from streetair.science.models.average import Average
from streetair.science.sensor_screening import SensorScreen


def hold_out(
    model: type[Model],
    train: Observations,
    test: Observations,
    stations: Sequence[int] | Array,
    on_fold: Callable[[], object] = lambda: None,
    screening: Observations | None = None,
    groups: Array | None = None,
) -> Prediction:
    """(T, S) predictions for the test hours; NaN at stations that were not asked for.

    Each is what the services would give at that place if the station did not exist. Its readings are erased
    before either history is screened or fitted to, so nothing of them can reach a fit, a scaling, a mean or a
    distance. The two yardsticks are not screened: the plain average, and a benchmark, which also keeps the
    station's training record. ``screening`` is what the test hours' screen is fitted to, if not ``train``.

    Stations with the same number in ``groups`` are left out together. Samples that overlap the
    test days are erased too.
    """
    train = replace(train, withheld_days=DayRange.parse(test.days))

    def fold(unseen: Array) -> tuple[Model, Observations]:
        known, hours = train if model.benchmark_only else train.without(unseen), test.without(unseen)
        if not (model.benchmark_only or model is Average):
            screen, known = screened((screening or train).without(unseen))[0], screened(known)[1]
            hours = screen.passed(hours)
        fitted = model.fit_once(known)
        on_fold()
        return fitted, hours

    return predict_held_out(fold, test, stations, groups)


def screened(train: Observations) -> tuple[SensorScreen, Observations]:
    """The screen that is fitted to a history, and that history without the readings that it rejects."""

    screen = train.conditions.memo((SensorScreen, train.readings_digest), lambda: SensorScreen.fit(train))
    return screen, screen.passed(train)


def predict_held_out(
    fold: Callable[[Array], tuple[Model, Observations]],
    observations: Observations,
    stations: Sequence[int] | Array,
    groups: Array | None = None,
) -> Prediction:
    """``fold`` gives the model and the hours from which a group of stations is predicted.

    Without ``groups``, each station is a group of its own.
    """
    stations = np.asarray(stations, dtype=int)
    groups = np.arange(observations.measured.shape[1]) if groups is None else groups
    numbers = np.full((3, *observations.measured.shape), np.nan)
    for group in np.unique(groups[stations]):
        asked, unseen = stations[groups[stations] == group], np.flatnonzero(groups == group)
        numbers[..., asked] = estimate(*fold(unseen), observations.city.station_sites)[..., asked]
    return Prediction(*numbers) if np.isfinite(numbers[1]).any() else Prediction(numbers[0])


def scorable(observations: Observations, stations: Sequence[int] | Array) -> Array:
    """(T, S) the station-hours on which every model is scored: a reading, and another station to go by."""
    known = np.isfinite(observations.measured)
    return np.asarray(
        known & (known.sum(axis=1, keepdims=True) > 1) & np.isin(np.arange(known.shape[1]), stations)
    )
