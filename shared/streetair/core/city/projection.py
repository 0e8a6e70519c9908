"""The metric plane in which a city's distances are measured."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from streetair.core.archive import stored
from streetair.core.arrays import Array
from streetair.errors import InputError

if TYPE_CHECKING:
    from pyproj import Proj


def check_degrees(lonlat: Array) -> None:
    valid = (np.abs(lonlat) <= (180, 90)).all(axis=1)
    if not valid.all():
        x, y = lonlat[~valid][0]
        raise InputError(f"({x:g}, {y:g}) is not a longitude and a latitude; save it in EPSG:4326")


@stored
@dataclass(frozen=True)
class Projection:
    """Transverse Mercator through the city's centre: y points north, and 50 km out the scale is 0.003% off."""

    lon: float
    lat: float

    @classmethod
    def around(cls, lonlat: Array) -> "Projection":
        lon, lat = np.median(lonlat, axis=0)
        if np.abs(lonlat[:, 0] - lon).min() > 90:  # half of the points lie on each side of the 180th meridian
            lon = 180
        return cls(round(float(lon), 3), round(float(lat), 3))

    @property
    def crs(self) -> str:
        return f"+proj=tmerc +lon_0={self.lon} +lat_0={self.lat} +ellps=WGS84 +units=m"

    @cached_property
    def _proj(self) -> "Proj":
        # Imported here because a model is drawn from metres alone, in a process that has no use for PROJ.
        from pyproj import Proj

        return Proj(self.crs)

    def to_xy(self, lonlat: Array) -> Array:
        lon, lat = np.asarray(lonlat, dtype=float).reshape(-1, 2).T
        return np.column_stack(self._proj(lon.tolist(), lat.tolist()))

    def to_lonlat(self, xy: Array) -> Array:
        x, y = np.asarray(xy, dtype=float).reshape(-1, 2).T
        return np.column_stack(self._proj(x.tolist(), y.tolist(), inverse=True))
