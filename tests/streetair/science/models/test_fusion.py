from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from streetair.core.edge_pixels import EdgePixels
from streetair.science.evaluation.run import evaluate
from streetair.science.models import model_named
from streetair.science.models.fusion import Fusion
from streetair.science.models.fusion.mean_field import MeanField


@pytest.fixture(scope="module")
def model(town):
    return Fusion.fit_once(town.train)


def width(model, history, sites):
    p = model.predict(history, sites)
    return np.sqrt(p.upper) - np.sqrt(p.lower)


def test_it_is_the_default():
    assert model_named("default") is Fusion


def test_the_interval_brackets_the_value_and_holds_most_held_out_readings(model, town):
    p = model.predict(town.test, town.test.city.vertex_sites)
    assert ((p.lower >= 0) & (p.lower < p.values) & (p.values < p.upper)).all()
    assert 0.8 < evaluate(town.train, town.test, ["fusion"]).scores["fusion"].coverage < 0.98


def test_it_predicts_between_vertices(model, town):
    city, hour = town.test.city, town.test.take(slice(8, 9))
    kerb = city.graph.xy[city.graph.edges[city.graph.names.index("Ring Road"), 0]]
    outwards = kerb + np.outer((0, 20, 60, 200), kerb / np.hypot(*kerb))
    values = model.predict(hour, city.sites_at(outwards)).values[0]
    assert (np.diff(values) < 0).all() and values[0] > 1.5 * values[-1]
    assert model.predict(hour, city.sites_at(city.graph.xy[:5])).values == pytest.approx(
        model.predict(hour, city.vertex_sites).values[:, :5], rel=1e-5
    )


def test_the_interval_widens_far_from_stations_and_when_inputs_are_missing(model, town):
    city, hour = town.test.city, town.test.take(slice(8, 9))
    model = replace(
        model, corrections=replace(model.corrections, motorway_doubt=0, spread_with_level=0)
    )  # tested apart
    near, far = width(model, hour, city.sites_at(city.station_xy[7] + np.array([(10, 0), (9000, 0)])))[0]
    assert far > near
    whole, c = width(model, hour, city.vertex_sites).mean(), hour.conditions
    for lacking in (
        hour.without(range(2, 12)),
        replace(hour, conditions=replace(c, weather=c.weather * [1, np.nan, np.nan])),
        replace(hour, conditions=replace(c, frames=[()], counts=c.counts * np.nan)),
    ):
        assert width(model, lacking, city.vertex_sites).mean() > whole
    assert width(model, hour.without(range(12)), city.vertex_sites).mean() > 1.3 * whole


def test_the_wind_carries_the_citys_plume_downwind(model, town):
    hour = town.test.take(slice(8, 9)).without(range(12))
    south_west_north_east = hour.city.sites_at(3000.0 * np.array([(0, -1), (-1, 0), (0, 1), (1, 0)]))

    def with_wind_from(direction):
        windy = replace(hour, conditions=replace(hour.conditions, weather=np.array([(10, 5.0, direction)])))
        return model.predict(windy, south_west_north_east).values[0]

    values = np.array([with_wind_from(direction) for direction in (0, 90, 180, 270)])
    assert values.argmax(axis=0).tolist() == [0, 1, 2, 3] and values.argmin(axis=0).tolist() == [2, 3, 0, 1]


def test_one_misplaced_station_does_not_tilt_the_slope_and_no_slope_is_negative():
    rng = np.random.default_rng(0)
    xy, exposure = (
        rng.uniform(0, 9000, (14, 2)),
        np.column_stack([np.linspace(0, 3, 14), rng.uniform(1, 2, 14)]),
    )
    mean = 3 + exposure @ (0.7, 1.0) + rng.normal(0, 0.1, 14)
    wrong = mean + 3 * (np.arange(14) == 0)
    least_squares = np.polyfit(exposure[:, 0], wrong - exposure[:, 1], 1)[0]
    assert abs(MeanField.fit(xy, exposure, wrong).coefficients[1] - 0.7) < 0.4 * abs(least_squares - 0.7)
    assert MeanField.fit(xy, exposure, 9 - 2 * exposure[:, 0]).coefficients[1] == 0


