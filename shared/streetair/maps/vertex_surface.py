"""Maps of format 1 have values at the vertices and no model to ask, so all else is interpolated from those."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree, QhullError

from streetair.core.arrays import Array
from streetair.maps.street_index import NEAR_STREETS_M, StreetIndex
from streetair.maps.surfaces import EstimatedAt, Points


@dataclass(frozen=True, eq=False)
class VertexSurface:
    """A point gets the value at the nearest place on a street, between that street's two ends."""

    street_index: StreetIndex
    read: Callable[[Array], Array]  # the (3, T, k) numbers of k vertices
    estimated_at: EstimatedAt = "nearest_street"

    def at(self, points: Points) -> Array:
        snapped = self.street_index.locate(points.lonlat, NEAR_STREETS_M)
        vertices, ends = np.unique(snapped.vertices.ravel(), return_inverse=True)
        return snapped.between(self.read(vertices)[..., ends.reshape(-1, 2)])


def fill_raster(xy: Array, numbers: Array, cells: Array, cell_m: float) -> Array:
    """(3, n) at the cells' centres, linearly between the vertices as in the paper's figure."""
    from scipy.interpolate import LinearNDInterpolator

    bands = np.full((len(cells), 3), np.nan)
    if (known := np.isfinite(numbers[0])).any():
        xy, layers = xy[known], numbers.T[known]
        distance, nearest = KDTree(xy).query(cells)
        with contextlib.suppress(QhullError):  # all on one line: nothing lies between them
            bands = LinearNDInterpolator(xy, layers)(cells)
        rim = np.isnan(bands[:, 0]) & (distance < 2 * cell_m)  # the outermost streets lie on the hull itself
        bands[rim], bands[distance > NEAR_STREETS_M] = layers[nearest[rim]], np.nan
    return bands.T
