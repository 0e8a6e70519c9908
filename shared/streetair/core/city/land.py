"""What stands beside the streets: buildings and open spaces, as a raster."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from streetair.core.archive import stored
from streetair.core.arrays import Array

OTHER, BUILDING, OPEN = 0, 1, 2
BUILDING_HEIGHT_M = 20.0


@stored
@dataclass(frozen=True, eq=False)
class LandCover:
    cells: Array  # (rows, columns) of OTHER, BUILDING or OPEN; row 0 is the southernmost
    origin: Array  # (2,) the south-west corner, m
    cell_m: float
    building_height_m: float = BUILDING_HEIGHT_M  # the city's usual one, since footprints have none

    @cached_property
    def covers(self) -> tuple[int, ...]:
        return tuple(cover for cover in (BUILDING, OPEN) if any(cover in row for row in self.cells))

    @cached_property
    def _bordered(self) -> Array:
        """The cells inside a border of OTHER, onto which every point outside the raster is moved."""
        return np.pad(self.cells, 1, constant_values=OTHER)

    def at(self, x: Array, y: Array) -> Array:
        """The cover at points of any shape."""
        rows, columns = self._bordered.shape
        column = np.clip((x - self.origin[0]) / self.cell_m + 1, 0, columns - 1).astype(np.int32)
        row = np.clip((y - self.origin[1]) / self.cell_m + 1, 0, rows - 1).astype(np.int32)
        return np.asarray(self._bordered.take(row * columns + column))
