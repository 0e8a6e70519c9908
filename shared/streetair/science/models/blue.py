"""The best linear unbiased estimator of one station from the others.

    ẑ_i = μ_i + K_{i,o} K_{o,o}⁻¹ (z_o − μ_o),   o = the other stations that reported

It needs the station's own past, which no street has: it is a floor for the error, and a check on sensors.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from streetair.core.archive import stored
from streetair.core.arrays import Array, masked_mean
from streetair.core.city.city import Sites
from streetair.core.observations import Observations
from streetair.errors import InputError
from streetair.science.models.interface import Model, Prediction

_BATCH = 2_000_000  # numbers in one array


@stored
@dataclass(frozen=True, eq=False)
class Blue(Model):
    name = "blue"
    benchmark_only = (
        "blue needs the past readings of the place that it predicts, and only stations have those"
    )
    mean: Array  # (S,) NaN for a station with no past
    covariance: Array  # (S, S)

    @classmethod
    def fit(cls, observations: Observations) -> Self:
        return cls.of_series(observations.measured)

    @classmethod
    def of_series(cls, series: Array) -> Self:
        """Mean and covariance of (T, S) series with gaps, by expectation-maximisation.

        Covariances taken pair by pair, each over its own hours, do not add up to a valid matrix.
        """
        mean = masked_mean(series, 0)
        has_past = np.flatnonzero(np.isfinite(mean))
        variance = np.nan_to_num(masked_mean((series - mean) ** 2, 0))
        covariance = np.diag(1.001 * variance + 1e-9)
        series = series[np.isfinite(series).any(axis=1)][:, has_past]
        gaps, ridge = _Gaps(np.isnan(series)), np.diag(1e-3 * variance[has_past] + 1e-9)
        among = np.ix_(has_past, has_past)
        for _ in range(12 if len(series) else 0):
            filled, unknown = series - mean[has_past], np.zeros(ridge.size)
            for _, missing, conditional in gaps.fill(filled, np.linalg.inv(covariance[among])):
                pairs = missing[:, :, None] * len(ridge) + missing[:, None]
                unknown += np.bincount(pairs.ravel(), conditional.ravel(), ridge.size)
            shift = filled.mean(axis=0)
            mean[has_past] += shift
            second = filled.T @ filled + unknown.reshape(ridge.shape)
            covariance[among] = second / len(series) - np.outer(shift, shift) + ridge
        return cls(mean, covariance)

    def from_the_others(self, series: Array) -> tuple[Array, Array]:
        """(T, S) what each station should read given the others, and the standard deviation of that."""
        has_past = np.flatnonzero(np.isfinite(self.mean))
        precision = np.linalg.inv(self.covariance[np.ix_(has_past, has_past)])
        filled = (series - self.mean)[:, has_past]
        gaps = np.isnan(filled)
        own = np.tile(np.diag(precision), (len(series), 1))  # becomes the diagonal among those that reported
        of_missing = np.zeros(filled.shape)  # becomes the variance of each gap
        for rows, missing, conditional in _Gaps(gaps).fill(filled, precision):
            own[rows] -= (conditional @ precision[missing] * precision[missing]).sum(axis=1)
            of_missing[rows[:, None], missing] = np.diagonal(conditional, axis1=1, axis2=2)
        # For a station that did report, the precision of those that did gives its leave-one-out residual.
        own = np.where(gaps, np.inf, np.maximum(own, 1e-12))
        expected, variance = (
            np.tile(self.mean, (len(series), 1)),
            np.tile(np.diag(self.covariance), (len(series), 1)),
        )
        expected[:, has_past] += filled - filled @ precision / own
        variance[:, has_past] = of_missing + 1 / own
        return expected, np.sqrt(np.maximum(variance, 0))

    def predict(self, observations: Observations, sites: Sites) -> Prediction:
        if sites is not observations.city.station_sites:
            raise InputError(f"{self.benchmark_only}; choose another model for a map")
        expected = self.from_the_others(observations.measured)[0]
        return Prediction(
            np.maximum(
                np.where(np.isfinite(expected), expected, masked_mean(observations.measured, 1)[:, None]), 0
            )
        )


class _Gaps:
    """The hours, grouped by how many stations they lack. From the precision, only those few are solved for."""

    def __init__(self, is_missing: Array) -> None:
        self._is_missing, counts = is_missing, is_missing.sum(axis=1)
        self._groups = [
            (rows, np.nonzero(is_missing[rows])[1].reshape(len(rows), count))
            for count in np.unique(counts[counts > 0]).tolist()
            for rows in np.array_split(
                np.flatnonzero(counts == count),
                1 + (counts == count).sum() * count * is_missing.shape[1] // _BATCH,
            )
            if len(rows)
        ]

    def fill(self, centred: Array, precision: Array) -> Iterator[tuple[Array, Array, Array]]:
        """Put each gap's expectation in its place. It gives each group's rows, gaps, and the gaps' covariances."""
        centred[self._is_missing] = 0
        pull = centred @ precision
        for rows, missing in self._groups:
            conditional = np.linalg.inv(precision[missing[:, :, None], missing[:, None]])
            centred[rows[:, None], missing] = -(conditional @ pull[rows[:, None], missing, None])[..., 0]
            yield rows, missing, conditional
