"""The NO2 met along a route, and the route that meets the least."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from streetair.arrays import Array
from streetair.errors import InputError
from streetair.maps.atlas import FARTHEST_M, Atlas
from streetair.physics.finite_elements import largest_component

LONGEST_ROUTE_M = 500_000
_STEP_M = 15.0
_MOTOR_ONLY = ("motorway", "trunk", "link")


class Exposure(NamedTuple):
    length_m: float
    minutes: float
    mean: float  # µg/m³, over time
    highest: float
    dose: float  # µg/m³ × minutes


def exposure(no2: Array, lengths_m: Array, speed_kmh: float) -> Exposure:
    """Of stretches with these values and lengths, covered at one speed."""
    if np.isnan(no2).any():
        raise InputError("the map has no value on part of this route")
    length_m = float(lengths_m.sum())
    minutes, mean = length_m / speed_kmh * 0.06, float(np.average(no2, weights=lengths_m + 1e-12))
    return Exposure(
        round(length_m, 1), *(round(x, 2) for x in (minutes, mean, float(no2.max()), mean * minutes))
    )


def exposure_along(atlas: Atlas, values: Array, lines: list[Array], speed_kmh: float) -> Exposure:
    """``lines`` are in degrees. The gap between two of them is not travelled."""
    atlas.locate(np.concatenate(lines))  # before anything far away is cut into steps
    metric = np.array([shapely.linestrings(atlas.projection.to_xy(line)) for line in lines])
    if shapely.length(metric).sum() > LONGEST_ROUTE_M:
        raise InputError(f"the route is over {LONGEST_ROUTE_M // 1000} km long; send a part of it")
    moving = metric[shapely.length(metric) > 0]
    if not len(moving):
        raise InputError("the route has no length; give at least two different points")
    xy, line = shapely.get_coordinates(shapely.segmentize(moving, _STEP_M), return_index=True)
    step = line[1:] == line[:-1]
    middles, lengths = ((xy[1:] + xy[:-1]) / 2)[step], np.hypot(*np.diff(xy, axis=0).T)[step]
    return exposure(atlas.locate(atlas.projection.to_lonlat(middles)).read(values), lengths, speed_kmh)


class Router:
    """For people on foot or on a bicycle: one-way rules do not count, and motor roads only if asked for."""

    def __init__(self, atlas: Atlas, motor_roads: bool) -> None:
        self._atlas, self._length_m = atlas, np.array(atlas.geometry.length_m)
        self._allowed = np.flatnonzero(motor_roads | ~np.isin(atlas.geometry.classes, _MOTOR_ONLY))

    @cached_property
    def _reachable(self) -> tuple[Array, KDTree]:
        vertices = np.flatnonzero(largest_component(self._network(self._length_m)[0]))
        return vertices, KDTree(self._atlas.xy[vertices])

    def _network(self, cost: Array) -> tuple[sparse.csr_array, Array]:
        """Of parallel streets only the cheapest is kept: a sparse matrix would add them up."""
        edges = self._allowed[np.argsort(cost[self._allowed], kind="stable")]
        count = len(self._atlas.lonlat)
        edges = edges[np.unique(np.sort(self._atlas.edges[edges]) @ (count, 1), return_index=True)[1]]
        return sparse.csr_array((cost[edges] + 1e-9, self._atlas.edges[edges].T), (count, count)), edges

    def find(self, ends: Array, values: Array, speed_kmh: float) -> dict[str, tuple[Array, Exposure]]:
        """The shortest and the cleanest way between the crossings nearest to two points, each with its line."""
        self._atlas.locate(ends)
        vertices, tree = self._reachable
        distance, nearest = tree.query(self._atlas.projection.to_xy(ends))
        if distance.max() > FARTHEST_M:
            raise InputError(
                f"a point is {distance.max():.0f} m from the nearest crossing of the main network"
            )
        if nearest[0] == nearest[1]:
            raise InputError("the two points are at the same crossing; choose points further apart")
        no2 = self._atlas.per_street(values)
        unknown = np.where(np.isnan(no2), 1e9, 0)
        costs = {
            "shortest": self._length_m + unknown,
            "cleanest": self._length_m * np.nan_to_num(no2) + unknown,
        }
        ways = {name: self._way(cost, *vertices[nearest].tolist()) for name, cost in costs.items()}
        return {
            name: (line, exposure(no2[e], self._length_m[e], speed_kmh)) for name, (line, e) in ways.items()
        }

    def _way(self, cost: Array, start: int, end: int) -> tuple[Array, list[int]]:
        network, kept = self._network(cost)
        edge_between = dict(zip(map(frozenset, self._atlas.edges[kept].tolist()), kept.tolist(), strict=True))
        onward = dijkstra(network, directed=False, indices=end, return_predecessors=True)[1]
        points, edges, here = [self._atlas.lonlat[[start]]], [], start
        while here != end:
            edges.append(edge := edge_between[frozenset((here, int(onward[here])))])
            shape = shapely.get_coordinates(self._atlas.lines[edge])
            points.append((shape if self._atlas.edges[edge, 0] == here else shape[::-1])[1:])
            here = int(onward[here])
        return np.concatenate(points), edges
