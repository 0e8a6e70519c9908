"""The shortest and the cleanest way between two points."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra
from shapely.ops import substring

from streetair.core.arrays import Array
from streetair.core.city.antimeridian import unwrap
from streetair.errors import InputError
from streetair.maps.dose import Dose, exposure_in_steps
from streetair.maps.street_index import NEAR_STREETS_M, SnappedPoints, StreetIndex
from streetair.maps.surfaces import Surface

_MOTOR_ONLY = ("motorway", "trunk", "link")
_SAME_PLACE_M = 0.1


class Way(NamedTuple):
    line: Array  # (n, 2) degrees, which run on past the 180th meridian
    exposure: Dose


class Ways(NamedTuple):
    shortest: Way
    cleanest: Way
    moved_m: Array  # (2,) from each of the two points to where the ways start and end


class _Stretches(NamedTuple):
    """Streets, or parts of streets, between two nodes."""

    edge: Array  # (k,)
    nodes: Array  # (k, 2)
    along: Array  # (k, 2) where those nodes are on the edge, from 0 to 1

    def lengths_m(self, of_edges: Array) -> Array:
        return np.asarray(of_edges[self.edge] * np.abs(self.along[:, 1] - self.along[:, 0]))


class Router:
    """For people on foot or on a bicycle: one-way rules do not count, and motor roads only if asked for."""

    def __init__(self, street_index: StreetIndex, motor_roads: bool) -> None:
        self._street_index, self._length_m = street_index, np.array(street_index.geometry.length_m)
        self._is_allowed = motor_roads | ~np.isin(street_index.geometry.classes, _MOTOR_ONLY)
        # The two ends of a route are nodes too, numbered after the vertices.
        self._start, self._end = len(street_index.lonlat), len(street_index.lonlat) + 1

    @cached_property
    def _network_of(self) -> Array:
        """(E,) which connected network of allowed streets each one belongs to."""
        edges = self._street_index.edges[self._is_allowed]
        joined = sparse.csr_array((np.ones(len(edges)), edges.T), (len(self._street_index.lonlat),) * 2)
        return np.asarray(connected_components(joined, directed=False)[1][self._street_index.edges[:, 0]])

    def find(self, ends: Array, values: Array, surface: Surface, speed_kmh: float) -> Ways:
        """The streets' own values, ``values``, choose the cleanest way. The surface then measures both."""
        snapped = self._snap(ends)
        stretches = self._stretches(snapped)
        length_m, values = stretches.lengths_m(self._length_m), values[stretches.edge]
        unknown = np.where(np.isnan(values), 1e9, 0)
        shortest, cleanest = (
            self._measure(self._cheapest(stretches, cost + unknown), surface, speed_kmh)
            for cost in (length_m, length_m * np.nan_to_num(values))
        )
        return Ways(shortest, min(shortest, cleanest, key=lambda way: way.exposure.dose), snapped.distance_m)

    def _snap(self, ends: Array) -> SnappedPoints:
        """The nearest places to the two points on streets that are joined to each other."""
        street_index, nearest = self._street_index, []
        street_index.locate(ends, NEAR_STREETS_M)
        points = shapely.points(street_index.to_xy(ends))
        for point in points:
            edges = street_index.tree.query(point, "dwithin", NEAR_STREETS_M)
            edges = edges[self._is_allowed[edges]]
            distances = shapely.distance(point, street_index.metric_lines[edges])
            # Farthest first, so that each network is left with its nearest street.
            by_distance = sorted(zip(distances.tolist(), edges.tolist(), strict=True), reverse=True)
            nearest.append({self._network_of[edge]: (distance, edge) for distance, edge in by_distance})
        pairs = [(nearest[0][network], nearest[1][network]) for network in nearest[0].keys() & nearest[1]]
        if not pairs:
            raise InputError(
                f"no streets within {NEAR_STREETS_M:.0f} m of the two points are joined to each other"
                + ("" if self._is_allowed.all() else ", without motor roads; motor_roads=true allows those")
            )
        distance, edge = map(
            np.array, zip(*min(pairs, key=lambda pair: pair[0][0] + pair[1][0]), strict=True)
        )
        return street_index.snapped_on(edge, points, distance)

    def _stretches(self, snapped: SnappedPoints) -> _Stretches:
        """Every allowed street, and the parts of two of them that join the route's ends to the rest."""
        edge = np.flatnonzero(self._is_allowed)
        parts = [
            (street, (node, vertex), (along, side))
            for node, street, vertices, along in zip(
                (self._start, self._end), snapped.edge, snapped.vertices, snapped.along, strict=True
            )
            for side, vertex in enumerate(vertices)
        ]
        if snapped.edge[0] == snapped.edge[1]:
            parts.append((snapped.edge[0], (self._start, self._end), tuple(snapped.along)))
        whole = edge, self._street_index.edges[edge], np.tile((0.0, 1.0), (len(edge), 1))
        return _Stretches(*map(np.concatenate, zip(whole, zip(*parts, strict=True), strict=True)))

    def _cheapest(self, stretches: _Stretches, cost: Array) -> _Stretches:
        """The stretches from the start to the end, each turned the way in which it is travelled."""
        count, by_cost = self._end + 1, np.argsort(cost, kind="stable")
        # Of parallel stretches only the cheapest is kept: a sparse matrix would add them up.
        pairs, first = np.unique(np.sort(stretches.nodes[by_cost]) @ (count, 1), return_index=True)
        kept = by_cost[first]
        network = sparse.csr_array((cost[kept] + 1e-9, stretches.nodes[kept].T), (count, count))
        onward = dijkstra(network, directed=False, indices=self._end, return_predecessors=True)[1]
        path = [self._start]
        while path[-1] != self._end:
            path.append(int(onward[path[-1]]))
        nodes = np.column_stack([path[:-1], path[1:]])
        taken = kept[np.searchsorted(pairs, np.sort(nodes) @ (count, 1))]
        along, is_reversed = stretches.along[taken], stretches.nodes[taken, :1] != nodes[:, :1]
        return _Stretches(stretches.edge[taken], nodes, np.where(is_reversed, along[:, ::-1], along))

    def _measure(self, path: _Stretches, surface: Surface, speed_kmh: float) -> Way:
        street_index, lengths_m = self._street_index, path.lengths_m(self._length_m)
        parts = np.array(
            [
                substring(line, *along, normalized=True)
                for line, along in zip(street_index.metric_lines[path.edge], path.along.tolist(), strict=True)
            ]
        )
        moving = shapely.length(parts) > 0
        if lengths_m[moving].sum() < _SAME_PLACE_M:
            raise InputError("the two points are at the same place on a street; choose points further apart")
        lonlat = unwrap(
            street_index.projection.to_lonlat(shapely.get_coordinates(parts)), street_index.projection.lon
        ).round(6)
        line = lonlat[np.append(True, np.diff(lonlat, axis=0).any(axis=1))]
        return Way(
            line, exposure_in_steps(street_index, surface, parts[moving], lengths_m[moving], speed_kmh)
        )
