"""The best linear unbiased estimator of one station from the others.

    ẑ_i = μ_i + K_{i,o} K_{o,o}⁻¹ (z_o − μ_o),   o = the other stations that reported

It needs the station's own past, which no street has: it is a floor for the error, and a check on sensors.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from streetair.core.archive import stored
from streetair.core.arrays import Array, masked_mean
from streetair.core.city.city import Sites
from streetair.core.observations import Observations
from streetair.errors import InputError
from streetair.science.models.interface import Model, Prediction, reporting_patterns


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
        variance = np.nan_to_num(masked_mean((series - mean) ** 2, 0))
        ridge = np.diag(1e-3 * variance + 1e-9)
        model = cls(mean, np.diag(variance) + ridge)
        patterns = list(reporting_patterns(series))
        count = sum(len(rows) for rows, _ in patterns)
        for _ in range(12 if count else 0):
            first, second = np.zeros(len(mean)), np.zeros(ridge.shape)
            for rows, seen in patterns:
                gain = np.linalg.solve(model.covariance[np.ix_(seen, seen)], model.covariance[seen])
                filled = (series[np.ix_(rows, seen)] - model.mean[seen]) @ gain
                first += filled.sum(axis=0)
                second += filled.T @ filled + len(rows) * (
                    model.covariance - model.covariance[:, seen] @ gain
                )
            shift = first / count
            model = cls(model.mean + shift, second / count - np.outer(shift, shift) + ridge)
        return model

    def from_the_others(self, series: Array) -> tuple[Array, Array]:
        """(T, S) what each station should read given the others, and the standard deviation of that."""
        series = np.where(np.isfinite(self.mean), series, np.nan)
        expected = np.tile(self.mean, (len(series), 1))
        variance = np.tile(np.diag(self.covariance), (len(series), 1))
        for rows, seen in reporting_patterns(series):
            precision = np.linalg.inv(self.covariance[np.ix_(seen, seen)])
            centred = series[np.ix_(rows, seen)] - self.mean[seen]
            gain = precision @ self.covariance[seen]
            expected[rows] += centred @ gain
            variance[rows] -= (gain * self.covariance[seen]).sum(axis=0)
            # For a station that did report, the inverse gives its leave-one-out residual directly.
            expected[np.ix_(rows, seen)] -= centred @ precision / np.diag(precision)
            variance[np.ix_(rows, seen)] = 1 / np.diag(precision)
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
