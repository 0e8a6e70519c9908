"""Fusion's mean field, gains and hourly anomaly, on numbers whose truth is known."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from streetair.science.models.fusion import mean_field
from streetair.science.models.fusion.gains import fit_gains
from streetair.science.models.fusion.hourly_anomaly import RANGES_M, HourlyAnomaly, HourlyRegression
from streetair.science.models.fusion.mean_field import MeanField, station_means


@pytest.fixture
def stations():
    """The places, the street and city exposures and the mean √c of ten stations."""
    rng = np.random.default_rng(0)
    xy, exposure = rng.uniform(0, 6000, (10, 2)), rng.uniform((0, 1), (3, 2), (10, 2))
    return xy, exposure, 3 + exposure @ (0.7, 1.0) + rng.normal(0, 0.3, 10)


def test_the_mean_field_is_one_gaussian_process_with_the_regression_in_its_kernel(stations):
    xy, exposure, mean = stations
    fitted = MeanField.fit(xy, exposure, mean)
    new_xy, new = (
        np.array([xy[0] + 50, (3000, 3000), (20_000, 0)]),
        np.array([(1, 0, 1), (1, 2, 2), (1, 5, 0.2)]),
    )
    old, level, rho = np.column_stack([np.ones(10), exposure]), mean.mean(), mean_field.SPATIAL_SHARE
    prior = level * np.array([0.5, *mean_field.SLOPE_PRIOR])
    doubt = np.diag(level * np.array([10, *mean_field.SLOPE_DOUBT])) ** 2
    among = old @ doubt @ old.T + fitted.sigma**2 * np.linalg.inv(fitted.precision)
    cross = new @ doubt @ old.T + fitted.sigma**2 * rho * np.exp(-cdist(new_xy, xy) / mean_field.RANGE_M)
    own = np.diag(new @ doubt @ new.T) + fitted.sigma**2 * (
        rho + (1 - rho) * mean_field.nugget_scale(new[:, 1])
    )
    weights, pattern = np.linalg.solve(among, cross.T).T, fitted.at(new_xy, np.empty((3, 0)))
    assert new @ fitted.coefficients + pattern.mean == pytest.approx(
        new @ prior + weights @ (mean - old @ prior)
    )
    assert mean_field.variance_at(*pattern[1:], *new.T[1:]) == pytest.approx(
        own - (weights * cross).sum(axis=1), rel=0.01
    )


def test_the_mean_field_of_a_dirtier_city_is_the_same_but_for_its_scale(stations):
    xy, exposure, mean = stations
    clean, dirty = MeanField.fit(xy, exposure, mean), MeanField.fit(xy, exposure, 3 * mean)
    assert dirty.coefficients == pytest.approx(3 * clean.coefficients)
    assert dirty.sigma == pytest.approx(3 * clean.sigma)


def test_the_nugget_is_one_away_from_roads_and_grows_beside_them():
    scale = mean_field.nugget_scale(np.arange(4.0))
    assert scale[0] == 1 and (np.diff(scale) > 0).all()


def test_the_level_and_the_mean_loading_add_up_to_the_stations_mean(stations):
    fitted = MeanField.fit(*stations)
    assert fitted.coefficients[0] + fitted.mean_loading.sum() == pytest.approx(stations[2].mean())


def test_a_city_term_that_would_clean_the_air_is_dropped_and_the_street_term_kept(stations):
    xy, exposure, _ = stations
    exposure = exposure * (1, 10)
    _, street, city = MeanField.fit(xy, exposure, 9 + exposure @ (0.7, -0.2)).coefficients
    assert street > 0.3 and city == 0


def test_a_station_that_missed_the_clean_hours_does_not_look_dirty():
    root = np.add.outer(np.repeat([-2, 2.0], 10), [5, 6, 7, 8])
    root[:10, 0] = np.nan
    assert station_means(root) == pytest.approx([5, 6, 7, 8], abs=0.01)


def test_the_gains_are_recovered_despite_gaps_and_one_erratic_station():
    rng, gains = np.random.default_rng(0), np.array([(0.3, 0), (-0.2, 0.1), (0, 0), (0.1, -0.3)])
    drivers, loadings = rng.normal(size=(3000, 4)), rng.uniform(0, 2, (3000, 6, 2))
    rest = rng.normal(size=(3000, 1)) + (loadings * (drivers @ gains)[:, None]).sum(axis=2)
    rest += rng.normal(size=rest.shape) * [0.1, 0.1, 0.1, 0.1, 0.1, 1]
    rest[rng.random(rest.shape) < 0.1] = np.nan
    assert fit_gains(rest, loadings, drivers) == pytest.approx(gains, abs=0.03)


def test_the_hourly_anomalys_covariance_is_recovered_from_hours_that_all_have_a_gap(stations):
    rng, (xy, exposure, _) = np.random.default_rng(0), stations
    loadings, noise = np.column_stack([np.ones(10), exposure]), np.linspace(0.2, 0.6, 10)

    def covariance(variances, noise):
        smooth = sum(v * np.exp(-cdist(xy, xy) / r) for v, r in zip(variances[3:], RANGES_M, strict=True))
        return loadings * variances[:3] @ loadings.T + smooth + np.diag(noise)

    true = covariance(np.array([0.3, 0.15, 0.02, 0.2, 0.1]), noise)
    residuals = rng.multivariate_normal(np.zeros(10), true, 5000)
    residuals[np.arange(5000), np.arange(5000) % 10] = np.nan
    fitted = HourlyAnomaly.fit(xy, loadings, residuals)
    assert covariance(fitted.variances, fitted.noise) == pytest.approx(true, rel=0.1)
    assert fitted.noise == pytest.approx(noise, abs=0.06)
    # The process has no mean of its own, so a station's steady miss must count as noise.
    biased = HourlyAnomaly.fit(xy, loadings, residuals + 2 * (np.arange(10) == 0))
    assert biased.noise[0] > 3


def test_an_hours_regression_is_the_gaussian_process_given_whichever_stations_report(stations):
    rng, (xy, *_) = np.random.default_rng(0), stations
    anomaly = HourlyAnomaly(np.array([0.3, 0.15, 1e-4, 0.2, 0.1]), np.linspace(0.05, 0.6, 10))
    points = np.vstack([xy, rng.uniform(0, 6000, (4, 2))])
    loadings, residuals = rng.uniform(0, 2, (4, 3, 14)), rng.normal(size=(4, 10))
    residuals[1, 3] = residuals[2, 1:8] = residuals[3] = np.nan
    noise = np.diag(np.append(anomaly.noise, np.zeros(4)))
    smooth = anomaly.smooth(points, points) + noise
    precision = np.linalg.inv(smooth[:10, :10])
    weights, kriging_variance = anomaly.krige(xy, precision, points[10:])
    regression = HourlyRegression.fit(anomaly.variances[:3], precision, loadings[..., :10], residuals)
    mean, variance = regression.at(loadings[..., 10:], weights)
    error, error_variance = regression.left_out(precision, np.isfinite(residuals))

    def given(hour, seen, asked):
        covariance = loadings[hour].T * anomaly.variances[:3] @ loadings[hour] + smooth
        cross = covariance[np.ix_(seen, asked)]
        gain = np.linalg.solve(covariance[np.ix_(seen, seen)], cross)
        return residuals[hour, seen] @ gain, np.diag(covariance)[asked] - (gain * cross).sum(axis=0)

    for hour in range(4):
        seen = np.flatnonzero(np.isfinite(residuals[hour]))
        found = np.array([mean[hour], variance[hour] + kriging_variance])
        assert found == pytest.approx(np.array(given(hour, seen, np.arange(10, 14))), abs=1e-9)
        for station in seen:
            [expected], [doubt] = given(hour, seen[seen != station], [station])
            assert error[hour, station] == pytest.approx(residuals[hour, station] - expected)
            assert error_variance[hour, station] == pytest.approx(doubt)
    assert np.array_equal(np.isnan(error), np.isnan(residuals))
