"""How much of each street's emission reaches a point.

    street(x) = canyon(x) ∫ q(s) shelter(x, s) exp(−|x − s| / L) / 2L ds      the roads within sight
    city(x)   = Σ_cells Q exp(−|x − cell| / R) / 2πR²                         the plume of the whole city

Both are in vehicles an hour: on the axis of a long straight road, street(x) is that road's flow. Each comes with
its east and north moments, the same sums weighted by the direction from source to point, so that any wind's
transport is one more weighted sum.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from streetair.archive import stored
from streetair.arrays import Array
from streetair.city.city import City
from streetair.city.graph import Pieces, StreetGraph
from streetair.city.land import BUILDING, OPEN, LandCover
from streetair.physics.finite_elements import Diffusion

NEAR_M = 18.0  # L
CITY_M = 3000.0  # R
CANYON = 0.5  # the log of how much more a closed canyon holds than an open road
OPEN_RELIEF = 0.8  # the share that a park or water all around takes away
THROUGH_BUILDINGS = 0.1  # the share that gets over a block
CARRIED = 0.4  # the share that moves along the streets before it disperses
CARRIED_M = 300.0
BUILDING_HEIGHT_M = 20.0  # footprints have none
_STEP_M = 10.0
_PORTAL_M = 150.0  # a tunnel's mouth gives off at most this much of its length
_BLOCK_SPACING_M = 100.0  # turns the city's density into the flow of a street per block
_BATCH = 1000


@stored
@dataclass(frozen=True, eq=False)
class Receptors:
    """The operators for n points."""

    street: sparse.csr_array  # (3 n, E): the sum, its east moment, its north moment
    carried: Array  # (n,) what has diffused along the streets, on a mean day
    city: Array  # (3, n) on a mean day

    def __call__(self, emission: Array) -> Array:
        """(3, n) the street term and its moments."""
        street = (self.street @ emission.astype(np.float32)).reshape(3, -1)
        street[0] += self.carried
        return np.asarray(street)


@dataclass(frozen=True, eq=False)
class Dispersion:
    place: City
    volume: Array  # (E,) the mean emission

    @cached_property
    def _pieces(self) -> Pieces:
        return self.place.graph.pieces(_STEP_M)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self._pieces.xy, balanced_tree=False)

    @cached_property
    def _open_length_m(self) -> Array:
        return open_air_length(self.place.graph, self._pieces)

    @cached_property
    def _diffused(self) -> Array:
        graph, pieces = self.place.graph, self._pieces
        along = Diffusion.assemble(graph.edges, graph.length_m, graph.vertex_count, CARRIED_M)
        ends = np.maximum(along(graph.edges_to_vertices @ self.volume), 0)[graph.edges[pieces.edge]]
        return np.asarray(ends[:, 0] * (1 - pieces.along) + ends[:, 1] * pieces.along)

    @cached_property
    def _cells(self) -> tuple[Array, Array]:
        """The centres and the emissions of at most 1,600 cells."""
        xy = self._pieces.xy
        size = max(250.0, np.ptp(xy, axis=0).max() / 39)
        cell = np.unique((xy - xy.min(axis=0)) // size @ (1, 64), return_inverse=True)[1]
        centres = np.column_stack([np.bincount(cell, axis) for axis in xy.T]) / np.bincount(cell)[:, None]
        return centres, np.bincount(cell, self.volume[self._pieces.edge] * self._pieces.length_m)

    def receptors(self, xy: Array) -> Receptors:
        batches = [xy[start : start + _BATCH] for start in range(0, max(len(xy), 1), _BATCH)]
        moments, carried = zip(*map(self._street, batches), strict=True)
        street = sparse.csr_array(sparse.vstack([parts[m] for m in range(3) for parts in moments]))
        street = sparse.csr_array(
            (street.data, street.indices.astype(np.int32), street.indptr.astype(np.int32)), street.shape
        )
        return Receptors(street, np.concatenate(carried), np.hstack([*map(self._city, batches)]))

    def _street(self, xy: Array) -> tuple[list[sparse.csr_array], Array]:
        pieces, land = self._pieces, self.place.land
        pairs = KDTree(xy).sparse_distance_matrix(self._tree, 6 * NEAR_M, output_type="ndarray")
        point, piece, distance = pairs["i"], pairs["j"], pairs["v"]
        weight = self._open_length_m[piece] * np.exp(-distance / NEAR_M) / (2 * NEAR_M)
        if land is not None:
            weight *= trapping(land, xy)[point] * shelter(land, xy[point], pieces.xy[piece], distance)
        east, north = ((xy[point] - pieces.xy[piece]) / np.hypot(distance, _STEP_M)[:, None]).T
        where, shape = (point, pieces.edge[piece]), (len(xy), len(self.volume))
        moments = [
            sparse.csr_array((((1 - CARRIED) * weight * part).astype(np.float32), where), shape)
            for part in (1, east, north)
        ]
        return moments, CARRIED * np.bincount(point, weight * self._diffused[piece], len(xy))

    def _city(self, xy: Array) -> Array:
        centres, emission = self._cells
        east, north = (np.subtract.outer(xy[:, axis], centres[:, axis]).astype(np.float32) for axis in (0, 1))
        distance = np.sqrt(east**2 + north**2 + 200**2)
        kernel = np.exp(-distance / CITY_M) * (_BLOCK_SPACING_M / (2 * np.pi * CITY_M**2))
        return np.array(
            [part @ emission for part in (kernel, kernel * east / distance, kernel * north / distance)]
        )


def open_air_length(graph: StreetGraph, pieces: Pieces) -> Array:
    """The length whose emission each piece gives off: its own, or in a tunnel none, except at the mouths."""
    is_mouth = np.isin(np.arange(graph.vertex_count), graph.edges[~graph.tunnel])[graph.edges[pieces.edge]]
    length = graph.length_m[pieces.edge]
    to_ends = np.column_stack([pieces.along, 1 - pieces.along]) * length[:, None]
    at_mouths = (
        (is_mouth * np.exp(-to_ends / NEAR_M)).sum(axis=1) * np.minimum(length / 2, _PORTAL_M) / NEAR_M
    )
    return np.asarray(pieces.length_m * np.where(graph.tunnel[pieces.edge], at_mouths, 1))


def trapping(land: LandCover, xy: Array) -> Array:
    """(n,) above 1 between close buildings, and below 1 on a square, in a park or by water."""
    angle, reach = np.linspace(0, 2 * np.pi, 16, endpoint=False), np.arange(4.0, 61, 4)
    rays = np.column_stack([np.cos(angle), np.sin(angle)])[:, None] * reach[:, None]
    relief = 1 - OPEN_RELIEF * (land.at(xy[:, None, None] + 3 * rays[:, ::3]) == OPEN).mean(axis=(1, 2))
    if BUILDING not in land.covers:
        return np.asarray(relief)
    walls = land.at(xy[:, None, None] + rays) == BUILDING
    wall_m = np.where(walls.any(axis=2), reach[walls.argmax(axis=2)], np.inf)
    hidden_sky = (BUILDING_HEIGHT_M / np.hypot(BUILDING_HEIGHT_M, wall_m)).mean(axis=1)
    return np.asarray(relief * np.exp(CANYON * (hidden_sky - 0.4)))


def shelter(land: LandCover, points: Array, sources: Array, distance_m: Array) -> Array:
    """Falls from 1 to THROUGH_BUILDINGS with the thickness of building on the line between each pair."""
    steps = np.linspace(0.1, 0.9, 6)
    built = sum(land.at(points + step * (sources - points)) == BUILDING for step in steps) / len(steps)
    return np.asarray(THROUGH_BUILDINGS + (1 - THROUGH_BUILDINGS) * np.exp(-built * distance_m / 10))
