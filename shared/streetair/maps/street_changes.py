"""Takes numbers from an old geometry to a new one: what is unchanged keeps its own, and the rest needs points."""

from collections.abc import Hashable, Iterable

import numpy as np
import shapely

from streetair.core.arrays import Array
from streetair.maps.street_index import StreetIndex
from streetair.maps.surfaces import Points
from streetair.science.street_points import cut_streets


class StreetChanges:
    def __init__(self, old: StreetIndex, new: StreetIndex) -> None:
        self._vertex = _positions(old.geometry.vertices, new.geometry.vertices)
        self._street = _positions(
            *(shapely.to_wkb(shapely.normalize(street_index.lines)) for street_index in (old, new))
        )
        added = np.flatnonzero(self._street < 0)
        edge, fraction, self._averaging = cut_streets(
            np.array(new.geometry.length_m)[added], np.zeros(len(added), bool)
        )
        along = shapely.line_interpolate_point(new.lines[added[edge]], fraction, normalized=True)
        # The new vertices, then the points along the new streets.
        self.points = Points(np.vstack([new.lonlat[self._vertex < 0], shapely.get_coordinates(along)]))

    def carry(self, vertices: Array, streets: Array, at_points: Array) -> list[Array]:
        """The new geometry's (V,) and (E,) numbers, from the old one's and from those at ``points``."""
        vertices, streets, is_new = vertices[self._vertex], streets[self._street], self._vertex < 0
        if len(self.points.lonlat):
            vertices[is_new], streets[self._street < 0] = (
                at_points[: is_new.sum()],
                self._averaging @ at_points[is_new.sum() :],
            )
        return [vertices, streets]


def _positions(old: Iterable[Hashable], new: Iterable[Hashable]) -> Array:
    """Where each new item was, or -1."""
    position = {item: i for i, item in enumerate(old)}
    return np.array([position.get(item, -1) for item in new])
