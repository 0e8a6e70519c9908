"""Fits a model to a history, and scores it on hours and stations that it has not seen."""

from collections.abc import Callable
from dataclasses import replace

import msgspec
import numpy as np

from streetair.core import hours as clock
from streetair.core.accuracy import Accuracy
from streetair.core.arrays import Array
from streetair.core.hours import DayRange
from streetair.core.observations import Observations
from streetair.errors import InputError
from streetair.science.evaluation.folds import hold_out, scorable, screened
from streetair.science.evaluation.scores import score
from streetair.science.forecast.forecaster import Forecaster
from streetair.science.models import Model
from streetair.science.models.average import Average
from streetair.science.models.paper_filter import filtered_city
from streetair.science.sensor_screening import FEWEST_TRAINING_HOURS
from streetair.science.traffic.levels import TrafficLevels
from streetair.science.training.bundle import Bundle

RECENT_SHARE = 0.25
MOST_RECENT_HOURS = 14 * 24
MOST_FOLDS = 20

OnFold = Callable[[], object]


def split(observations: Observations) -> tuple[Observations, Observations]:
    """The hours to fit to, and the recent ones to score on: the last quarter of those with readings."""
    rows = np.flatnonzero(np.isfinite(observations.measured).any(axis=1))
    recent = min(int(len(rows) * RECENT_SHARE), MOST_RECENT_HOURS)
    cut = rows[-recent] if recent else len(observations)
    return observations.take(slice(cut)), observations.take(slice(cut, None))


def screening_hours(earlier: Observations, whole: Observations) -> Observations:
    """The hours that screening is fitted to: the earlier ones, or all if those are too few to judge a sensor by."""
    hours = np.isfinite(earlier.measured).any(axis=1).sum()
    return earlier if hours >= 1.5 * FEWEST_TRAINING_HOURS else whole


def fold_groups(observations: Observations) -> Array:
    """(S,) the fold that leaves out each station. With many stations a fold leaves out several, which lie apart."""
    xy = observations.city.station_xy
    return np.asarray(np.argsort(np.lexsort((xy[:, 0], xy[:, 1] // 3000))) % MOST_FOLDS)


def held_out_accuracy(
    model: type[Model],
    earlier: Observations,
    recent: Observations,
    screening: Observations,
    on_fold: OnFold = lambda: None,
) -> Accuracy | None:
    """Leave-one-station-out scores on the readings that pass the screen. None if no station can be left out."""
    sound = screened(screening)[0].passed(recent)
    mask = scorable(sound, sound.reporting)
    stations = np.flatnonzero(mask.any(axis=0))
    if not len(stations) or len(earlier.reporting) < 2:
        return None
    # Each fold screens its own inputs: that screen has seen the held-out station.
    prediction = hold_out(model, earlier, recent, stations, on_fold, screening, fold_groups(recent))
    average = hold_out(Average, earlier, sound, stations).values
    result = score(recent, mask, prediction, average)
    hours = clock.from_array(recent.conditions.hours[mask.any(axis=1)])
    return Accuracy(
        rmse=round(result.rmse, 3),
        ratio_to_average=result.ratio and round(result.ratio, 3),
        coverage=result.coverage and round(result.coverage, 3),
        stations=len(stations),
        hours=len(hours),
        until=hours[-1],
    )


def train(
    model: type[Model], observations: Observations, paper_filter: bool = False, on_fold: OnFold = lambda: None
) -> Bundle:
    if not len(observations.reporting):
        raise InputError("no station has a reading in the training range; choose other days")
    if paper_filter:
        observations = replace(observations, city=filtered_city(observations))
    screen, sound = screened(observations)
    if not len(sound.reporting):
        raise InputError("every reading in the training range looks faulty; check that they are in µg/m³")
    fitted = model.fit(sound)
    earlier, recent = split(observations)
    accuracy = held_out_accuracy(model, earlier, recent, screening_hours(earlier, observations), on_fold)
    folds = _folds(model, earlier, recent) if accuracy else ()
    levels = TrafficLevels.of(observations)
    return Bundle(
        observations.city,
        fitted,
        folds,
        levels,
        screen,
        observations.days,
        msgspec.json.encode(accuracy).decode(),
        observations.pollutant.key,
        Forecaster.fit(sound),
    )


def _folds(model: type[Model], earlier: Observations, recent: Observations) -> tuple[Model, ...]:
    """For each station, the fit that it was scored with."""
    groups, earlier = fold_groups(earlier), replace(earlier, withheld_days=DayRange.parse(recent.days))
    fits = {
        group: model.fit_once(screened(earlier.without(np.flatnonzero(groups == group)))[1])
        for group in set(groups)
    }
    return tuple(fits[group] for group in groups)
