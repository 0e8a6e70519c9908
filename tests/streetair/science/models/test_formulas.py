"""Each of the paper's formulas against another way of working it out."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, Matern

from streetair.core.edge_pixels import EdgePixels
from streetair.science.models.assimilation import Pbdw, PhysicalLeastSquares
from streetair.science.models.average import Average, departures
from streetair.science.models.blue import Blue
from streetair.science.models.ensemble import Ensemble, closeness
from streetair.science.models.kriging import GaussianKriging, Kriging
from streetair.science.models.regression import Lasso, Network, Polynomial
from streetair.science.traffic.counter_levels import CounterLevels
from streetair.science.traffic.levels import TrafficLevels


@pytest.mark.parametrize(("kind", "kernel"), [(Kriging, Matern(900, nu=0.5)), (GaussianKriging, RBF(900))])
def test_kriging_agrees_with_scikit_learn(kind, kernel, town):
    hour, city = town.test.take(slice(8, 9)), town.test.city
    model, seen = replace(kind.fit(town.train), sill=0.9, range_m=900), hour.reporting
    process = GaussianProcessRegressor(0.9 * kernel, alpha=0.1, optimizer=None)
    process.fit(city.station_xy[seen], np.column_stack([hour.measured[0, seen], np.ones(len(seen))]))
    weighted, total = process.predict(city.graph.xy).T
    assert model.predict(hour, city.vertex_sites).values[0] == pytest.approx(weighted / total)


def test_kriging_recovers_its_kernel_and_survives_stations_in_one_place(town):
    history, xy = town.train, town.train.city.station_xy
    covariance = 0.8 * np.exp(-cdist(xy, xy) / 2000) + 0.2 * np.eye(len(xy))
    long = replace(
        history, measured=np.random.default_rng(0).multivariate_normal(np.zeros(len(xy)), covariance, 20_000)
    )
    fitted = Kriging.fit_kernel(long)
    assert fitted == pytest.approx((0.8, 2000), rel=0.06)
    heaped = replace(history, city=replace(history.city, station_xy=0 * xy))
    values = Kriging.fit(heaped).predict(heaped, heaped.city.vertex_sites).values
    assert values[:, 0] == pytest.approx(np.nanmean(history.measured, axis=1))


def test_blue_is_the_conditional_mean_even_with_gaps():
    rng = np.random.default_rng(0)
    a, b = rng.normal(size=(2, 20_000))
    series = np.column_stack([a, b, 5 + 2 * a - b + 0.1 * rng.normal(size=len(a))])
    series[rng.random(series.shape) < 0.1] = np.nan
    expected, deviation = Blue.of_series(series).from_the_others(np.array([(1, 1, np.nan), (1, 1, 99)]))
    assert expected[:, 2] == pytest.approx(6, abs=0.03)
    assert deviation[0, 2] == pytest.approx(deviation[1, 2]) == pytest.approx(0.15, abs=0.06)


def test_the_ensemble_trusts_kriging_beside_a_station_that_reported(town):
    model, hour = Ensemble.fit_once(town.train), town.test.take(slice(8, 9)).without(range(1, 12))
    sites = hour.city.sites_at(hour.city.station_xy[0] + np.array([(0, 0), (800, 0)]))
    kriging, source, physical = model.opinions(hour, sites)[0].T
    weight = np.array([1, np.exp(-1)])
    assert model.predict(hour, sites).values[0] == pytest.approx(
        weight * kriging + (1 - weight) * (source + physical) / 2
    )


def test_closeness_is_to_the_nearest_station_that_reported(town):
    hour = replace(town.test.take(slice(1)), measured=np.array([[20, 20, *[np.nan] * 10]]))
    assert closeness(hour, hour.city.station_sites)[0, :2].tolist() == [1, 1]
    assert closeness(hour, hour.city.station_sites)[0, 2:].max() < 1


def test_with_no_station_the_average_is_that_of_the_same_hour_of_the_day(town):
    by_hour = 10.0 + np.arange(len(town.train)) % 24
    model = Average.fit(replace(town.train, measured=np.tile(by_hour[:, None], 12)))
    assert model.level(town.test.without(range(12))) == pytest.approx(by_hour)


def test_departures_are_from_the_mean_at_the_stations_that_reported():
    measured, at_stations = np.array([(20, np.nan, 20), [np.nan] * 3]), np.array([(1, 8, 3.0)] * 2)
    assert departures(at_stations, measured).tolist() == [[-1, 6, 1], [-3, 4, -1]]
    assert departures(np.full((2, 1), 10), measured, at_stations).tolist() == [[8], [6]]


def test_least_squares_follows_the_stations_where_they_show_a_pattern_that_traffic_does_not(town):
    east_km = town.train.city.station_xy[:, 0] / 1000
    measured = 60 + np.outer(np.random.default_rng(0).normal(0, 4, 48), east_km)
    days = replace(town.train.take(slice(48)), measured=measured)
    values = PhysicalLeastSquares.fit(days).predict(days, days.city.station_sites).values
    assert (values - measured).std() < 0.3 * measured.std()


def test_a_polynomial_does_not_extrapolate():
    polynomial = Polynomial.fit(np.linspace(0, 1, 9)[:, None], 3)
    assert polynomial(np.array([[-5], [50.0]])) == pytest.approx(polynomial(np.array([[0], [1.0]])))


def test_the_network_learns_a_curve_that_no_line_fits():
    x = np.random.default_rng(0).uniform(-2, 2, (3000, 1))
    network = Network.fit(x, 10 * np.abs(x[:, 0]) - 5, np.arange(len(x)) % 6)
    assert network(np.array([[-1.5], [0.5], [1.5]])) == pytest.approx([10, 0, 10], abs=1)


def test_pbdw_passes_through_every_reading(town):
    hour = town.test.take(slice(8, 9))
    values = Pbdw.fit(town.train).predict(hour, hour.city.station_sites).values
    assert values[0, hour.reporting] == pytest.approx(hour.measured[0, hour.reporting])


def test_holding_out_stations_keeps_lasso_from_learning_them_by_heart():
    def error_on_new_stations(seed, by_station):
        """Stations differ by chance, and 20 inputs that mean nothing happen to tell them apart."""
        rng, station = np.random.default_rng(seed), np.repeat(np.arange(12), 40)
        real = rng.normal(size=len(station))
        x, y = (
            np.column_stack([real, rng.normal(size=(12, 20))[station]]),
            2 * real + rng.normal(size=12)[station],
        )
        weights = Lasso.fit(x, y, station if by_station else np.arange(len(y)) % 12).weights
        assert weights[0] > 1
        return (weights[1:] ** 2).sum()

    by_station, by_row = (sum(error_on_new_stations(seed, by) for seed in range(8)) for by in (True, False))
    assert by_station < 0.6 * by_row


def test_shares_are_over_the_training_maximum_averaged_by_hour_and_capped(town):
    def hours(*frames):
        history = town.train.take(slice(len(frames)))
        packed = [
            tuple(EdgePixels(np.array([7]), np.array([counts])).pack() for counts in hour) for hour in frames
        ]
        return replace(history, conditions=replace(history.conditions, frames=packed))

    levels = TrafficLevels.of(hours([(10, 0, 0, 0)], [(10, 10, 0, 0)]))
    later = hours([(10, 0, 0, 0), (0, 0, 20, 0)], [(0, 0, 0, 80)]).conditions
    assert levels.shares(later, 0)[1][7].tolist() == [0.25, 0, 0.5, 0]
    assert levels.shares(later, 1)[1][7].tolist() == [0, 0, 0, 1]
    assert not levels.shares(later, 1)[1][8].any()  # unknown, not free
    assert levels.shares(hours([]).conditions, 0)[0] == "usual"


@pytest.mark.parametrize(("column", "values"), [(1, (50, 30, 12, 5)), (2, (14, 15, 30, 50))])
def test_speed_or_occupancy_gives_the_four_levels(column, values, town):
    city, counts = town.train.city, np.full((4, 8, 3), np.nan)
    counts[:, 0, column] = values
    levels = CounterLevels.fit(city, np.concatenate([counts[:1]] * 30 + [counts]))
    assert [levels.shares(hour, city.graph.edge_count)[levels.edges[0]].argmax() for hour in counts] == [
        0,
        1,
        2,
        3,
    ]
