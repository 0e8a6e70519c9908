"""The four colours at any sites: projected to vertices by road area, and smoothed if a model asks for it."""

from dataclasses import dataclass

import numpy as np

from streetair.core.archive import stored
from streetair.core.arrays import Array
from streetair.core.city.city import City, Sites
from streetair.core.observations import Observations
from streetair.science.models.average import departures
from streetair.science.physics.finite_elements import Diffusion
from streetair.science.physics.reduced import LowRank
from streetair.science.traffic.levels import TrafficLevels


def at_vertices(city: City, shares: Array) -> Array:
    return np.asarray(city.graph.edges_to_vertices @ (shares * city.edge_mask[:, None]), dtype=float)


@stored
@dataclass(frozen=True, eq=False)
class TrafficFeatures:
    levels: TrafficLevels
    smoother: Diffusion | LowRank | None

    def _at(self, observations: Observations, sites: Sites) -> Array:
        def compute() -> Array:
            features = np.empty((len(observations), len(sites.xy), 4))
            for rows, shares in self.levels.states(observations.conditions):
                traffic = at_vertices(observations.city, shares)
                features[rows] = (self.smoother(traffic) if self.smoother else traffic)[sites.vertex]
            return features

        return observations.conditions.memo((self, sites), compute)

    def __call__(self, observations: Observations, sites: Sites) -> Array:
        """(T, n, 4) q − q̄, where q̄ is each colour's mean over the same stations as z̄."""
        return departures(
            self._at(observations, sites),
            observations.measured,
            self._at(observations, observations.city.station_sites),
        )
