from dataclasses import replace

import numpy as np
import pytest

from streetair.errors import InputError
from streetair.science.evaluation.run import evaluate
from streetair.science.evaluation.scores import score
from streetair.science.models import MODELS, Prediction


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


def test_the_overall_scores_are_means_over_stations_and_a_flat_series_has_no_correlation(town):
    observed = np.array([(10, 10, 10), (20, 20, 20), (30, 30, 30.0)])
    predicted = np.array([(13, 10, 20), (23, 30, 20), (33, 20, 20.0)])
    hours, every = replace(town.test, measured=observed), np.ones((3, 3), bool)
    result = score(hours, every, Prediction(predicted, predicted - 5, predicted + 5), observed + 9)
    assert [s.r for s in result.stations.values()] == pytest.approx([1, 0.5, None])
    assert [s.coverage for s in result.stations.values()] == pytest.approx([1, 1 / 3, 1 / 3])
    assert (result.bias, result.mae, result.r) == pytest.approx((1, 49 / 9, 0.75))
    assert result.better_than_average == 3
    assert score(hours, every, Prediction(predicted), predicted).better_than_average == 0
    flat = score(hours, every, Prediction(np.full((3, 3), 20.0)), observed)
    assert (flat.r, flat.ratio, flat.coverage) == (None, None, None)


def test_the_yardsticks_are_not_screened_and_blue_keeps_the_stations_past(town):
    def predicted(name, train, test):
        result = evaluate(train, test, [MODELS[name]], scored=["S01"])
        return result.predictions[name].values[8, 0]

    hours = town.test.take(slice(9))
    spiked = replace(hours, measured=np.where(np.arange(12) == 3, 900, hours.measured))
    assert predicted("average", town.train, spiked) == pytest.approx(np.nanmean(spiked.measured[8, 1:]))
    dirtier = replace(town.train, measured=town.train.measured + 30 * (np.arange(12) == 0))
    assert predicted("blue", dirtier, hours) == pytest.approx(predicted("blue", town.train, hours) + 30)


def test_a_station_keeps_its_interval_when_the_others_are_not_scored(town):
    result = evaluate(town.train.take(slice(24)), town.test.take(slice(24)), ["fusion"], scored=["S01"])
    assert result.scores["fusion"].coverage is not None


def test_one_station_in_either_range_is_too_few(town):
    alone = range(1, 12)
    for train, test in ((town.train.without(alone), town.test), (town.train, town.test.without(alone))):
        with pytest.raises(InputError, match="needs two"):
            evaluate(train, test, ["average"])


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


def test_a_test_range_that_shares_one_hour_with_training_is_refused(town):
    with pytest.raises(InputError, match="overlaps"):
        evaluate(town.train.take(slice(49)), town.train.take(slice(48, None)), ["average"])
