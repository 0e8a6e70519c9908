from dataclasses import replace

import numpy as np
import pytest

from streetair.core.city.samples import Samples
from streetair.science.evaluation.folds import hold_out
from streetair.science.models.fusion import Fusion
from streetair.science.models.fusion.mean_field import MeanField, variance_at
from streetair.science.training import fitting
from tests.town import sample


def with_samples(days, samples):
    return replace(days, city=replace(days.city, samples=samples), conditions=replace(days.conditions))


def test_samplers_sharpen_the_hourly_map(town):
    xy = town.folder.city.graph.projection.to_xy(sample(town, 200, seed=5).lonlat)
    truth = town.days.no2(xy)[len(town.train) :]

    def error(samples):
        train = with_samples(town.train, samples)
        values = (
            Fusion.fit(train).predict(replace(town.test, city=train.city), train.city.sites_at(xy)).values
        )
        return np.sqrt(np.mean((values - truth).mean(axis=0) ** 2))

    assert error(sample(town, 200, factor=1.2)) < 0.85 * error(None)


def test_no_sampler_stands_in_for_a_held_out_station_or_tells_of_the_test_days(town):
    tubes = sample(town, 40)
    beside = replace(sample(town, 1), lonlat=town.folder.stations.lonlat[:1], value=np.array([70.0]))
    later = sample(town, 40, town.replay_days, seed=1)

    def predicted(*campaigns):
        train = with_samples(town.train, Samples.joined(campaigns))
        return hold_out(
            Fusion, train, replace(town.test, city=train.city, conditions=replace(town.test.conditions)), [0]
        ).values[:, 0]

    assert predicted(tubes, beside, later) == pytest.approx(predicted(tubes))


def test_the_interval_is_narrower_in_clean_hours_and_wider_beside_a_motorway(town):
    model, hour = Fusion.fit_once(town.train), town.test.take(slice(8, 9))
    plain = replace(model, corrections=replace(model.corrections, spread_with_level=0, motorway_doubt=0))
    graph = hour.city.graph
    sites = hour.city.sites_at(np.array([graph.xy[graph.edges[graph.names.index("Ring Road"), 0]], (0, 0)]))

    def widening(factor):
        scaled = replace(
            hour, measured=hour.measured * factor * model.mean_field.level**2 / np.nanmean(hour.measured)
        )
        ours, theirs = (
            np.sqrt(p.upper) - np.sqrt(p.lower) for p in (m.predict(scaled, sites) for m in (model, plain))
        )
        return (ours / theirs)[0]

    assert widening(0.4)[1] < 0.9 and widening(2)[1] > 1.1 and widening(1)[0] > 1.3 * widening(1)[1]


def test_leaving_a_station_out_in_closed_form_agrees_with_fitting_without_it():
    rng = np.random.default_rng(0)
    xy, exposure = rng.uniform(0, 9000, (40, 2)), rng.uniform(0, 3, (40, 3))
    mean = 3 + exposure @ (0.7, 1.0, 0.5) + rng.normal(0, 0.3, 40)
    error, variance = MeanField.fit(xy, exposure, mean).left_out()
    for i in range(0, 40, 5):
        others = MeanField.fit(*(np.delete(part, i, axis=0) for part in (xy, exposure, mean)))
        pattern, (street, city) = others.at(xy[[i]], exposure[[i], 2:]), exposure[i, :2]
        assert error[i] == pytest.approx(
            mean[i] - others.coefficients[:3] @ (1, street, city) - pattern.mean[0], abs=0.04
        )
        assert variance[i] == pytest.approx(variance_at(*pattern[1:], street, city)[0], rel=0.15)


def test_with_many_stations_folds_are_shared_and_none_has_seen_its_stations(town, monkeypatch):
    monkeypatch.setattr(fitting, "MOST_FOLDS", 4)
    bundle = fitting.train(Fusion, town.train.take(slice(None)))
    assert len({id(fold) for fold in bundle.folds}) == 4 and bundle.accuracy.stations == 12
    assert all(
        station not in fold.fitted and len(fold.fitted) == 9 for station, fold in enumerate(bundle.folds)
    )
