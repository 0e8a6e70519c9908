"""One evaluation: several models, scored on the same station-hours."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from streetair.core.arrays import Array
from streetair.core.city.places import Places
from streetair.core.observations import Observations
from streetair.errors import InputError
from streetair.science.evaluation.folds import hold_out, scorable
from streetair.science.evaluation.scores import ModelScore, score
from streetair.science.models import Model, Prediction, model_named
from streetair.science.models.average import Average


@dataclass(frozen=True, eq=False)
class Evaluation:
    train: Observations
    test: Observations
    scored: Array  # (T, S) bool
    models: dict[str, type[Model]]
    predictions: dict[str, Prediction]
    scores: dict[str, ModelScore]


def evaluate(
    train: Observations,
    test: Observations,
    models: Sequence[str | type[Model]],
    inputs: Sequence[str] | None = None,
    scored: Sequence[str] | None = None,
    on_fold: Callable[[str, int], object] = lambda model, folds: None,
) -> Evaluation:
    """Score models by leave-one-station-out.

    ``inputs`` are the stations that the models may use, and ``scored`` those among them that are held out in
    turn; both default to all. ``on_fold`` is called with the model's name and its number of folds.
    """
    places = train.city.stations
    chosen = {
        m if isinstance(m, str) else m.name: model_named(m, pollutant=train.pollutant)
        if isinstance(m, str)
        else m
        for m in models
    }
    if np.isin(test.conditions.hours, train.conditions.hours).any():
        raise InputError(
            "the test range overlaps the training range; choose days that the models have not seen"
        )
    used = _numbers(places, inputs)
    unused = np.setdiff1d(np.arange(len(places)), used)
    asked = used if scored is None else _numbers(places, scored)
    if stray := [places.ids[s] for s in np.intersect1d(asked, unused)]:
        raise InputError(f"{stray[0]} is to be scored but is not among the stations; add it to --stations")
    train, test = train.without(unused), test.without(unused)
    mask = scorable(test, asked)
    stations = np.flatnonzero(mask.any(axis=0))
    if not len(stations) or len(train.reporting) < 2:
        raise InputError(
            "leaving a station out needs two that report together, in training and in the test; widen them"
        )

    baseline = hold_out(Average, train, test, stations).values
    predictions = {
        name: hold_out(model, train, test, stations, partial(on_fold, name, len(stations)))
        for name, model in chosen.items()
    }
    scores = {name: score(test, mask, p, baseline) for name, p in predictions.items()}
    return Evaluation(train, test, mask, chosen, predictions, scores)


def _numbers(places: Places, codes: Sequence[str] | None) -> Array:
    known = places.by_code()
    for code in codes or ():
        if code.casefold() not in known:
            raise InputError(f"stations.csv has no station {code!r}; choose from {', '.join(places.ids)}")
    return np.arange(len(places)) if codes is None else np.unique([known[code.casefold()] for code in codes])
