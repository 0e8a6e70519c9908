"""How much of each street's emission reaches a point.

    street(x) = canyon(x) ∫ q(s) shelter(x, s) exp(−|x − s| / L) / 2L ds      the roads within sight
    city(x)   = Σ_cells Q exp(−|x − cell| / R) / 2πR²                         the plume of the whole city

Both are in vehicles an hour: on the axis of a long straight road, street(x) is that road's flow. Each comes with
its east and north moments, the same sums weighted by the direction from source to point, so that any wind's
transport is one more weighted sum.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from streetair.core.archive import stored
from streetair.core.arrays import Array
from streetair.core.city.city import City, Sites
from streetair.core.city.graph import Pieces, StreetGraph
from streetair.core.city.land import BUILDING, OPEN, LandCover
from streetair.science.physics.finite_elements import Diffusion

NEAR_M = 18.0  # L
CITY_M = 3000.0  # R
CANYON = 0.5  # the log of how much more a closed canyon holds than an open road
OPEN_RELIEF = 0.8  # the share that a park or water all around takes away
THROUGH_BUILDINGS = 0.1  # the share that gets over a block
CARRIED = 0.4  # the share that moves along the streets before it disperses
CARRIED_M = 300.0
_STEP_M = 10.0
_PORTAL_M = 150.0  # a tunnel's mouth gives off at most this much of its length
_BLOCK_SPACING_M = 100.0  # turns the city's density into the flow of a street per block
_BATCH = 200  # points at a time, so that their arrays stay in the processor's cache
_ANGLES, _REACH_M = np.linspace(0, 2 * np.pi, 16, endpoint=False), np.arange(4.0, 61, 4)
_RAYS = np.array([np.cos(_ANGLES), np.sin(_ANGLES)])[:, None, :, None] * _REACH_M


@stored
@dataclass(frozen=True, eq=False)
class Receptors:
    """The operators for n points."""

    street: (
        sparse.csr_array
    )  # (3 n, E): the sum, its east moment, its north moment, with entries in the same places
    carried: Array  # (n,) what has diffused along the streets, on a mean day
    city: Array  # (3, n) on a mean day

    @cached_property
    def edges(self) -> Array:
        """The streets that reach any of the points."""
        is_near = np.zeros(self.street.shape[1], dtype=bool)
        is_near[self.street.indices[: self.street.nnz // 3]] = True
        return np.flatnonzero(is_near)

    def __call__(self, emission: Array, edges: Array, mix: Array) -> Array:
        """(T, n) the street term, from the (T, k) emission of ascending edges that include its own.

        ``mix`` (T, 3) is each hour's weights of the sum and of its two moments.
        """
        (_, edge_count), count = self.street.shape, len(self.carried)
        if len(emission) == 1:
            # For one hour it is quicker to mix the operator's three parts first, and to fill in the other streets.
            data = mix[0].astype(np.float32) @ self.street.data.reshape(3, -1)
            parts = data, self.street.indices[: len(data)], self.street.indptr[: count + 1]
            sources = np.zeros(edge_count, np.float32)
            sources[edges] = emission[0]
            street = sparse.csr_array(parts, (count, edge_count)) @ sources
        else:
            # Every street that it uses is among the edges, so its columns only need new numbers.
            columns = np.searchsorted(edges, self.street.indices).astype(np.int32)
            operator = sparse.csr_array(
                (self.street.data, columns, self.street.indptr), (3 * count, len(edges))
            )
            moments = (operator @ emission.T.astype(np.float32)).T.reshape(len(emission), 3, count)
            street = (mix[:, None] @ moments)[:, 0]
        return np.asarray(street + mix[:, :1] * self.carried)


class _Footprint(NamedTuple):
    """What n points receive from a unit of emission. It depends on the city alone, so all models share it."""

    street: sparse.csr_array  # (3 n, E) as in Receptors
    from_ends: Array  # for each entry of its first n rows, the weights of that street's two ends


class _Spread(NamedTuple):
    """Where the streets' mean emission goes. It is the same for any points."""

    volume: Array  # (E,)
    diffused: Array  # (V,) along the streets
    by_cell: Array


