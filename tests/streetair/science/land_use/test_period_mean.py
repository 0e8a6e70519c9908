"""Means of a period, in the simulated city, whose true field is known."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from streetair.core.city.samples import Samples
from streetair.core.hours import DayRange
from streetair.science.land_use import means as measured_means
from streetair.science.land_use.period_mean import fit_city
from streetair.science.land_use.periods import DailyMeans, period_covariance
from tests.town import sample


@pytest.fixture(scope="module")
def truth(town):
    return sample(town, 300, seed=99)


def mapped(town, truth, *campaigns, with_stations=False):
    """(3, n) at the true sites."""
    city = replace(town.folder.city, samples=Samples.joined(campaigns) if campaigns else None)
    city.memo._results = town.folder.city.memo._results  # the streets are the same
    daily = town.files.daily_means()
    daily = daily if with_stations else daily._replace(values=daily.values * np.nan)
    return fit_city(city, daily, town.train_days).estimate(
        city, city.graph.projection.to_xy(truth.lonlat), town.train_days
    )


def error(numbers, truth):
    return np.sqrt(np.mean((numbers[0] - truth.value) ** 2)) / truth.value.std()


def test_ten_sites_beat_their_average_more_do_better_and_the_interval_narrows_and_holds(town, truth):
    few, many = (mapped(town, truth, sample(town, count)) for count in (10, 300))
    assert error(many, truth) < 0.75 * error(few, truth) < 0.75 * 0.7
    assert (many[2] - many[1]).mean() < 0.7 * (few[2] - few[1]).mean()
    assert 0.82 < ((many[1] <= truth.value) & (truth.value <= many[2])).mean() < 0.98


def test_stations_alone_give_a_mean(town, truth):
    assert error(mapped(town, truth, with_stations=True), truth) < 0.7


def test_a_spoilt_tube_hardly_moves_the_map(town, truth):
    tubes = sample(town, 40)
    spoilt = replace(tubes, value=tubes.value * np.where(np.arange(40) == 7, 8, 1))
    assert np.abs(mapped(town, truth, spoilt)[0] / mapped(town, truth, tubes)[0] - 1).mean() < 0.03


def test_stations_show_a_campaigns_bias(town, truth):
    tubes = sample(town, 80, factor=1.3)
    alone, anchored = (mapped(town, truth, tubes, with_stations=flag)[0].mean() for flag in (False, True))
    assert (alone, anchored) == pytest.approx((1.3 * truth.value.mean(), truth.value.mean()), rel=0.05)


def test_campaigns_that_disagree_are_both_inside_the_interval(town, truth):
    _, lower, upper = mapped(town, truth, sample(town, 60), sample(town, 60, seed=1, factor=1.5))
    assert ((lower < truth.value) & (1.5 * truth.value < upper)).mean() > 0.8


def test_tubes_of_a_dirtier_year_give_the_pattern_and_not_the_level(town, truth):
    old = sample(town, 200, seed=1, factor=1.6)
    old = replace(old, first=old.first - 2000, last=old.last - 2000)
    now = sample(town, 6)
    both = mapped(town, truth, replace(Samples.joined([old, now]), campaign=np.zeros(206, int)))
    assert both[0].mean() == pytest.approx(truth.value.mean(), rel=0.06)
    assert error(both, truth) < 0.8 * error(mapped(town, truth, now), truth)


def test_thousands_of_sites_are_thinned_with_little_loss(town, truth, monkeypatch):
    tubes = sample(town, 400)
    whole = error(mapped(town, truth, tubes), truth)
    monkeypatch.setattr(measured_means, "MOST_ROWS", 200)
    thinned = measured_means.Means.of_samples(town.folder.city, tubes, None, town.train_days).thinned()
    assert 100 < len(thinned.root) <= 200 and thinned.size.sum() == 400
    assert error(mapped(town, truth, tubes), truth) < 1.3 * whole


def test_the_stations_tell_how_a_period_differs_where_they_cover_it(town):
    days = np.datetime64("2025-01-01") + np.arange(30)
    values = np.outer(np.where(np.arange(30) < 10, 2, 1.0), (10, 30))
    values[:4, 1] = np.nan  # a gap in the dirty days must not make the station look clean
    daily, january = DailyMeans(days, values), DayRange(date(2025, 1, 1), date(2025, 1, 20))
    assert daily.within(january) == pytest.approx((15, 45), rel=0.03)
    tubes = replace(sample(town, 3), first=days[[0, 10, 25]], last=days[[9, 29, 25]] + [0, 0, 30])
    assert daily.ratios(tubes, january) == pytest.approx((0.75, 1.5, np.nan), rel=0.03, nan_ok=True)


def test_a_periods_level_is_the_mean_of_its_days():
    days = np.column_stack([np.arange(60.0), np.arange(1, 61.0)])
    daily, periods = period_covariance(days, days), np.array([(0, 28.0), (20, 60.0)])
    expected = [[daily[int(a) : int(b), int(c) : int(d)].mean() for c, d in periods] for a, b in periods]
    assert period_covariance(periods, periods) == pytest.approx(np.array(expected))
    assert np.ptp(np.diag(daily)) < 1e-6 and daily[0, 0] > daily[0, 5] > daily[0, 59] > 0
