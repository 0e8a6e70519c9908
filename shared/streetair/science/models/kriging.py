"""The paper's kriging: a kernel fitted to the stations' correlations, and weights scaled to sum to 1.

G_ij = ⟨z_i z_j⟩ / √(⟨z_i²⟩⟨z_j²⟩)  ≈  C k(d_ij / σ) + (1 − C) δ_ij
ẑ(r) = Σ c_i z_i / Σ c_i,   c = Ĝ⁻¹ g(r)
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial.distance import cdist

from streetair.core.archive import stored
from streetair.core.arrays import Array
from streetair.core.city.city import Sites
from streetair.core.observations import Observations
from streetair.science.models.average import Average
from streetair.science.models.interface import Model, Prediction, reporting_patterns

_FEWEST_HOURS = 12  # in common, for a pair of stations to count
_LEAST_WEIGHT = 1e-3  # where the weights sum to less, no station is within the kernel's reach


def correlations(observations: Observations) -> tuple[Array, Array]:
    """The distance (m) and G_ij of each pair of stations, over the hours that they share."""
    known, z = np.isfinite(observations.measured).astype(float), np.nan_to_num(observations.measured)
    squares = (z**2).T @ known
    pairs = np.triu((known.T @ known >= _FEWEST_HOURS) & (squares * squares.T > 0), 1)
    xy = observations.city.station_xy
    return cdist(xy, xy)[pairs], (z.T @ z)[pairs] / np.sqrt((squares * squares.T)[pairs])


@stored
@dataclass(frozen=True, eq=False)
class Kriging(Model):
    name = "kriging"
    average: Average
    sill: float  # C
    range_m: float  # σ

    @staticmethod
    def shape(ratio: Array) -> Array:
        return np.asarray(np.exp(-ratio))

    def kernel(self, distance_m: Array) -> Array:
        return self.sill * self.shape(distance_m / self.range_m)

    @classmethod
    def fit(cls, observations: Observations) -> Self:
        return cls(Average.fit_once(observations), *cls.fit_kernel(observations))

    @classmethod
    def fit_kernel(cls, observations: Observations) -> tuple[float, float]:
        distance, correlation = correlations(observations)
        if len(distance) < 2:
            return 0.95, 30_000.0
        # For each σ the best C is a linear least-squares fit, which leaves a search along one line.
        ranges = np.geomspace(500, 5e6, 400)
        shapes = cls.shape(distance / ranges[:, None])
        sills = np.clip(shapes @ correlation / np.maximum((shapes**2).sum(axis=1), 1e-30), 0.01, 0.9999)
        best = ((sills[:, None] * shapes - correlation) ** 2).sum(axis=1).argmin()
        return float(sills[best]), float(ranges[best])

    def predict(self, observations: Observations, sites: Sites) -> Prediction:
        xy = observations.city.station_xy
        # The nugget 1 − C keeps the system regular even when two stations share a position.
        gram = self.kernel(cdist(xy, xy)) + (1 - self.sill) * np.eye(len(xy))
        reach = self.kernel(cdist(xy, sites.xy))
        departure = np.zeros((len(observations), len(sites.xy)))
        for rows, seen in reporting_patterns(observations.measured):
            weights = np.linalg.lstsq(gram[np.ix_(seen, seen)], reach[seen])[0]
            z = observations.measured[np.ix_(rows, seen)]
            total = weights.sum(axis=0)
            departure[rows] = (
                (z - z.mean(axis=1, keepdims=True)) @ weights / np.where(total > _LEAST_WEIGHT, total, np.inf)
            )
        return self.average.corrected(observations, departure)


@stored
@dataclass(frozen=True, eq=False)
class GaussianKriging(Kriging):
    name = "kriging-gaussian"

    @staticmethod
    def shape(ratio: Array) -> Array:
        return np.asarray(np.exp(-0.5 * ratio**2))