def test_it_learns_how_much_more_a_street_adds_in_the_cold(town):
    """Of two cities that differ in that alone, each is mapped its own way, with no station to go by."""
    weather = town.train.conditions.weather.copy()
    is_cold = np.arange(len(weather)) // 3 % 2 == 0
    weather[:, 0] = np.where(is_cold, -5, 25)
    days = replace(town.train, conditions=replace(town.train.conditions, weather=weather))
    root = np.sqrt(days.measured)
    level = np.nanmean(root, axis=1, keepdims=True)

    def cold_over_warm_contrast(in_the_cold, in_the_warm):
        stretched = level + (root - level) * np.where(is_cold, in_the_cold, in_the_warm)[:, None]
        fitted = Fusion.fit(replace(days, measured=stretched**2))
        contrast = np.sqrt(fitted.predict(days.without(range(12)), days.city.station_sites).values).std(
            axis=1
        )
        return contrast[is_cold].mean() / contrast[~is_cold].mean()

    assert cold_over_warm_contrast(1.4, 0.6) > 2 * cold_over_warm_contrast(0.6, 1.4)


def test_the_intervals_width_follows_the_errors_that_the_stations_show(town):
    """Errors of one size, and rare large ones of the same variance, need very different 90% intervals."""
    rng, shape = np.random.default_rng(0), town.train.measured.shape
    signs = rng.choice([-1, 1], shape)

    def width_with(errors):
        return Fusion.fit(
            replace(town.train, measured=(np.sqrt(town.train.measured) + 4 + errors) ** 2)
        ).width

    assert width_with(signs * 5 * (rng.random(shape) < 0.04)) < 0.85 * width_with(signs)


def test_the_usual_day_keeps_to_the_local_clock_when_summer_time_begins(town):
    def in_paris(days, first):
        hours = np.datetime64(first, "h") + np.arange(len(days))
        return replace(days, conditions=replace(days.conditions, timezone="Europe/Paris", hours=hours))

    rush_at_7_utc = np.where(np.arange(len(town.train)) % 24 == 7, 150, 20.0)[:, None] * np.ones(12)
    fitted = Fusion.fit(in_paris(replace(town.train, measured=rush_at_7_utc), "2025-03-10"))
    summer = in_paris(town.train.take(slice(24)).without(range(12)), "2025-04-07")
    assert fitted.predict(summer, summer.city.station_sites).values.mean(axis=1).argmax() == 6


def mean_root(prediction):
    return (np.sqrt(prediction.lower) + np.sqrt(prediction.upper)) / 2


def test_the_value_is_the_mean_of_the_distribution_that_the_interval_describes(model, town):
    model = replace(
        model, corrections=replace(model.corrections, motorway_doubt=0, spread_with_level=0)
    )  # these act on the interval alone
    p = model.predict(town.test.take(slice(8, 9)).without(range(12)), town.test.city.station_sites)
    deviation = (np.sqrt(p.upper) - mean_root(p)) / model.width
    draws = norm.ppf(np.arange(0.0005, 1, 0.001)[:, None], mean_root(p), deviation) ** 2
    assert p.values[0] == pytest.approx(draws.mean(axis=0), rel=1e-3)


def test_a_jam_raises_its_own_street(model, town):
    hour, city = town.test.take(slice(8, 9)).without(range(12)), town.test.city
    edge = np.array([city.graph.names.index("Ring Road")])
    middle = city.sites_at(city.graph.points_along(edge, np.array([0.5])))

    def value(*pixels):
        frames = [(EdgePixels(edge, np.array([pixels])).pack(),)]
        return model.predict(replace(hour, conditions=replace(hour.conditions, frames=frames)), middle).values

    assert value(0, 0, 0, 999) > 1.02 * value(999, 0, 0, 0)


