"""What stands beside the streets: buildings and open spaces, as a raster."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from streetair.archive import stored
from streetair.arrays import Array

OTHER, BUILDING, OPEN = 0, 1, 2


@stored
@dataclass(frozen=True, eq=False)
class LandCover:
    cells: Array  # (rows, columns) of OTHER, BUILDING or OPEN; row 0 is the southernmost
    origin: Array  # (2,) the south-west corner, m
    cell_m: float

    @cached_property
    def covers(self) -> tuple[int, ...]:
        return tuple(cover for cover in (BUILDING, OPEN) if any(cover in row for row in self.cells))

    def at(self, xy: Array) -> Array:
        """The cover at points of any leading shape; OTHER outside the raster."""
        column, row = np.moveaxis(np.floor((xy - self.origin) / self.cell_m).astype(np.int32), -1, 0)
        rows, columns = self.cells.shape
        inside = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
        return np.where(inside, self.cells[row * inside, column * inside], OTHER)
