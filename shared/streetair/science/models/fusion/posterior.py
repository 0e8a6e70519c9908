"""The mean and the variance of √c at some sites, given each hour's readings.

What was fitted has a first axis of length M. That is 1 where one model answers for all T hours, and T where each
row has a model of its own, as when every station is left out of one hour.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from streetair.core.arrays import Array, masked_mean
from streetair.science.models.fusion.exposure import ExposureTerms
from streetair.science.models.fusion.gains import GAIN_RANGE
from streetair.science.models.fusion.hourly_anomaly import HourlyRegression
from streetair.science.models.fusion.mean_field import variance_at

BLINDNESS = 0.08  # the share of the street term that is in doubt for each missing input
_Rows = TypeVar("_Rows", bound=tuple[Array, ...])


class Hours(NamedTuple):
    """The stations' readings and exposures in T hours."""

    root: Array  # (T, S) √c
    exposures: ExposureTerms
    usual: Array  # (T,) the level that such an hour has

    def take(self, rows: Array | slice) -> "Hours":
        return Hours(self.root[rows], self.exposures.take(rows), self.usual[rows])


class SiteTerms(NamedTuple):
    """What a fitted model knows of n sites, whatever the hour."""

    offset: Array  # (M, n) p and the corrections
    variance: Array  # (M, 3, n) as in Pattern
    curvature: Array  # (M, 3, 1) likewise
    kriging_weights: Array  # (M, S, n) of the hourly anomaly
    kriging_variance: Array  # (M, n)


class Posterior(NamedTuple):
    """What a fitted model knows of the S stations and of the city as a whole."""

    slopes: Array  # (M, 2) β₁ and β₂
    offset: Array  # (M, S)
    precision: Array  # (M, S, S) of the hourly anomaly's smooth part and noise
    variances: Array  # (M, 3) the first three of its θ
    noise: Array  # (M, 1) at a place with no station and no road
    driver_range: Array  # (M, 3, 4)
    gains: Array  # (M, 4, 2)
    mean_loading: Array  # (M, 2)

    def __call__(self, hours: Hours, sites: SiteTerms, there: ExposureTerms) -> tuple[Array, Array]:
        """(T, n) the mean and the variance."""
        weights, anomaly = self.regress(hours)
        loadings = self.loadings(there, sites.offset)
        departure, variance = anomaly.at(loadings, sites.kriging_weights)
        variance += sites.kriging_variance
        variance += weights[:, 1:2] ** 2 * variance_at(
            sites.variance, sites.curvature, there.street, there.city
        )
        variance += self.own_variance(there, loadings)
        return (weights[:, None] @ loadings)[:, 0] + departure, variance

    def regress(self, hours: Hours) -> tuple[Array, HourlyRegression]:
        """The (T, 3) weights of the loadings, which are the usual level and the two gains, and what they leave."""
        stations = self.loadings(hours.exposures, self.offset)
        level = masked_mean(hours.root - stations[:, 1] - stations[:, 2], 1)
        level = np.where(np.isfinite(level), level, hours.usual)
        low, centre, high = self.driver_range.swapaxes(0, 1)
        drivers = np.column_stack([hours.exposures.drivers, level]).clip(low, high) - centre
        gain = (1 + (drivers[:, None] @ self.gains)[:, 0]).clip(*GAIN_RANGE)
        # The gains tilt the map about the stations' mean loading, and leave the level alone.
        weights = np.column_stack([hours.usual - np.vecdot(gain - 1, self.mean_loading), gain])
        residuals = hours.root - (weights[:, None] @ stations)[:, 0]
        return weights, HourlyRegression.fit(self.variances, self.precision, stations, residuals)

    def loadings(self, exposures: ExposureTerms, offset: Array) -> Array:
        """(T, 3, n) of the level, the street term and the city term."""
        loadings = np.ones((len(exposures.city), 3, exposures.city.shape[1]))
        loadings[:, 1] = self.slopes[:, :1] * exposures.street + offset
        loadings[:, 2] = self.slopes[:, 1:] * exposures.city
        return loadings

    def own_variance(self, there: ExposureTerms, loadings: Array) -> Array:
        """(T, n) what no station can tell of a place."""
        blindness = BLINDNESS**2 * there.missing[:, None] * (1 + loadings[:, 1]) ** 2
        return np.asarray(self.noise * noise_scale(there.street) + blindness)


def noise_scale(street: Array | float) -> Array:
    """The noise of an hour is larger beside a road."""
    return np.asarray(1 + 0.25 * street)


def joined(parts: Sequence[_Rows]) -> _Rows:
    """Named tuples of arrays as one, along their first axis."""
    return type(parts[0])(*map(np.concatenate, zip(*parts, strict=True)))
