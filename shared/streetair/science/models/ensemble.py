"""The paper's ensemble: kriging beside a station, and two traffic models away from all of them.

    ẑ(r) = ω kriging + (1 − ω) (source + physical-laplacian) / 2,    ω = exp(−d / 800 m)

d is the distance to the nearest station that reported in that hour.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial.distance import cdist

from streetair.core.archive import stored
from streetair.core.arrays import Array
from streetair.core.city.city import Sites
from streetair.core.observations import Observations
from streetair.science.models.interface import Model, Prediction, reporting_patterns
from streetair.science.models.kriging import Kriging
from streetair.science.models.physical import PhysicalLaplacian
from streetair.science.models.source import SourceModel

REACH_M = 800.0


def closeness(observations: Observations, sites: Sites) -> Array:
    """(T, n) ω; 0 in an hour with no station."""
    each = np.exp(-cdist(observations.city.station_xy, sites.xy) / REACH_M)
    weight = np.zeros((len(observations), len(sites.xy)))
    for rows, seen in reporting_patterns(observations.measured):
        weight[rows] = each[seen].max(axis=0)
    return weight


@stored
@dataclass(frozen=True, eq=False)
class Ensemble(Model):
    name = "ensemble"
    graph_only = True
    members: tuple[Model, ...]

    @classmethod
    def fit(cls, observations: Observations) -> Self:
        return cls(
            tuple(member.fit_once(observations) for member in (Kriging, SourceModel, PhysicalLaplacian))
        )

    def opinions(self, observations: Observations, sites: Sites) -> Array:
        """(T, n, 3) what each member predicts."""
        return np.stack([member.predict(observations, sites).values for member in self.members], axis=2)

    def predict(self, observations: Observations, sites: Sites) -> Prediction:
        opinions, weight = self.opinions(observations, sites), closeness(observations, sites)
        return Prediction(weight * opinions[..., 0] + (1 - weight) * opinions[..., 1:].mean(axis=2))
