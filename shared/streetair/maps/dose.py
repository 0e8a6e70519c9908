"""The pollution that somebody meets along a line."""

from typing import NamedTuple

import numpy as np
import shapely

from streetair.core.arrays import Array
from streetair.errors import InputError
from streetair.maps.street_index import StreetIndex
from streetair.maps.surfaces import Points, Surface

LONGEST_ROUTE_M = 500_000
_STEP_M = 15.0


class Dose(NamedTuple):
    length_m: float
    minutes: float
    mean: float  # µg/m³, over time
    highest: float
    dose: float  # µg/m³ × minutes


def exposure_along(street_index: StreetIndex, surface: Surface, lines: list[Array], speed_kmh: float) -> Dose:
    """``lines`` are in degrees. The gap between two of them is not travelled."""
    moving = _in_metres(street_index, lines)
    return exposure_in_steps(street_index, surface, moving, shapely.length(moving), speed_kmh)


def mean_along(street_index: StreetIndex, surface: Surface, lines: list[Array]) -> Array:
    """(3, T) the mean of the value and of its interval's ends, in each of the surface's hours."""
    moving = _in_metres(street_index, lines)
    points, steps_m = _steps(street_index, moving, shapely.length(moving))
    return np.asarray(np.average(surface.at(points), axis=2, weights=steps_m))


def _in_metres(street_index: StreetIndex, lines: list[Array]) -> Array:
    street_index.locate(np.concatenate(lines))  # before anything far away is cut into steps
    metric = np.array([shapely.linestrings(street_index.projection.to_xy(line)) for line in lines])
    if shapely.length(metric).sum() > LONGEST_ROUTE_M:
        raise InputError(f"the route is over {LONGEST_ROUTE_M // 1000} km long; send a part of it")
    moving = metric[shapely.length(metric) > 0]
    if not len(moving):
        raise InputError("the route has no length; give at least two different points")
    return np.asarray(moving)


def _steps(street_index: StreetIndex, lines: Array, lengths_m: Array) -> tuple[Points, Array]:
    """Each one's middle, and its length."""
    xy, line = shapely.get_coordinates(shapely.segmentize(lines, _STEP_M), return_index=True)
    is_step = line[1:] == line[:-1]
    middles, line = ((xy[1:] + xy[:-1]) / 2)[is_step], line[1:][is_step]
    drawn = np.hypot(*np.diff(xy, axis=0).T)[is_step] + 1e-9
    steps_m = drawn * (lengths_m / np.bincount(line, drawn))[line]
    return Points(street_index.projection.to_lonlat(middles)), steps_m


def exposure_in_steps(
    street_index: StreetIndex, surface: Surface, lines: Array, lengths_m: Array, speed_kmh: float
) -> Dose:
    """Along metric lines, whose true lengths may be more than they are drawn."""
    points, steps_m = _steps(street_index, lines, lengths_m)
    values = surface.at(points)[0, 0]
    if np.isnan(values).any():
        raise InputError("the map has no value on part of this route")
    length_m = float(lengths_m.sum())
    minutes, mean = length_m / speed_kmh * 0.06, float(np.average(values, weights=steps_m))
    return Dose(
        round(length_m, 1), *(round(x, 2) for x in (minutes, mean, float(values.max()), mean * minutes))
    )


def cleanest_spells(numbers: Array, duration_h: int, count: int) -> list[tuple[int, Array]]:
    """From (3, T) consecutive hours: the start and the (3,) means of spells that do not overlap, best first."""
    means = np.lib.stride_tricks.sliding_window_view(numbers, duration_h, axis=1).mean(axis=2)
    starts: list[int] = []
    for start in np.argsort(means[0], kind="stable").tolist():
        if np.isfinite(means[0, start]) and all(abs(start - other) >= duration_h for other in starts):
            starts.append(start)
    return [(start, means[:, start]) for start in starts[:count]]
