"""Super-learners: how to combine the ensemble's members is learnt, not set.

The combination is trained on predictions at stations that the members had not seen. Scoring it therefore nests
one leave-one-out inside another, and costs as many times more as there are stations.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from streetair.archive import stored
from streetair.arrays import Array
from streetair.city.city import Sites
from streetair.history import History
from streetair.models.average import Average
from streetair.models.ensemble import Ensemble, closeness
from streetair.models.interface import Model, Prediction
from streetair.models.regression import Network, Polynomial


def _opinions(ensemble: Ensemble, average: Average, history: History, sites: Sites) -> Array:
    """(T, n, 4) each member's departure from z̄, and the closeness of the nearest station."""
    departures = ensemble.opinions(history, sites) - average.level(history)[:, None, None]
    return np.dstack([departures, closeness(history, sites)])


def _held_out(history: History) -> tuple[Array, Array, Array]:
    """Rows of opinions, of the true departure, and of the station, each from a fit without that station."""
    x, y, stations = [np.empty((0, 4))], [np.empty(0)], [np.empty(0, dtype=int)]
    for station in history.reporting if len(history.reporting) > 1 else ():
        fold, known = history.without(station), np.isfinite(history.no2[:, station])
        average = Average.fit_once(fold)
        x.append(
            _opinions(Ensemble.fit_once(fold), average, fold, history.city.station_sites)[known, station]
        )
        y.append((history.no2[:, station] - average.level(fold))[known])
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
    def fit(cls, history: History) -> Self:
        from scipy.optimize import nnls

        x, y, _ = _held_out(history)
        weights = nnls(x[:, :3], y)[0] if len(y) else np.zeros(3)
        return cls(Average.fit_once(history), Ensemble.fit_once(history), weights)

    def predict(self, history: History, sites: Sites) -> Prediction:
        opinions = _opinions(self.ensemble, self.average, history, sites)
        return self.average.corrected(history, opinions[..., :3] @ self.weights)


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
    def fit(cls, history: History) -> Self:
        x, y, station = _held_out(history)
        scaling = Polynomial.fit(x, 1)
        return cls(
            Average.fit_once(history),
            Ensemble.fit_once(history),
            scaling,
            Network.fit(scaling(x), y, station),
        )

    def predict(self, history: History, sites: Sites) -> Prediction:
        opinions = _opinions(self.ensemble, self.average, history, sites)
        departure = self.network(self.scaling(opinions.reshape(-1, 4)))
        return self.average.corrected(history, departure.reshape(opinions.shape[:2]))
