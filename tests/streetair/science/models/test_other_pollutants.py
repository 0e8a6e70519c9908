"""Particles and ozone, on the simulated city, whose true fields are known."""

from dataclasses import replace

import numpy as np
import pytest

from streetair.core import archive
from streetair.core.observations import StationReadings
from streetair.errors import InputError
from streetair.science.estimation import estimate
from streetair.science.evaluation.folds import hold_out
from streetair.science.evaluation.run import evaluate
from streetair.science.models import Model, model_named
from streetair.science.models.ozone import Ozone
from streetair.science.models.particles import Particles
from streetair.science.sensor_screening import FAULTS
from streetair.science.training.fitting import train


def truth(town, key):
    return town.days.concentrations(town.folder.city.graph.xy)[key][len(town.train) :]


def rmse(values, true):
    return np.sqrt(np.mean((values - true) ** 2))


@pytest.mark.parametrize(("key", "ratio"), [("pm25", 1.01), ("pm10", 0.9), ("o3", 0.7)])
def test_the_default_is_nearer_the_true_field_than_the_average(full_town, key, ratio):
    town = full_town.of(key)
    model = archive.load(town.bundle.model_archive.data, Model)[0]
    value, lower, upper = estimate(model, town.test, town.test.city.vertex_sites)
    average, true = np.nanmean(town.test.measured, axis=1, keepdims=True), truth(town, key)
    assert rmse(value, true) < ratio * rmse(average, true)
    assert ((lower >= 0) & (lower <= value) & (value <= upper)).all()
    assert ((lower <= true) & (true <= upper)).mean() > 0.85


@pytest.mark.parametrize("key", ["pm25", "o3"])
def test_a_held_out_station_loses_its_other_pollutants_too(full_town, key):
    town = full_town.of(key)
    both = np.intersect1d(town.train.reporting, town.train.companion.reporting)

    def predicted(spoilt):
        def changed(hours):
            measured, recent = hours.beside.measured.copy(), hours.beside.recent.copy()
            measured[:, spoilt], recent[:, spoilt] = measured[:, spoilt] / 5, recent[:, spoilt] / 5
            return replace(hours, beside=StationReadings(measured, recent))

        histories = changed(town.train.take(slice(48))), changed(town.test.take(slice(12)))
        return hold_out(type(town.bundle.model), *histories, both[:1]).values[:, both[0]]

    honest, others = predicted([]), np.setdiff1d(town.train.companion.reporting, both[:1])
    assert np.array_equal(predicted(both[:1]), honest) and not np.allclose(predicted(others), honest)


@pytest.mark.parametrize("has_no2", [True, False])
def test_ozone_is_low_beside_roads_though_no_monitor_stands_by_one(full_town, has_no2):
    town = full_town.of("o3")
    by_a_road = np.equal(town.folder.stations.kinds, "traffic")

    def known(hours):
        return replace(hours.without_readings(by_a_road), beside=hours.beside if has_no2 else None)

    values = (
        Ozone.fit(known(town.train))
        .predict(known(town.test), town.test.city.vertex_sites)
        .values.mean(axis=0)
    )
    order, true = np.argsort(truth(town, "no2").mean(axis=0)), truth(town, "o3").mean(axis=0)
    dip, true_dip = (field[order[:100]].mean() - field[order[-20:]].mean() for field in (values, true))
    assert 0.35 * true_dip < dip < 1.5 * true_dip


def test_particles_keep_to_the_average_where_streets_explain_nothing(full_town):
    town, rng = full_town.of("pm10"), np.random.default_rng(3)
    count = len(town.folder.stations)
    makes = rng.normal(0, 1.5, count)

    def regional(hours):
        measured = (
            np.nanmean(hours.measured, axis=1, keepdims=True) + makes + rng.normal(0, 3, (len(hours), count))
        )
        return replace(hours, measured=measured, recent=hours.recent * np.nan)

    scores = evaluate(regional(town.train), regional(town.test), ["default", "fusion"]).scores
    assert scores["default"].ratio < 1.04 < scores["fusion"].ratio


def test_fine_particles_never_exceed_the_coarse_map_that_serves(full_town):
    fine, coarse = full_town.of("pm25"), full_town.of("pm10")
    other_fit, sites = train(Particles, coarse.test), fine.test.city.vertex_sites
    hours = replace(fine.test, measured=fine.test.measured * 2.3)
    for whole, bundle in ((coarse.bundle, fine.bundle), (other_fit, fine.bundle.under(other_fit))):
        top = estimate(whole.model, whole.screen.passed(coarse.test), sites)
        passed = hours.with_companion(bundle.screen.passed(hours).companion)
        own = estimate(bundle.model, passed, sites)
        assert (own <= top).all() and 0.1 < (own[0] == top[0]).mean() < 0.95
        assert ((own[1] <= own[0]) & (own[0] <= own[2])).all()


def test_smoke_is_not_held_under_the_usual_values_of_a_silent_pollutant(full_town):
    fine = full_town.of("pm25")
    smoke = replace(fine.test, measured=fine.test.measured + 200, beside=None)
    assert fine.bundle.model.predict(smoke, smoke.city.station_sites).values.min() > 150


def fault_of(town, readings):
    """What screening makes of one station whose last readings are these."""
    hour, station = town.test.take(slice(40, 41)), town.test.reporting[-1]
    measured, recent = hour.measured.copy(), hour.recent.copy()
    measured[0, station], recent[0, station, 24 - len(readings) :] = readings[-1], readings[:-1]
    return FAULTS[town.bundle.screen(replace(hour, measured=measured, recent=recent))[0, station]]


@pytest.mark.parametrize(
    ("key", "readings", "fault"),
    [
        ("no2", [600], "spike"),
        ("pm25", [600], ""),
        ("pm10", [300, 900, 2500, 4000], ""),
        ("pm25", [3500], "out_of_range"),
        ("pm10", [77] * 13, "stuck"),
        ("pm10", [0.02 + n / 1000 for n in range(9)], "wrong_unit"),
        ("o3", [600], "spike"),
        ("o3", [50] * 13, "stuck"),
    ],
)
def test_fireworks_and_dust_are_episodes_and_faults_are_still_faults(full_town, key, readings, fault):
    assert fault_of(full_town.of(key), readings) == fault


def test_ozone_may_run_out_all_night(full_town):
    town = full_town.of("o3")
    hour = town.test.take(slice(40, 41))
    gone = replace(hour, measured=hour.measured * 0, recent=hour.recent * 0)
    assert not town.bundle.screen(gone).any()


def test_a_model_of_another_pollutant_is_refused():
    with pytest.raises(InputError, match="no model 'ozone' for NO2"):
        model_named("ozone")
