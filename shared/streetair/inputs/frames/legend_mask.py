"""Tells traffic lines from the legend, pins and shields that share their colours, by shape.

The functions take the coloured pixels only, as ascending positions in the flattened picture.
"""

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components

from streetair.core.arrays import Array

_SWATCH_PX = 10  # a legend's swatches are at least this wide
_BLOB_SIGMA_PX = 2.4  # a solid line 8 px wide has less spread than this across itself
_ICON_SIGMA_PX = 8  # the spread along a line 28 px long, which is longer than any icon
_APART_PX = 6  # colours closer than this belong to one figure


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
            packed.take(position + step, mode="clip")
            .view(np.uint8)
            .reshape(-1, 4)
            .T.astype(np.int16, order="C")
        )
        found |= (red < 90) & ((blue > green + 10) | (green < 60))
        found |= (step > 0) & (blue > red + 60) & (blue > green + 20)
    return found


def patches(position: Array, level: Array, width: int, scale: int) -> tuple[Array, Array]:
    """For each pixel: the size of its connected patch, and whether that is a solid blob rather than a line."""
    start, length = _runs(position, level)
    run = np.repeat(np.arange(len(start)), length)
    below = np.minimum(np.searchsorted(position, position + width), len(position) - 1)
    joined = np.flatnonzero((position[below] == position + width) & (level[below] == level))
    first_link = np.searchsorted(joined, np.append(start, len(position)))
    links = sparse.csr_array((np.ones(len(joined)), run[below[joined]], first_link), (len(start),) * 2)
    patch = connected_components(links, directed=False)[1].astype(np.intp)[run]
    size = np.bincount(patch)
    major, minor = _spreads(patch, size, *(_centred(patch, size, v) for v in _places(position, width)))[:2]
    solid = size > 0.55 * 4 * np.pi * major * minor  # against the ellipse with the same spread
    blob = solid & (minor > _BLOB_SIGMA_PX * scale) & (major < 3 * minor)
    return size[patch], blob[patch]


def islands(position: Array, level: Array, width: int, scale: int) -> tuple[Array, Array]:
    """For each pixel: whether it and the colours near it make a figure, and whether they reach as a road does.

    Street View's shaded figure, and a legend that JPEG has blurred, fall into pieces but stand alone.
    """
    x, y = _places(position, width)
    row, column = y // (_APART_PX * scale), x // (_APART_PX * scale)
    coloured = np.zeros((row.max(initial=0) + 1, column.max(initial=0) + 1), dtype=bool)
    coloured[row, column] = True
    island = ndimage.label(coloured, np.ones((3, 3)), np.intp)[0][row, column] - 1
    size = np.bincount(island)
    x, y, rise = (_centred(island, size, v) for v in (x, y, level))
    major, minor, xx, yy = _spreads(island, size, x, y)
    compact = (minor > 1.75 * scale) & (major < np.minimum(3 * minor, _ICON_SIGMA_PX * scale))
    figure: Array = compact & (size > 0.4 * 4 * np.pi * major * minor)
    # A legend lies flat, and its levels rise from left to right.
    rr, xr = (np.bincount(island, v) / size for v in (rise * rise, x * rise))
    flat = (yy > scale**2) & (yy < 9 * scale**2) & (major < 30 * scale)
    figure |= flat & (rr > 0.5) & (xr > 0.85 * np.sqrt(xx * rr))
    return figure[island], (major >= _ICON_SIGMA_PX * scale)[island]


def _places(position: Array, width: int) -> tuple[Array, Array]:
    y = position // width
    return position - y * width, y


def _centred(group: Array, size: Array, values: Array) -> Array:
    values = values.astype(float)
    return np.asarray(values - (np.bincount(group, values) / size).take(group))


def _spreads(group: Array, size: Array, x: Array, y: Array) -> tuple[Array, Array, Array, Array]:
    """Each group's standard deviations along it and across it, and its variances in the centred x and y."""
    xx, yy, xy = (np.bincount(group, v) / size for v in (x * x, y * y, x * y))
    mean, spread = (xx + yy) / 2, np.sqrt(((xx - yy) / 2) ** 2 + xy**2)
    return np.sqrt(mean + spread), np.sqrt(np.maximum(mean - spread, 0)), xx, yy
