"""The spatial average: every street gets z̄, the mean of the stations that reported."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from streetair.core.archive import stored
from streetair.core.arrays import Array, masked_mean
from streetair.core.city.city import Sites
from streetair.core.observations import Observations
from streetair.science.models.interface import Model, Prediction


@stored
@dataclass(frozen=True, eq=False)
class Average(Model):
    name = "average"
    usual: Array  # (24,) z̄ by local hour, for an hour in which no station reports

    @classmethod
    def fit(cls, observations: Observations) -> Self:
        return cls(by_local_hour(masked_mean(observations.measured, 1), observations))

    def level(self, observations: Observations) -> Array:
        mean = masked_mean(observations.measured, 1)
        return np.where(np.isfinite(mean), mean, self.usual[observations.conditions.week_slot % 24])

    def predict(self, observations: Observations, sites: Sites) -> Prediction:
        return self.corrected(observations, np.zeros((len(observations), len(sites.xy))))

    def corrected(self, observations: Observations, departure: Array) -> Prediction:
        """z̄ plus a (T, n) departure from it, which is how the other models build on this one."""
        return Prediction(np.maximum(self.level(observations)[:, None] + departure, 0))


def by_local_hour(series: Array, observations: Observations) -> Array:
    """The mean of a (T,) series at each hour of the local day; its overall mean where an hour never occurs."""
    at_hour = observations.conditions.week_slot % 24 == np.arange(24)[:, None]
    means = masked_mean(np.where(at_hour, series, np.nan), 1)
    return np.where(np.isfinite(means), means, masked_mean(series, 0))


def departures(values: Array, measured: Array, stations: Array | None = None) -> Array:
    """(T, n, ...) values, less the mean of the (T, S, ...) values at the stations that reported in each hour."""
    stations = values if stations is None else stations
    weights = np.isfinite(measured)
    weights = np.where(weights.any(axis=1, keepdims=True), weights, True)  # with none, all of them
    weights = weights.reshape(weights.shape + (1,) * (stations.ndim - 2))
    return np.asarray(
        values - np.where(weights, stations, 0).sum(1, keepdims=True) / weights.sum(1, keepdims=True)
    )
