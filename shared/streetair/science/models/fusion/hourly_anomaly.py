"""The hourly anomaly: how an hour departs from the mean field, as a Gaussian process over the city.

    cov(x, y) = θ₀ + θ₁ street(x) street(y) + θ₂ city(x) city(y) + Σ_k θ_k exp(−|x − y| / R_k) + noise_x δ

The first three terms let the hour's level and both slopes move. There are thousands of hours to fit θ to, so,
unlike the mean field, it can afford a variance for each term and for each station.

Only those three terms change from hour to hour. So the rest is kriged once, from all the stations, and each hour is
a small regression on top of that, as in universal kriging. A silent station adds a term that is 1 at that station
alone and has no prior, which takes up whatever the station is said to read.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.spatial.distance import cdist

from streetair.core.archive import stored_as
from streetair.core.arrays import Array
from streetair.science.models.blue import Blue

RANGES_M = (1500.0, 8000.0)
_PRIOR = np.array([1.0, 0.05, 0.05, 0.03, 0.05])  # θ, where there is too little to fit it to
_PRIOR_NOISE = 0.1
_PRIOR_HOURS = 12


def kernels(xy: Array, other: Array) -> Array:
    return np.asarray(np.exp(-cdist(xy, other) / np.reshape(RANGES_M, (-1, 1, 1))))


@stored_as("Passing")
@dataclass(frozen=True, eq=False)
class HourlyAnomaly:
    variances: Array  # (5,) θ
    noise: Array  # (k,) of each station that it was fitted to

    @classmethod
    def fit(cls, xy: Array, loadings: Array, residuals: Array) -> Self:
        """Maximum likelihood, from (k, 3) mean loadings and (T, k) residuals with gaps."""
        hours, count = int(np.isfinite(residuals).any(axis=1).sum()), len(xy)
        parts = np.concatenate([np.einsum("ia,ja->aij", loadings, loadings), kernels(xy, xy)])
        theta = np.append(_PRIOR, np.full(count, _PRIOR_NOISE))

        def covariance(theta: Array) -> Array:
            return np.asarray(np.tensordot(theta[: len(parts)], parts, 1) + np.diag(theta[len(parts) :]))

        if count:
            moments = Blue.of_series(residuals)
            observed = moments.covariance + np.outer(moments.mean, moments.mean)
            observed = (hours * observed + _PRIOR_HOURS * covariance(theta)) / (hours + _PRIOR_HOURS)
            for _ in range(60):  # each step of this update raises the likelihood, and keeps θ positive
                inverse = np.linalg.inv(covariance(theta))
                found, expected = (
                    np.append(np.tensordot(parts, m, 2), np.diag(m)) + 1e-9
                    for m in (inverse @ observed @ inverse, inverse)
                )
                theta = np.maximum(theta * np.sqrt(found / expected), 1e-4)
        return cls(theta[: len(_PRIOR)], theta[len(_PRIOR) :])

    def smooth(self, xy: Array, other: Array) -> Array:
        """The part of the covariance that depends on distance alone."""
        distance = cdist(xy, other)
        return np.asarray(
            sum(v * np.exp(distance / -r) for v, r in zip(self.variances[3:], RANGES_M, strict=True))
        )

    def krige(self, station_xy: Array, precision: Array, xy: Array) -> tuple[Array, Array]:
        """The (S, n) weights and the (n,) variance of the smooth part at some points, if every station reports.

        ``precision`` is the inverse of the stations' smooth covariance with their noise.
        """
        reach = self.smooth(station_xy, xy)
        weights = precision @ reach
        return weights, self.variances[3:].sum() - np.einsum("sn,sn->n", weights, reach)


class HourlyRegression(NamedTuple):
    """The regression of T hours' residuals, in K terms that are mixed so that each is a standard normal."""

    residuals: Array  # (T, 1, S) 0 at a silent station
    at_stations: Array  # (T, K, S) the terms
    of_loadings: Array  # (T, K, 3) what makes the terms of any other place from its loadings
    coefficients: Array  # (T, 1, K)

    @classmethod
    def fit(cls, variances: Array, precision: Array, loadings: Array, residuals: Array) -> Self:
        """From the first three of θ, the precision as in ``krige``, (T, 3, S) loadings and (T, S) residuals."""
        is_silent = ~np.isfinite(residuals)
        rank, count = is_silent.cumsum(axis=1)[:, None], is_silent.sum(axis=1, keepdims=True)
        # Every hour gets as many terms as the one with the most. Its spare ones are 0, and have a prior.
        slots = np.arange(1, count.max(initial=0) + 1)
        design = np.concatenate([loadings, is_silent[:, None] & (rank == slots[:, None])], axis=1)
        prior = np.hstack([np.ones((len(design), 3)) / variances, slots > count])
        pulled, known = design @ precision, np.where(is_silent, 0, residuals)[:, None]
        information = pulled @ design.mT + prior[:, None] * np.eye(prior.shape[1])
        mixing = np.linalg.inv(np.linalg.cholesky(information))
        return cls(known, mixing @ design, mixing[..., :3], known @ (mixing @ pulled).mT)

    def at(self, loadings: Array, kriging_weights: Array) -> tuple[Array, Array]:
        """(T, n) the mean at sites with (T, 3, n) loadings, and the variance that adds to that of ``krige``."""
        # The first row is the mean. Each other row is a term at the sites, less what kriging makes of it.
        rows = np.concatenate([self._remainder(), -self.at_stations], axis=1) @ kriging_weights
        rows += np.concatenate([self.coefficients @ self.of_loadings, self.of_loadings], axis=1) @ loadings
        return rows[:, 0], np.einsum("tkn,tkn->tn", rows[:, 1:], rows[:, 1:])

    def left_out(self, precision: Array, is_known: Array) -> tuple[Array, Array]:
        """(T, S) each residual less what the others predict, and its variance; NaN for a silent station."""
        own = np.diagonal(precision, axis1=-2, axis2=-1) - ((self.at_stations @ precision) ** 2).sum(axis=1)
        own = np.where(is_known, own, np.nan)
        return (self._remainder() @ precision)[:, 0] / own, 1 / own

    def _remainder(self) -> Array:
        return np.asarray(self.residuals - self.coefficients @ self.at_stations)
