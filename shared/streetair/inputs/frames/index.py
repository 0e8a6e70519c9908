"""Which street each pixel of a view belongs to. Built once, it makes every frame a look-up."""

import numpy as np
from scipy.spatial import KDTree

from streetair.core import mercator
from streetair.core.arrays import Array
from streetair.core.city.graph import StreetGraph
from streetair.core.config import View

# A two-way street is drawn as two lines beside its centre line.
REACH_PX = 3.0
REACH_M = 12.0


def view_pixels(graph: StreetGraph, view: View, xy: Array) -> Array:
    """Where points of the city fall, in pixels from the middle of the picture."""
    centre = mercator.to_pixels(np.array([view.lon, view.lat]), view.zoom)
    return np.asarray(mercator.to_pixels(graph.projection.to_lonlat(xy), view.zoom) - centre)


def build_index(graph: StreetGraph, view: View, size: tuple[int, int], middle: tuple[float, float]) -> Array:
    """The nearest edge to each pixel, row by row, or -1. ``middle`` is where the view's centre lies."""
    pixel_m = mercator.metres_per_pixel(view.lat, view.zoom)
    pieces = graph.pieces(max(pixel_m, 2.0))
    tree = KDTree(view_pixels(graph, view, pieces.xy) + middle, balanced_tree=False)
    reach = max(REACH_PX, REACH_M / pixel_m)
    edge = np.append(pieces.edge, -1).astype(np.int32)  # a miss is reported as one past the end
    x = np.arange(size[0]) + 0.5
    return np.concatenate(
        [
            edge[tree.query(np.column_stack([x, np.full(len(x), y + 0.5)]), distance_upper_bound=reach)[1]]
            for y in range(size[1])
        ]
    )
