"""Longitudes jump from 180 to -180. A line that crosses there must not be drawn round the world."""

import numpy as np
import shapely

from streetair.core.arrays import Array


def unwrap(lonlat: Array, centre_lon: float) -> Array:
    """The same points, with longitudes that run on past ±180 so as to stay near the centre."""
    turns = np.round((lonlat[:, 0] - centre_lon) / 360)
    return np.asarray(lonlat - np.outer(turns, (360, 0)))


def wrap(lonlat: Array) -> Array:
    return unwrap(lonlat, 0).round(6)


def cut(lines: Array) -> Array:
    """Unwrapped lines as GeoJSON wants them: within ±180, and in several parts where they cross."""
    lines, bounds = lines.copy(), shapely.bounds(lines)
    for i in np.flatnonzero((bounds[:, 0] < -180) | (bounds[:, 2] > 180)):
        parts = _sides(shapely.get_coordinates(lines[i]), 180 if bounds[i, 2] > 180 else -180)
        lines[i] = shapely.LineString(parts[0]) if len(parts) == 1 else shapely.MultiLineString(parts)
    return lines


def _sides(points: Array, meridian: float) -> list[Array]:
    """The stretches on either side of the meridian, in their order along the line."""
    east = points[:, 0] - meridian
    crossed = np.flatnonzero(east[:-1] * east[1:] < 0)
    share = east[crossed] / (east[crossed] - east[crossed + 1])
    lat = points[crossed, 1] + share * (points[crossed + 1, 1] - points[crossed, 1])
    points = np.insert(points, crossed + 1, np.column_stack([np.full(len(lat), meridian), lat]), axis=0)
    is_beyond = np.abs(points[:-1, 0] + points[1:, 0]) > 360
    starts = np.append(0, np.flatnonzero(np.diff(is_beyond)) + 1)
    return [
        (points[start : end + 1] - (2 * meridian * is_beyond[start], 0)).round(6)
        for start, end in zip(starts, [*starts[1:], len(is_beyond)], strict=True)
    ]
