"""The four colours at any sites: projected to vertices by road area, and smoothed if a model asks for it."""

from dataclasses import dataclass

import numpy as np

from streetair.archive import stored
from streetair.arrays import Array
from streetair.city.city import City, Sites
from streetair.history import History
from streetair.models.average import departures
from streetair.physics.finite_elements import Diffusion
from streetair.physics.reduced import LowRank
from streetair.traffic.levels import TrafficLevels


def at_vertices(city: City, shares: Array) -> Array:
    return np.asarray(city.graph.edges_to_vertices @ (shares * city.edge_mask[:, None]), dtype=float)


@stored
@dataclass(frozen=True, eq=False)
class TrafficFeatures:
    levels: TrafficLevels
    smoother: Diffusion | LowRank | None

    def _at(self, history: History, sites: Sites) -> Array:
        def compute() -> Array:
            features = np.empty((len(history), len(sites.xy), 4))
            for rows, shares in self.levels.states(history.conditions):
                traffic = at_vertices(history.city, shares)
                features[rows] = (self.smoother(traffic) if self.smoother else traffic)[sites.vertex]
            return features

        return history.conditions.memo((self, sites), compute)

    def __call__(self, history: History, sites: Sites) -> Array:
        """(T, n, 4) q − q̄, where q̄ is each colour's mean over the same stations as z̄."""
        return departures(
            self._at(history, sites), history.no2, self._at(history, history.city.station_sites)
        )
