from dataclasses import replace

import numpy as np
import pytest

from streetair.errors import InputError
from streetair.science.evaluation.run import evaluate
from streetair.science.evaluation.scores import score
from streetair.science.models import Prediction


def test_each_score_on_numbers_worked_by_hand(town):
    observed, predicted = np.array([(10, 20), (30, 40.0)]), np.array([(13, 24), (27, 44.0)])
    result = score(
        replace(town.test, measured=observed),
        np.ones((2, 2), bool),
        Prediction(predicted, predicted - 3, predicted + 3),
        observed + 3.5,
    )
    a, b = result.stations.values()
    assert (a.rmse, a.bias, a.mae, b.rmse, b.bias, b.coverage) == (3, 0, 3, 4, 4, 0)
    assert (result.rmse, result.ratio, result.coverage, result.better_than_average) == (3.5, 1, 0.5, 1)
    assert result.e_cv == pytest.approx(12.5**0.5) and a.r == pytest.approx(1)
    assert a.mqi == pytest.approx(3 / (2 * 0.24 * (0.96 * 500 + 40**2) ** 0.5))


def test_all_models_are_scored_on_the_same_station_hours(town):
    result = evaluate(town.train, town.test, ["average", "blue", "kriging"], ["S01", "s02", "S07"], ["S01"])
    others = np.isfinite(town.test.measured[:, [1, 6]]).any(axis=1) & np.isfinite(town.test.measured[:, 0])
    assert {s.stations["S01"].hours for s in result.scores.values()} == {others.sum()}
    assert result.predictions["average"].values[others, 0] == pytest.approx(
        np.nanmean(town.test.measured[others][:, [1, 6]], axis=1)
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"inputs": ["S01", "X"]}, "no station 'X'"),
        ({"inputs": ["S01", "S02"], "scored": ["S03"]}, "S03 is to be scored"),
        ({"inputs": ["S01"]}, "needs two"),
    ],
)
def test_a_bad_choice_of_stations_is_named(town, options, words):
    with pytest.raises(InputError, match=words):
        evaluate(town.train, town.test, ["average"], **options)


def test_a_test_range_that_was_trained_on_is_refused(town):
    with pytest.raises(InputError, match="overlaps"):
        evaluate(town.train, town.train.take(slice(-24, None)), ["average"])
