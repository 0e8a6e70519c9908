"""Transparent XYZ tiles of the coloured streets."""

import io

import numpy as np
import shapely
from PIL import Image, ImageDraw

from streetair.arrays import Array
from streetair.maps import scales
from streetair.maps.atlas import Atlas
from streetair.traffic.mercator import TILE_PX, to_lonlat, to_pixels

_OVERSAMPLING = 2
_MARGIN_PX = 8


def draw_tile(
    atlas: Atlas, values: Array, z: int, x: int, y: int, limits: tuple[float, float] | None
) -> bytes:
    corner = np.array([x, y]) * TILE_PX
    (west, north), (east, south) = to_lonlat(
        np.array([corner - _MARGIN_PX, corner + TILE_PX + _MARGIN_PX]), z
    )
    inside = shapely.bounds(atlas.lines)
    edges = np.flatnonzero(
        (inside[:, :2] <= (east, north)).all(axis=1) & (inside[:, 2:] >= (west, south)).all(axis=1)
    )
    no2 = atlas.per_street(values)
    edges = edges[np.argsort(np.nan_to_num(no2[edges]))]  # the worst on top
    lonlat, owner = shapely.get_coordinates(atlas.lines[edges], return_index=True)
    lines = np.split((to_pixels(lonlat, z) - corner) * _OVERSAMPLING, np.flatnonzero(np.diff(owner)) + 1)
    widths = np.clip(1.4 ** (z - 13), 0.5, 5) * np.where(atlas.is_main[edges], 2.2, 1.2) * _OVERSAMPLING
    picture = Image.new("RGBA", (TILE_PX * _OVERSAMPLING,) * 2)
    pen = ImageDraw.Draw(picture)
    for line, colour, width in zip(lines, scales.colours(no2[edges], limits).tolist(), widths, strict=False):
        pen.line(line.ravel().tolist(), tuple(colour), round(width), "curve")
    buffer = io.BytesIO()
    picture.reduce(_OVERSAMPLING).save(buffer, "PNG")
    return buffer.getvalue()
