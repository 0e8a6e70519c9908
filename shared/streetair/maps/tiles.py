"""XYZ tiles of the coloured streets, and of the surface between them."""

import io

import numpy as np
import shapely
from PIL import Image, ImageDraw

from streetair.core.arrays import Array
from streetair.core.mercator import TILE_PX, to_lonlat, to_pixels
from streetair.maps import scales
from streetair.maps.grids import Grid
from streetair.maps.street_index import StreetIndex

_OVERSAMPLING = 2
_MARGIN_PX = 8
CELL_PX = 4  # a tile of the surface has 64 × 64 cells


def draw_streets(
    street_index: StreetIndex, values: Array, z: int, x: int, y: int, scale: scales.Scale
) -> bytes:
    """``values`` is each street's value."""
    # The streets' longitudes may run on past the 180th meridian, so the tile is taken round to meet them.
    turns = round((street_index.projection.lon + 180) / 360 - (x + 0.5) / 2**z)
    corner = np.array([x + turns * 2**z, y]) * TILE_PX
    (west, north), (east, south) = to_lonlat(
        np.array([corner - _MARGIN_PX, corner + TILE_PX + _MARGIN_PX]), z
    )
    inside = street_index.bounds
    edges = np.flatnonzero(
        (inside[:, :2] <= (east, north)).all(axis=1) & (inside[:, 2:] >= (west, south)).all(axis=1)
    )
    edges = edges[np.argsort(np.nan_to_num(values[edges]))]  # the worst on top
    lonlat, owner = shapely.get_coordinates(street_index.lines[edges], return_index=True)
    lines = np.split((to_pixels(lonlat, z) - corner) * _OVERSAMPLING, np.flatnonzero(np.diff(owner)) + 1)
    widths = (
        np.clip(1.4 ** (z - 13), 0.5, 5) * np.where(street_index.is_main[edges], 2.2, 1.2) * _OVERSAMPLING
    )
    picture = Image.new("RGBA", (TILE_PX * _OVERSAMPLING,) * 2)
    pen = ImageDraw.Draw(picture)
    for line, colour, width in zip(
        lines, scales.colours(values[edges], scale).tolist(), widths, strict=False
    ):
        pen.line(line.ravel().tolist(), tuple(colour), round(width), "curve")
    return _png(picture.reduce(_OVERSAMPLING))


def tile_grid(street_index: StreetIndex, z: int, x: int, y: int) -> Grid:
    steps = np.arange(CELL_PX / 2, TILE_PX, CELL_PX)
    pixels = np.dstack(np.meshgrid(x * TILE_PX + steps, y * TILE_PX + steps))
    return Grid.over(street_index, to_lonlat(pixels.reshape(-1, 2), z).reshape(pixels.shape))


def draw_surface(values: Array, scale: scales.Scale) -> bytes:
    """``values`` is the value in each cell of the tile's grid. A cell that has none is transparent."""
    colours = scales.colours(values.ravel(), scale).reshape(*values.shape, 3)
    picture = Image.fromarray(np.dstack([colours, np.where(np.isfinite(values), 255, 0).astype(np.uint8)]))
    return _png(picture.resize((TILE_PX, TILE_PX), Image.Resampling.NEAREST))


def _png(picture: Image.Image) -> bytes:
    buffer = io.BytesIO()
    picture.save(buffer, "PNG")
    return buffer.getvalue()
