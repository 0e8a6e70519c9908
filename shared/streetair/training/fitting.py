"""Fits a model to a history, and scores it on hours and stations that it has not seen."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from streetair import hours as clock
from streetair.errors import InputError
from streetair.evaluation.folds import hold_out, scorable, screened
from streetair.evaluation.scores import score
from streetair.events.base import encode
from streetair.events.outputs import Accuracy
from streetair.faults import FEWEST_TRAINING_HOURS
from streetair.history import History
from streetair.models import Model
from streetair.models.average import Average
from streetair.models.paper_filter import filtered_city
from streetair.traffic.levels import TrafficLevels
from streetair.training.bundle import Bundle

RECENT_SHARE = 0.25
MOST_RECENT_HOURS = 14 * 24

OnFold = Callable[[], object]


def split(history: History) -> tuple[History, History]:
    """The hours to fit to, and the recent ones to score on: the last quarter of those with readings."""
    rows = np.flatnonzero(np.isfinite(history.no2).any(axis=1))
    recent = min(int(len(rows) * RECENT_SHARE), MOST_RECENT_HOURS)
    cut = rows[-recent] if recent else len(history)
    return history.take(slice(cut)), history.take(slice(cut, None))


def screening_hours(earlier: History, whole: History) -> History:
    """What the screens for the recent hours are fitted to. With too short a past they would judge nothing."""
    hours = np.isfinite(earlier.no2).any(axis=1).sum()
    return earlier if hours >= 1.5 * FEWEST_TRAINING_HOURS else whole


def held_out_accuracy(
    model: type[Model], earlier: History, recent: History, screening: History, on_fold: OnFold = lambda: None
) -> Accuracy | None:
    """Against the readings that pass the screen. None if no station can be left out."""
    sound = recent.without_readings(screened(screening)[0](recent) > 0)
    mask = scorable(sound, sound.reporting)
    stations = np.flatnonzero(mask.any(axis=0))
    if not len(stations) or len(earlier.reporting) < 2:
        return None
    # Each fold screens its own inputs: that screen has seen the held-out station.
    prediction = hold_out(model, earlier, recent, stations, on_fold, screening)
    average = hold_out(Average, earlier, sound, stations).values
    result = score(recent.city.stations.ids, recent.no2, mask, prediction, average)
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
    model: type[Model], history: History, paper_filter: bool = False, on_fold: OnFold = lambda: None
) -> Bundle:
    if not len(history.reporting):
        raise InputError("no station has a reading in the training range; choose other days")
    if paper_filter:
        history = replace(history, city=filtered_city(history))
    screen, sound = screened(history)
    if not len(sound.reporting):
        raise InputError("every reading in the training range looks faulty; check that they are in µg/m³")
    fitted = model.fit(sound)
    earlier, recent = split(history)
    accuracy = held_out_accuracy(model, earlier, recent, screening_hours(earlier, history), on_fold)
    folds = (
        tuple(model.fit_once(screened(earlier.without(s))[1]) for s in range(len(history.city.stations)))
        if accuracy
        else ()
    )
    levels = TrafficLevels.of(history)
    return Bundle(
        history.city,
        fitted,
        folds,
        levels,
        screen,
        history.days,
        encode(accuracy).decode(),
    )
