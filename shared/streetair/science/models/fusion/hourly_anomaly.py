"""The hourly anomaly: how an hour departs from the mean field, as a Gaussian process over the city.

    cov(x, y) = θ₀ + θ₁ street(x) street(y) + θ₂ city(x) city(y) + Σ_k θ_k exp(−|x − y| / R_k) + noise_x δ

The first three terms let the hour's level and both slopes move. There are thousands of hours to fit θ to, so,
unlike the mean field, it can afford a variance for each term and for each station.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial.distance import cdist

from streetair.core.archive import stored_as
from streetair.core.arrays import Array
from streetair.science.models.blue import Blue

RANGES_M = (1500.0, 8000.0)
_PRIOR = np.array([1.0, 0.05, 0.05, 0.03, 0.05])  # θ, where there is too little to fit it to
_PRIOR_NOISE = 0.1
_PRIOR_HOURS = 12
_BATCH = 1_000_000  # numbers in one array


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
        return np.tensordot(self.variances[3:], kernels(xy, other), 1)

    def condition(
        self, stations: Array, among: Array, residuals: Array, sites: Array, reach: Array
    ) -> tuple[Array, Array]:
        """(T, n) the mean and the variance at the sites, given each hour's residuals at the stations.

        ``stations`` (T, S, 3) and ``sites`` (T, n, 3) are loadings. ``among`` (S, S) is the stations' smooth
        covariance with their noise, and ``reach`` (S, n) the smooth covariance between stations and sites.
        """
        step = max(_BATCH // max(len(among) ** 2, 1), 1)
        if len(stations) > step:
            batches = (slice(start, start + step) for start in range(0, len(stations), step))
            parts = [self.condition(stations[b], among, residuals[b], sites[b], reach) for b in batches]
            mean, variance = map(np.concatenate, zip(*parts, strict=True))
            return mean, variance
        cross = stations * self.variances[:3] @ sites.mT + reach
        gain = self._precision(stations, among, residuals) @ cross
        prior = sites**2 @ self.variances[:3] + self.variances[3:].sum()
        mean = (np.nan_to_num(residuals)[:, None] @ gain)[:, 0]
        return mean, np.maximum(prior - np.einsum("tsn,tsn->tn", gain, cross), 0)

    def left_out(self, stations: Array, among: Array, residuals: Array) -> tuple[Array, Array]:
        """(T, S) each residual less what the others predict, and its variance; NaN for a silent station."""
        precision = self._precision(stations, among, residuals)
        own = np.where(np.isfinite(residuals), np.diagonal(precision, axis1=1, axis2=2), np.nan)
        return (precision @ np.nan_to_num(residuals)[..., None])[..., 0] / own, 1 / own

    def _precision(self, stations: Array, among: Array, residuals: Array) -> Array:
        known = np.isfinite(residuals)
        pairs, covariance = (
            known[:, :, None] & known[:, None],
            stations * self.variances[:3] @ stations.mT + among,
        )
        # A silent station's row and column become the identity's, so that all hours invert in one call.
        return np.asarray(pairs * np.linalg.inv(np.where(pairs, covariance, np.eye(len(among)))))
