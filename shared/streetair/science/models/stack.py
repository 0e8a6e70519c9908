"""Super-learners: how to combine the ensemble's members is learnt, not set.

The combination is trained on predictions at stations that the members had not seen. Scoring it therefore nests
one leave-one-out inside another, and costs as many times more as there are stations.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from streetair.core.archive import stored
from streetair.core.arrays import Array
from streetair.core.city.city import Sites
from streetair.core.observations import Observations
from streetair.science.models.average import Average
from streetair.science.models.ensemble import Ensemble, closeness
from streetair.science.models.interface import Model, Prediction
from streetair.science.models.regression import Network, Polynomial


def _opinions(ensemble: Ensemble, average: Average, observations: Observations, sites: Sites) -> Array:
    """(T, n, 4) each member's departure from z̄, and the closeness of the nearest station."""
    departures = ensemble.opinions(observations, sites) - average.level(observations)[:, None, None]
    return np.dstack([departures, closeness(observations, sites)])


def _held_out(observations: Observations) -> tuple[Array, Array, Array]:
    """Rows of opinions, of the true departure, and of the station, each from a fit without that station."""
    x, y, stations = [np.empty((0, 4))], [np.empty(0)], [np.empty(0, dtype=int)]
    for station in observations.reporting if len(observations.reporting) > 1 else ():
        fold, known = observations.without(station), np.isfinite(observations.measured[:, station])
        average = Average.fit_once(fold)
        x.append(
            _opinions(Ensemble.fit_once(fold), average, fold, observations.city.station_sites)[known, station]
        )
        y.append((observations.measured[:, station] - average.level(fold))[known])
        stations.append(np.full(known.sum(), station))
    return np.concatenate(x), np.concatenate(y), np.concatenate(stations)


@stored
@dataclass(frozen=True, eq=False)
class Stack(Model):
    """ẑ = z̄ + Σ ω_i (A_i − z̄), with ω ≥ 0 by least squares."""

    name = "stack"
    graph_only = True
    average: Average
    ensemble: Ensemble
    weights: Array  # (3,)

    @classmethod
    def fit(cls, observations: Observations) -> Self:
        from scipy.optimize import nnls

        x, y, _ = _held_out(observations)
        weights = nnls(x[:, :3], y)[0] if len(y) else np.zeros(3)
        return cls(Average.fit_once(observations), Ensemble.fit_once(observations), weights)

    def predict(self, observations: Observations, sites: Sites) -> Prediction:
        opinions = _opinions(self.ensemble, self.average, observations, sites)
        return self.average.corrected(observations, opinions[..., :3] @ self.weights)


@stored
@dataclass(frozen=True, eq=False)
class StackNetwork(Model):
    """The 20 × 20 network over the members' departures and the closeness of the nearest station."""

    name = "stack-nn"
    graph_only = True
    average: Average
    ensemble: Ensemble
    scaling: Polynomial
    network: Network

    @classmethod
    def fit(cls, observations: Observations) -> Self:
        x, y, station = _held_out(observations)
        scaling = Polynomial.fit(x, 1)
        return cls(
            Average.fit_once(observations),
            Ensemble.fit_once(observations),
            scaling,
            Network.fit(scaling(x), y, station),
        )

    def predict(self, observations: Observations, sites: Sites) -> Prediction:
        opinions = _opinions(self.ensemble, self.average, observations, sites)
        departure = self.network(self.scaling(opinions.reshape(-1, 4)))
        return self.average.corrected(observations, departure.reshape(opinions.shape[:2]))
