from dataclasses import replace

import numpy as np
import pytest
from msgspec.structs import replace as with_fields

from streetair.core.hours import DayRange
from streetair.science.models import MODELS
from streetair.science.training import promotion
from streetair.science.training.fitting import train
from streetair.science.training.promotion import Contender, judge


@pytest.fixture(scope="module")
def week(town):
    """Eight days, of which the first four are the town's training days."""
    return town.files.observations(DayRange(town.train_days.first, town.replay_days.last))


def contender(name, history):
    return Contender(train(MODELS[name], history), history)


def test_only_a_bundle_that_is_no_worse_is_promoted(town):
    average, fusion = contender("average", town.train), Contender(town.bundle, town.train)
    assert judge(fusion, average, town.train).promote
    assert judge(average, average, town.train).promote
    assert not judge(average, fusion, town.train).promote
    assert not judge(
        fusion._replace(bundle=replace(town.bundle, accuracy_json="null")), average, town.train
    ).promote


def test_it_sees_that_newer_data_help_and_that_older_do_not(week):
    # From the fifth day on, traffic is far cleaner: the stations differ a third as much as they did.
    level = np.nanmean(week.measured, axis=1, keepdims=True)
    changed = replace(
        week,
        measured=np.where(
            np.arange(len(week))[:, None] < 96, week.measured, level + (week.measured - level) / 3
        ),
    )
    old, new = (contender("fusion", changed.take(rows)) for rows in (slice(96), slice(96, None)))
    verdict = judge(new, old, changed)
    ours, theirs = (float(word) for word in verdict.reason.split() if "." in word)
    assert verdict.promote and ours < 0.8 * theirs
    assert not judge(old, new, changed).promote


@pytest.mark.parametrize("current_hours", [96, 170, 192])
def test_neither_side_is_fitted_to_an_hour_that_it_is_scored_on(week, monkeypatch, current_hours):
    def watched(model, earlier, recent, *rest):
        seen.append((len(earlier), earlier.conditions.hours[-1], recent.conditions.hours))
        return score(model, earlier, recent, *rest)

    seen, score = [], promotion.held_out_accuracy
    monkeypatch.setattr(promotion, "held_out_accuracy", watched)
    # The current bundle's days run on past the hour in which it was trained.
    judge(
        contender("average", week),
        contender("average", week.take(slice(current_hours)))._replace(observations=week),
        week,
    )
    (ours, our_last, test), (theirs, their_last, their_test) = seen
    assert (test == their_test).all() and test[-1] == week.conditions.hours[-1]
    assert our_last + 1 == test[0] and their_last < test[0]
    assert theirs == min(current_hours, ours) and (ours > theirs) == (current_hours == 96)


def test_a_bundle_whose_days_have_gone_does_not_serve_for_ever(week, town):
    erased = Contender(town.bundle, town.train.without(range(len(town.folder.stations))))
    assert judge(contender("fusion", week.take(slice(96, None))), erased, week).promote


@pytest.fixture(scope="module")
def older_and_newer(week):
    return contender("average", week.take(slice(96))), contender("average", week)


@pytest.mark.parametrize(
    ("is_newer", "is_same_model", "rmse", "promote"),
    [
        (True, True, 10.1, True),
        (True, True, 10.3, False),
        (False, True, 10.1, False),
        (True, False, 10.1, False),
        (True, True, None, False),
    ],
)
def test_a_near_tie_goes_to_the_same_model_with_newer_data(
    week, older_and_newer, monkeypatch, is_newer, is_same_model, rmse, promote
):
    current, candidate = older_and_newer if is_newer else reversed(older_and_newer)
    if not is_same_model:
        candidate = candidate._replace(bundle=replace(candidate.bundle, model=MODELS["kriging"].fit(week)))
    scores = iter(value and with_fields(current.bundle.accuracy, rmse=value) for value in (rmse, 10))
    monkeypatch.setattr(promotion, "held_out_accuracy", lambda *_: next(scores))
    assert judge(candidate, current, week).promote == promote


def test_a_bundle_of_another_set_up_or_with_no_score_gives_way_even_to_a_worse_one(town, older_and_newer):
    city = town.bundle.city
    moved = city.with_stations(replace(city.stations, lonlat=city.stations.lonlat + 0.001))
    for change in ({"city": moved}, {"accuracy_json": "null"}):
        current = Contender(replace(town.bundle, **change), town.train)
        assert judge(older_and_newer[0], current, town.train).promote


def test_nothing_is_promoted_without_readings_to_compare_on(week, older_and_newer):
    older, newer = older_and_newer
    assert not judge(newer, older, week.without(range(12))).promote


@pytest.mark.parametrize(("new_hours", "test_hours"), [(96, 48), (30, 15), (8, 24), (0, 24)])
def test_the_test_is_the_later_half_of_what_is_new_or_else_the_current_bundles_last_quarter(
    week, older_and_newer, new_hours, test_hours
):
    older, newer = older_and_newer
    latest = week.take(slice(96 + new_hours)).without(range(3, 12))
    assert f"last {test_hours} hours" in judge(newer._replace(observations=latest), older, latest).reason
