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

    def at(self, x: Array, y: Array) -> Array:
        """The cover at points of any shape. Outside the raster it is OTHER."""
        rows, columns = self.cells.shape
        # These count from 1, since a cast rounds towards zero and would take the cell before the first for it.
        column = np.clip((x - self.origin[0]) / self.cell_m + 1, 0, columns + 1).astype(np.int32)
        row = np.clip((y - self.origin[1]) / self.cell_m + 1, 0, rows + 1).astype(np.int32)
        is_inside = (column > 0) & (column <= columns) & (row > 0) & (row <= rows)
        return np.asarray(self.cells.take(row * columns + column - (columns + 1), mode="clip") * is_inside)
