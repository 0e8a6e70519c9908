"""The points along each street whose mean is that street's value."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from streetair.core.arrays import Array
from streetair.core.city.city import City, Sites

SPACING_M = 75.0
MOST_POINTS = 6


class StreetPoints(NamedTuple):
    sites: Sites
    averaging: sparse.csr_array  # (E, n)

    @classmethod
    def of(cls, city: City) -> "StreetPoints":
        return city.memo(cls, lambda: cls._place(city))

    @classmethod
    def _place(cls, city: City) -> "StreetPoints":
        graph = city.graph
        edge, fraction, averaging = cut_streets(graph.length_m, graph.tunnel)
        return cls(city.sites_at(graph.points_along(edge, fraction)), averaging)

    def mean(self, numbers: Array) -> Array:
        """(3, E) from (3, n). Errors along one street go together, so the interval's ends are averaged too."""
        return np.array([self.averaging @ layer for layer in numbers])


def cut_streets(length_m: Array, is_tunnel: Array) -> tuple[Array, Array, sparse.csr_array]:
    """Each point's street and how far along it is, and the matrix that averages each street's points.

    A street is cut into equal parts, and each part's middle is a point. The model knows the air above a tunnel, not
    the air in it, so a tunnel takes its two ends.
    """
    count = np.where(is_tunnel, 2, np.clip(np.ceil(length_m / SPACING_M), 1, MOST_POINTS)).astype(int)
    edge, starts = np.repeat(np.arange(len(count)), count), np.append(0, np.cumsum(count))
    rank = np.arange(len(edge)) - starts[edge]
    averaging = sparse.csr_array((1 / count[edge], np.arange(len(edge)), starts), (len(count), len(edge)))
    return edge, np.where(is_tunnel[edge], rank, (rank + 0.5) / count[edge]), averaging