def test_one_counter_that_reports_is_live_traffic(model, town):
    conditions = town.test.take(slice(2)).conditions
    counts = np.full_like(conditions.counts, np.nan)
    counts[0, 0, 0] = 500
    terms = model.exposure.at_the_stations(replace(conditions, counts=counts, frames=[(), ()]))
    assert terms.missing.tolist() == [0, 1]


def test_it_recovers_a_city_that_follows_its_own_equation(model, town):
    """The street term grows with the level, each station has its own offset, and the noise is 0.05."""
    rng, terms = np.random.default_rng(0), model.exposure.at_the_stations(town.train.conditions)
    swing = np.sin(2 * np.pi * np.arange(len(town.train)) / 24)[:, None]
    street = 0.8 * terms.street + rng.normal(0, 0.3, 12)
    root = 4 + swing + street + 0.3 * swing * (street - street.mean()) + terms.city
    days = replace(town.train, measured=(root + rng.normal(0, 0.05, root.shape)) ** 2)
    fitted, sites = Fusion.fit(days), days.city.station_sites
    assert np.sqrt(fitted.hourly_anomaly.noise.mean()) < 0.15 and fitted.hourly_anomaly.variances[0] < 0.15
    assert np.abs(mean_root(fitted.predict(days, sites)) - root).mean() < 0.25
    usual = mean_root(fitted.predict(days.without(range(12)), sites))
    assert np.abs(usual - root).mean() < 0.25
    assert usual.mean(axis=1) == pytest.approx(root.mean(axis=1), abs=0.1)


def test_the_contrast_between_streets_follows_the_level_that_one_station_shows(model, town):
    terms = model.exposure.at_the_stations(town.train.conditions)
    swing = np.random.default_rng(0).uniform(-1, 1, (len(town.train), 1))
    root = 4 + swing + terms.street + 0.4 * swing * (terms.street - terms.street.mean()) + terms.city
    days = replace(town.train, measured=root**2)
    typical = np.abs(terms.street.mean(axis=0) - terms.street.mean()).argmin()
    alone = days.without(np.delete(np.arange(12), typical))
    found = mean_root(Fusion.fit(days).predict(alone, days.city.station_sites))
    growth, true = (np.polyfit(swing[:, 0], r.std(axis=1), 1)[0] for r in (found, root))
    assert growth == pytest.approx(true, rel=0.3)


def test_a_station_that_is_always_high_raises_its_place_even_when_it_is_silent(model, town):
    raised = (np.sqrt(town.train.measured) + 0.5 * (np.arange(12) == 7)) ** 2
    silent, sites = town.train.without(range(12)), town.train.city.station_sites
    before, after = (
        mean_root(fitted.predict(silent, sites)).mean(axis=0)
        for fitted in (model, Fusion.fit(replace(town.train, measured=raised)))
    )
    assert (after - before).argmax() == 7 and 0.05 < (after - before)[7] < 0.5


def test_a_station_that_is_new_since_training_corrects_the_map(town):
    fitted, hour = Fusion.fit(town.train.without(7)), town.test.take(slice(8, 9))

    def at_the_station(root):
        alone = replace(hour, measured=np.where(np.arange(12) == 7, root**2, np.nan)[None])
        return mean_root(fitted.predict(alone, hour.city.station_sites))[0, 7]

    assert 0.3 < (at_the_station(8) - at_the_station(6)) / 2 < 1


def test_a_station_that_the_prior_gets_wholly_wrong_does_not_set_everyones_width(town):
    wrong = (np.sqrt(town.train.measured) + 8 * (np.arange(12) == 7)) ** 2
    assert Fusion.fit(replace(town.train, measured=wrong).without(range(8, 12))).width < 2.5
