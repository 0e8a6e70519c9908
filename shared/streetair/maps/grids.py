"""The cells of a tile, a raster or a figure. Each gets the value at its own centre."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from streetair.core.arrays import Array
from streetair.maps.street_index import StreetIndex
from streetair.maps.surfaces import Points, Surface

_CELLS_AT_ONCE = 4096


class Grid(NamedTuple):
    is_drawn: Array  # (rows, columns) whether a cell is near the streets
    centres: Points  # of those that are

    @classmethod
    def over(cls, street_index: StreetIndex, lonlat: Array) -> "Grid":
        """From the (rows, columns, 2) centres of all its cells."""
        is_drawn = street_index.is_near_streets(lonlat).reshape(lonlat.shape[:2])
        return cls(is_drawn, Points(lonlat[is_drawn]))

    def fill(self, surface: Surface) -> Array:
        """(3, rows, columns) one hour's value and interval. A map of format 1 has none between the streets."""
        numbers = np.full((3, *self.is_drawn.shape), np.nan, dtype=np.float32)
        if self.is_drawn.any() and surface.estimated_at != "nearest_street":
            numbers[:, self.is_drawn] = surface.at(self.centres)[:, 0]
        return numbers


def fill_in_strips(
    street_index: StreetIndex, surface: Surface, x: Array, y: Array, to_lonlat: Callable[[Array], Array]
) -> Array:
    """(3, len(y), len(x)) as ``Grid.fill``, for a grid too large to work on at once.

    ``to_lonlat`` takes (n, 2) points in the plane of ``x`` and ``y``.
    """
    numbers, rows = np.empty((3, len(y), len(x)), np.float32), max(_CELLS_AT_ONCE // len(x), 1)
    for start in range(0, len(y), rows):
        centres = np.dstack(np.meshgrid(x, y[start : start + rows]))
        lonlat = to_lonlat(centres.reshape(-1, 2)).reshape(centres.shape)
        numbers[:, start : start + rows] = Grid.over(street_index, lonlat).fill(surface)
    return numbers