@dataclass(frozen=True, eq=False)
class Dispersion:
    graph: StreetGraph
    land: LandCover | None
    _last_spread: list[_Spread] = field(default_factory=list, init=False, repr=False)

    @classmethod
    def of(cls, city: City) -> "Dispersion":
        return city.memo(cls, lambda: cls(city.graph, city.land))

    @cached_property
    def _pieces(self) -> Pieces:
        return self.graph.pieces(_STEP_M)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self._pieces.xy, balanced_tree=False)

    @cached_property
    def _open_length_m(self) -> Array:
        return open_air_length(self.graph, self._pieces)

    @cached_property
    def _along_streets(self) -> Diffusion:
        return Diffusion.assemble(self.graph.edges, self.graph.length_m, self.graph.vertex_count, CARRIED_M)

    @cached_property
    def _cells(self) -> tuple[Array, sparse.csr_array]:
        """The centres of at most 1,600 cells, and the (cells, E) length of each street within each."""
        pieces = self._pieces
        size = max(250.0, np.ptp(pieces.xy, axis=0).max() / 39)
        cell = np.unique((pieces.xy - pieces.xy.min(axis=0)) // size @ (1, 64), return_inverse=True)[1]
        centres = (
            np.column_stack([np.bincount(cell, axis) for axis in pieces.xy.T]) / np.bincount(cell)[:, None]
        )
        shape = len(centres), self.graph.edge_count
        return centres, sparse.csr_array((pieces.length_m, (cell, pieces.edge)), shape)

    def receptors(self, sites: Sites, volume: Array) -> Receptors:
        """``volume`` is each street's mean emission."""
        footprint = sites.memo(_Footprint, lambda: self._footprint(sites.xy))
        _, diffused, by_cell = self._spread(volume)
        city = np.hstack([self._city(xy, by_cell) for xy in _batches(sites.xy)])
        return Receptors(footprint.street, self._carried(footprint) @ diffused, city)

    def in_sight(self, sites: Sites, volumes: Array) -> Array:
        """(n, k) the street term of (E, k) emissions, were none of them carried along the streets."""
        footprint = sites.memo(_Footprint, lambda: self._footprint(sites.xy))
        return np.asarray(footprint.street[: len(sites.xy)] @ volumes / (1 - CARRIED))

    def _spread(self, volume: Array) -> _Spread:
        """The last one is kept, since a model asks for every set of sites, and the next often has its volumes."""
        for last in self._last_spread:
            if np.array_equal(last.volume, volume):
                return last
        diffused = np.maximum(self._along_streets(self.graph.edges_to_vertices @ volume), 0)
        spread = _Spread(volume.copy(), diffused, self._cells[1] @ volume)
        self._last_spread[:] = [spread]
        return spread

    def _footprint(self, xy: Array) -> _Footprint:
        counts, edge, weights = (
            np.concatenate(part, axis=-1) for part in zip(*map(self._within_sight, _batches(xy)), strict=True)
        )

        starts = np.append(0, np.cumsum(np.tile(counts, 3))).astype(np.int32)
        street = ((1 - CARRIED) * weights[:3]).ravel(), np.tile(edge, 3), starts
        shape = 3 * len(xy), self.graph.edge_count
        return _Footprint(sparse.csr_array(street, shape), (CARRIED * weights[3:].T).ravel())

    def _carried(self, footprint: _Footprint) -> sparse.csr_array:
        """(n, V) what the points receive of all that has diffused to each vertex."""
        count = footprint.street.shape[0] // 3
        starts = footprint.street.indptr[: count + 1]
        ends = self.graph.edges[footprint.street.indices[: starts[-1]]].ravel()
        return sparse.csr_array((footprint.from_ends, ends, 2 * starts), (count, self.graph.vertex_count))

    def _within_sight(self, xy: Array) -> tuple[Array, Array, Array]:
        """How many streets reach each point, which they are, and five weights for each of them.

        The weights are the sum, its two moments, and the sum shared out between the street's two ends.
        """
        pieces, edge_count = self._pieces, self.graph.edge_count
        pairs = KDTree(xy).sparse_distance_matrix(self._tree, 6 * NEAR_M, output_type="ndarray")
        point, piece, distance = (np.ascontiguousarray(pairs[name]) for name in "ijv")
        points, sources = xy.T.take(point, axis=1), pieces.xy.take(piece, axis=0).T
        weight = self._open_length_m[piece] * np.exp(-distance / NEAR_M) / (2 * NEAR_M)
        if self.land is not None:
            weight *= trapping(self.land, xy)[point] * shelter(self.land, points, sources, distance)
        (east, north), along = (points - sources) / np.sqrt(distance**2 + _STEP_M**2), pieces.along[piece]
        found, pair = np.unique(point * edge_count + pieces.edge[piece], return_inverse=True)
        weights = [
            np.bincount(pair, weight * part, len(found)) for part in (1, east, north, 1 - along, along)
        ]
        return (
            np.bincount(found // edge_count, minlength=len(xy)),
            (found % edge_count).astype(np.int32),
            np.array(weights, np.float32),
        )

    def _city(self, xy: Array, emission: Array) -> Array:
        centres = self._cells[0]
        east, north = (
            np.subtract.outer(*(at[:, axis].astype(np.float32) for at in (xy, centres))) for axis in (0, 1)
        )
        distance = np.sqrt(east * east + north * north + 200**2)
        kernel = np.exp(distance * (-1 / CITY_M))
        weights = (emission * (_BLOCK_SPACING_M / (2 * np.pi * CITY_M**2))).astype(np.float32)
        # einsum, unlike BLAS, adds up each row in the same order however many rows there are.
        total, per_metre = np.einsum("nc,c->n", kernel, weights), kernel / distance * weights
        return np.array(
            [total, *(np.einsum("nc,nc->n", per_metre, way) for way in (east, north))], dtype=float
        )


def _batches(xy: Array) -> list[Array]:
    return [xy[start : start + _BATCH] for start in range(0, max(len(xy), 1), _BATCH)]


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
    relief = 1 - OPEN_RELIEF * (land.at(*(xy.T[..., None, None] + 3 * _RAYS[..., ::3])) == OPEN).mean(
        axis=(1, 2)
    )
    if BUILDING not in land.covers:
        return np.asarray(relief)
    return np.asarray(relief * np.exp(CANYON * (hidden_sky(land, xy).mean(axis=1) - 0.4)))


def hidden_sky(land: LandCover, xy: Array) -> Array:
    """(n, 16) the sine of the angle up to the nearest roof, in each direction around the compass."""
    walls = land.at(*(xy.T[..., None, None] + _RAYS)) == BUILDING
    wall_m = np.where(walls.any(axis=2), _REACH_M[walls.argmax(axis=2)], np.inf)
    return np.asarray(land.building_height_m / np.hypot(land.building_height_m, wall_m))


def shelter(land: LandCover, points: Array, sources: Array, distance_m: Array) -> Array:
    """Falls from 1 to THROUGH_BUILDINGS with the thickness of building between each of the (2, n) pairs."""
    steps, line = np.linspace(0.1, 0.9, 6), np.ascontiguousarray(sources - points)
    built = sum(land.at(*(points + step * line)) == BUILDING for step in steps) / len(steps)
    return np.asarray(THROUGH_BUILDINGS + (1 - THROUGH_BUILDINGS) * np.exp(-built * distance_m / 10))
