"""The paper's ensemble: kriging beside a station, and two traffic models away from all of them.

    ẑ(r) = ω kriging + (1 − ω) (source + physical-laplacian) / 2,    ω = exp(−d / 800 m)

d is the distance to the nearest station that reported in that hour.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial.distance import cdist

from streetair.archive import stored
from streetair.arrays import Array
from streetair.city.city import Sites
from streetair.history import History
from streetair.models.interface import Model, Prediction, reporting_patterns
from streetair.models.kriging import Kriging
from streetair.models.physical import PhysicalLaplacian
from streetair.models.source import Source

REACH_M = 800.0


def closeness(history: History, sites: Sites) -> Array:
    """(T, n) ω; 0 in an hour with no station."""
    each = np.exp(-cdist(history.city.station_xy, sites.xy) / REACH_M)
    weight = np.zeros((len(history), len(sites.xy)))
    for rows, seen in reporting_patterns(history.no2):
        weight[rows] = each[seen].max(axis=0)
    return weight


@stored
@dataclass(frozen=True, eq=False)
class Ensemble(Model):
    name = "ensemble"
    graph_only = True
    members: tuple[Model, ...]

    @classmethod
    def fit(cls, history: History) -> Self:
        return cls(tuple(member.fit_once(history) for member in (Kriging, Source, PhysicalLaplacian)))

    def opinions(self, history: History, sites: Sites) -> Array:
        """(T, n, 3) what each member predicts."""
        return np.stack([member.predict(history, sites).values for member in self.members], axis=2)

    def predict(self, history: History, sites: Sites) -> Prediction:
        opinions, weight = self.opinions(history, sites), closeness(history, sites)
        return Prediction(weight * opinions[..., 0] + (1 - weight) * opinions[..., 1:].mean(axis=2))
