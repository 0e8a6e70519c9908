"""The street network as one undirected metric graph, in arrays."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from streetair.core.archive import stored
from streetair.core.arrays import Array
from streetair.core.city.projection import Projection


@dataclass(frozen=True, eq=False)
class Pieces:
    """Streets cut into short straight pieces: a quadrature rule along the network."""

    xy: Array  # (P, 2) midpoints, m
    edge: Array  # (P,)
    length_m: Array  # (P,) sums to each edge's true length
    along: Array  # (P,) 0 at the edge's first vertex, 1 at its second
    direction: Array  # (P, 2) unit vectors


@stored
@dataclass(frozen=True, eq=False)
class StreetGraph:
    """V vertices and E edges. Loops, parallel edges, lone vertices and several components all occur."""

    projection: Projection
    xy: Array  # (V, 2) m
    edges: Array  # (E, 2) vertex numbers
    length_m: Array  # (E,) always positive
    road_class: Array  # (E,) position in streetair.core.city.roads.ROAD_CLASSES
    lanes: Array  # (E,) both directions together
    oneway: Array  # (E,) bool
    tunnel: Array  # (E,) bool
    names: tuple[str, ...]  # (E,) "" where unknown
    shape_xy: Array  # every edge's polyline from its first vertex to its second, end to end
    shape_start: Array  # (E + 1,) where each polyline starts in shape_xy

    @property
    def vertex_count(self) -> int:
        return len(self.xy)

    @property
    def edge_count(self) -> int:
        return len(self.edges)

    @cached_property
    def id(self) -> str:
        """Names the vertices, the edges and their order: what a map's values and a frame's counts refer to."""
        digest = hashlib.sha256(np.round(self.xy).astype("<i8").tobytes())
        digest.update(self.edges.astype("<i8").tobytes())
        digest.update(f"{self.projection.lon} {self.projection.lat}".encode())
        return digest.hexdigest()[:16]

    @cached_property
    def shape_edge(self) -> Array:
        """The edge that each row of ``shape_xy`` belongs to."""
        return np.repeat(np.arange(self.edge_count), np.diff(self.shape_start))

    @cached_property
    def edges_to_vertices(self) -> sparse.csr_array:
        """(V, E): the mean over a vertex's edges, weighted by road area (length × lanes)."""
        area = np.repeat(self.length_m * self.lanes, 2)
        vertex, edge = self.edges.ravel(), np.repeat(np.arange(self.edge_count), 2)
        total = np.bincount(vertex, area, self.vertex_count)
        return sparse.csr_array((area / total[vertex], (vertex, edge)), (self.vertex_count, self.edge_count))

    def middle_of(self, edge: int) -> tuple[float, float]:
        """Longitude and latitude."""
        lon, lat = self.projection.to_lonlat(self.points_along(np.array([edge]), np.array([0.5])))[0].tolist()
        return round(lon, 6), round(lat, 6)

    def points_along(self, edge: Array, fraction: Array) -> Array:
        """(n, 2) the points so far along these edges, from 0 at the first vertex to 1 at the second."""
        # The step from one polyline to the next counts too, so the running length rises throughout.
        run = np.append(0, np.cumsum(np.hypot(*np.diff(self.shape_xy, axis=0).T) + 1e-6))
        first, last = run[self.shape_start[edge]], run[self.shape_start[edge + 1] - 1]
        return np.column_stack(
            [np.interp(first + fraction * (last - first), run, axis) for axis in self.shape_xy.T]
        )

    def pieces(self, step_m: float) -> Pieces:
        """Cut every street into pieces no longer than ``step_m`` on the map."""
        first = np.flatnonzero(self.shape_edge[:-1] == self.shape_edge[1:])
        vector = self.shape_xy[first + 1] - self.shape_xy[first]
        span = np.maximum(np.hypot(*vector.T), 1e-6)
        cuts = np.ceil(span / step_m).astype(np.int64)
        segment = np.repeat(np.arange(len(first)), cuts)
        rank = np.arange(len(segment)) - np.repeat(np.cumsum(cuts) - cuts, cuts)
        xy = self.shape_xy[first][segment] + vector[segment] * ((rank + 0.5) / cuts[segment])[:, None]
        edge, drawn = self.shape_edge[first][segment], (span / cuts)[segment]
        share = drawn / np.bincount(edge, drawn, self.edge_count)[edge]
        # Pieces are in edge order and each edge's shares sum to 1, so the running sum is edge + fraction.
        along = np.clip(np.cumsum(share) - share / 2 - edge, 0, 1)
        return Pieces(xy, edge, share * self.length_m[edge], along, (vector / span[:, None])[segment])
