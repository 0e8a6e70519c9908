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
    street_index.locate(np.concatenate(lines))  # before anything far away is cut into steps
    metric = np.array([shapely.linestrings(street_index.projection.to_xy(line)) for line in lines])
    if shapely.length(metric).sum() > LONGEST_ROUTE_M:
        raise InputError(f"the route is over {LONGEST_ROUTE_M // 1000} km long; send a part of it")
    moving = metric[shapely.length(metric) > 0]
    if not len(moving):
        raise InputError("the route has no length; give at least two different points")
    return exposure_in_steps(street_index, surface, moving, shapely.length(moving), speed_kmh)


def exposure_in_steps(
    street_index: StreetIndex, surface: Surface, lines: Array, lengths_m: Array, speed_kmh: float
) -> Dose:
    """Along metric lines, whose true lengths may be more than they are drawn."""
    xy, line = shapely.get_coordinates(shapely.segmentize(lines, _STEP_M), return_index=True)
    is_step = line[1:] == line[:-1]
    middles, line = ((xy[1:] + xy[:-1]) / 2)[is_step], line[1:][is_step]
    drawn = np.hypot(*np.diff(xy, axis=0).T)[is_step] + 1e-9
    steps_m = drawn * (lengths_m / np.bincount(line, drawn))[line]
    values = surface.at(Points(street_index.projection.to_lonlat(middles)))[0, 0]
    if np.isnan(values).any():
        raise InputError("the map has no value on part of this route")
    length_m = float(lengths_m.sum())
    minutes, mean = length_m / speed_kmh * 0.06, float(np.average(values, weights=steps_m))
    return Dose(
        round(length_m, 1), *(round(x, 2) for x in (minutes, mean, float(values.max()), mean * minutes))
    )
