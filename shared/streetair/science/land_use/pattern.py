"""A city's lasting pattern: how far √c lies above or below its usual level at any point, as a share of it."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from streetair.core.archive import stored
from streetair.core.arrays import Array
from streetair.core.city.city import City, Sites
from streetair.science.land_use import learned
from streetair.science.land_use.predictors import predictors

RANGES_M = (150.0, 2000.0)  # over which the predictors' errors go together: a street, and a district
_BATCH = 500


def kernels(xy: Array, other: Array) -> Array:
    """(2, n, k)."""
    return np.asarray(
        np.exp(cdist(xy, other).astype(np.float32) / -np.array(RANGES_M, np.float32)[:, None, None])
    )


@stored
@dataclass(frozen=True, eq=False)
class LandUsePattern:
    weights: Array  # of the predictors
    xy: Array  # (k, 2) the sampled sites
    strengths: Array  # (2, k) how much each adds to its surroundings, at each range

    @classmethod
    def learned(cls) -> "LandUsePattern":
        """That of a city with no sampler."""
        return cls(np.array(learned.WEIGHTS), np.empty((0, 2)), np.empty((len(RANGES_M), 0)))

    def at(self, city: City, sites: Sites) -> Array:
        values = np.einsum("np,p->n", predictors(city, sites)[:, : len(self.weights)], self.weights)
        for start in range(0, len(values) if len(self.xy) else 0, _BATCH):
            near = kernels(sites.xy[start : start + _BATCH], self.xy)
            values[start : start + _BATCH] += np.einsum("rnk,rk->n", near, self.strengths)
        return np.asarray(values)
