"""Web Mercator, the projection of every traffic map and every XYZ tile."""

import numpy as np

from streetair.core.arrays import Array

TILE_PX = 256
_EQUATOR_M = 40_075_016.686


def to_pixels(lonlat: Array, zoom: float) -> Array:
    """Pixels east and south of the world's top-left corner."""
    lon, lat = np.radians(np.asarray(lonlat, dtype=float)).T
    unit = np.stack([0.5 + lon / (2 * np.pi), 0.5 - np.arcsinh(np.tan(lat)) / (2 * np.pi)], axis=-1)
    return np.asarray(unit * TILE_PX * 2.0**zoom)


def to_lonlat(pixels: Array, zoom: float) -> Array:
    x, y = (np.asarray(pixels, dtype=float) / (TILE_PX * 2.0**zoom)).T
    lon, lat = (x - 0.5) * 2 * np.pi, np.arctan(np.sinh((0.5 - y) * 2 * np.pi))
    return np.asarray(np.degrees(np.stack([lon, lat], axis=-1)))


def metres_per_pixel(lat: float, zoom: float) -> float:
    return float(_EQUATOR_M * np.cos(np.radians(lat)) / (TILE_PX * 2.0**zoom))
