"""Tells traffic lines from the legend, pins and shields that share their colours, by shape.

The functions take the coloured pixels only, as ascending positions in the flattened picture.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from streetair.arrays import Array

_SWATCH_PX = 10  # a legend's swatches are at least this wide
_BLOB_SIGMA_PX = 2.4  # a solid line 8 px wide has less spread than this across itself


def _runs(position: Array, level: Array) -> tuple[Array, Array]:
    """Where each horizontal run of one level starts, and its length."""
    start = np.flatnonzero(np.append(True, (np.diff(position) != 1) | (np.diff(level) != 0)))
    return start, np.diff(start, append=len(position))


def in_legend(position: Array, level: Array, width: int) -> Array:
    """A legend is a row of four equal bars, green to dark red, side by side, in a block several rows high."""
    start, length = _runs(position, level)
    start, length = start[length >= _SWATCH_PX], length[length >= _SWATCH_PX]
    first = np.flatnonzero(level[start[:-3]] == 1)
    bars = first[:, None] + np.arange(4)
    left, wide = position[start[bars]], length[bars]
    gaps = left[:, 1:] - (left + wide)[:, :-1]
    is_legend = (level[start[bars]] == (1, 2, 3, 4)).all(axis=1) & (np.ptp(wide, axis=1) <= 4)
    is_legend &= ((gaps >= 0) & (gaps <= wide[:, 1:] // 2)).all(axis=1) & (wide[:, 0] <= 6 * _SWATCH_PX)
    found = np.zeros(len(position), dtype=bool)
    if is_legend.sum() >= 5:
        for begin, end in zip(left[is_legend, 0], (left + wide)[is_legend, 3], strict=True):
            for row in range(-2 * width, 3 * width, width):  # with the blurred rows above and below
                found[slice(*np.searchsorted(position, (begin + row - 2, end + row + 2)))] = True
    return found


def in_lettering(position: Array, packed: Array) -> Array:
    """Subpixel antialiasing gives each stroke of black text a red fringe, then black or a blue fringe."""
    found = np.zeros(len(position), dtype=bool)
    for step in (-1, 1, 2):
        red, green, blue, _ = (
            packed.take(position + step, mode="clip").view(np.uint8).reshape(-1, 4).T.astype(int)
        )
        found |= (red < 90) & ((blue > green + 10) | (green < 60))
    return found


def patches(position: Array, level: Array, width: int, scale: int) -> tuple[Array, Array]:
    """For each pixel: the size of its connected patch, and whether that is a solid blob rather than a line."""
    start, length = _runs(position, level)
    run = np.repeat(np.arange(len(start)), length)
    below = np.minimum(np.searchsorted(position, position + width), len(position) - 1)
    joined = (position[below] == position + width) & (level[below] == level)
    links = sparse.coo_array(
        (np.ones(joined.sum(), bool), (run[joined], run[below[joined]])), (len(start),) * 2
    )
    patch = connected_components(links, directed=False)[1][run]
    size = np.bincount(patch)
    y, x = np.divmod(position, width)
    x, y = (v - (np.bincount(patch, v) / size)[patch] for v in (x, y))
    xx, yy, xy = (np.bincount(patch, v) / size for v in (x * x, y * y, x * y))
    mean, spread = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
    major, minor = np.sqrt(mean + spread), np.sqrt(np.maximum(mean - spread, 0))
    solid = size > 0.55 * 4 * np.pi * major * minor  # against the ellipse with the same spread
    blob = solid & (minor > _BLOB_SIGMA_PX * scale) & (major < 3 * minor)
    return size[patch], blob[patch]
