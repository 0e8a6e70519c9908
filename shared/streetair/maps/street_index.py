"""A published geometry, ready to be drawn and searched. It needs nothing but the public topics."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from streetair.core import limits
from streetair.core.arrays import Array
from streetair.core.city.antimeridian import unwrap
from streetair.core.city.projection import Projection
from streetair.core.city.roads import ROAD_CLASSES
from streetair.errors import InputError
from streetair.events.outputs import Geometry

NEAR_STREETS_M = 500.0  # how far from the streets a map is drawn, and a route's end is moved
_OUTLINE_STEP_M = 50.0


class OutsideCityError(InputError):
    pass


@dataclass(frozen=True, eq=False)
class SnappedPoints:
    """n points, each taken to the nearest place on a street."""

    edge: Array
    vertices: Array  # (n, 2) that street's ends
    along: Array  # 0 at the first, 1 at the second
    distance_m: Array

    def between(self, ends: Array) -> Array:
        """From (..., n, 2) values at the ends."""
        return np.asarray(ends[..., 0] * (1 - self.along) + ends[..., 1] * self.along)


class StreetIndex:
    def __init__(self, geometry: Geometry, open_spaces: Sequence[tuple[Any, str]] = ()) -> None:
        self.geometry, self.open_spaces = geometry, open_spaces
        self.lonlat, self.edges = np.array(geometry.vertices), np.array(geometry.edges)
        self.projection = Projection.around(self.lonlat)

    @cached_property
    def xy(self) -> Array:
        return self.projection.to_xy(self.lonlat)

    @cached_property
    def lines(self) -> Array:
        """(E,) the streets, in degrees. Across the 180th meridian their longitudes run on past it."""
        g = self.geometry
        shapes = [
            (g.vertices[u], *bends, g.vertices[v]) for (u, v), bends in zip(g.edges, g.bends, strict=True)
        ]
        edge = np.repeat(np.arange(len(shapes)), [len(shape) for shape in shapes])
        points = unwrap(np.array([point for shape in shapes for point in shape]), self.projection.lon)
        return np.asarray(shapely.linestrings(points, indices=edge))

    @cached_property
    def metric_lines(self) -> Array:
        return np.asarray(shapely.transform(self.lines, self.projection.to_xy))

    @cached_property
    def tree(self) -> Any:
        return shapely.STRtree(self.metric_lines)

    @cached_property
    def bounds(self) -> Array:
        """(E, 4) each street's west, south, east and north."""
        return np.asarray(shapely.bounds(self.lines))

    @cached_property
    def _outline(self) -> KDTree:
        lines = self.metric_lines[shapely.length(self.metric_lines) > 0]  # the others cannot be cut
        return KDTree(
            np.vstack([self.xy, shapely.get_coordinates(shapely.segmentize(lines, _OUTLINE_STEP_M))])
        )

    @cached_property
    def is_main(self) -> Array:
        """(E,) the roads that are drawn wider."""
        return np.isin(
            self.geometry.classes, [road.name for road in ROAD_CLASSES if road.vehicles_per_day >= 5000]
        )

    def to_xy(self, lonlat: Array) -> Array:
        """Points on the far side of the world, which the projection cannot place, are put very far away."""
        return np.nan_to_num(self.projection.to_xy(lonlat), nan=2e7, posinf=2e7, neginf=2e7)

    def is_near_streets(self, lonlat: Array) -> Array:
        """(n,) whether a point is within the area that is drawn."""
        distance = self._outline.query(self.to_xy(lonlat), distance_upper_bound=NEAR_STREETS_M)[0]
        return np.asarray(np.isfinite(distance))

    def locate(self, lonlat: Array, farthest_m: float = limits.FARTHEST_POINT_M) -> SnappedPoints:
        lonlat = np.asarray(lonlat, dtype=float).reshape(-1, 2)
        points = shapely.points(self.to_xy(lonlat))
        (_, edge), distance = self.tree.query_nearest(points, return_distance=True, all_matches=False)
        if (far := np.flatnonzero(distance > farthest_m)).size:
            lon, lat = lonlat[far[0]]
            raise OutsideCityError(
                f"lat {lat:.5f}, lon {lon:.5f} is outside {self.geometry.city}: "
                f"over {farthest_m:,.0f} m from any of its streets; check that lat and lon are not swapped"
            )
        return self.snapped_on(edge, points, distance)

    def snapped_on(self, edge: Array, points: Array, distance_m: Array) -> SnappedPoints:
        with np.errstate(invalid="ignore"):  # a street of no length
            along = np.nan_to_num(shapely.line_locate_point(self.metric_lines[edge], points, normalized=True))
        return SnappedPoints(edge, self.edges[edge], along, distance_m)
