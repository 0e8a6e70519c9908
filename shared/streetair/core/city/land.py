"""What stands beside the streets: buildings and open spaces, as a raster."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from streetair.core.archive import stored
from streetair.core.arrays import Array

OTHER, BUILDING, OPEN = 0, 1, 2
BUILDING_HEIGHT_M = 20.0


class _PackedRaster:
    """Values from 0 to 3, four to a byte. The first of each four is in the lowest two bits."""

    def __init__(self, cells: Array) -> None:
        self.shape, flat = cells.shape, np.ravel(cells)
        self._bytes = np.zeros(-(-flat.size // 4), np.uint8)
        for place in range(4):
            every_fourth = flat[place::4].astype(np.uint8)
            self._bytes[: len(every_fourth)] |= every_fourth << 2 * place

    def take(self, index: Array) -> Array:
        """The values at flat indices. An index outside the raster gives some value of no meaning."""
        shift = (index.astype(np.uint8) & 3) << 1
        return np.asarray(self._bytes.take(index >> 2, mode="clip") >> shift & 3)

    def unpack(self) -> Array:
        flat = np.empty(4 * len(self._bytes), np.uint8)
        for place in range(4):
            flat[place::4] = self._bytes >> 2 * place & 3
        flat.flags.writeable = False  # a change to this copy would be lost
        return flat[: np.prod(self.shape)].reshape(self.shape)


@stored
@dataclass(frozen=True, eq=False)
class LandCover:
    """The raster is most of a city's size, and four services hold each city, so it is packed in memory."""

    cells: Array  # (rows, columns) of OTHER, BUILDING or OPEN; row 0 is the southernmost
    origin: Array  # (2,) the south-west corner, m
    cell_m: float
    building_height_m: float = BUILDING_HEIGHT_M  # the city's usual one, since footprints have none
    _packed: _PackedRaster = field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "_packed", _PackedRaster(vars(self).pop("cells")))

    def __getattr__(self, name: str) -> Array:
        """`cells` is unpacked anew for each use, such as the writing of an archive."""
        if name != "cells":
            raise AttributeError(name)
        return self._packed.unpack()

    @cached_property
    def covers(self) -> tuple[int, ...]:
        cells = self.cells
        return tuple(cover for cover in (BUILDING, OPEN) if any(cover in row for row in cells))

    def at(self, x: Array, y: Array) -> Array:
        """The cover at points of any shape. Outside the raster it is OTHER."""
        rows, columns = self._packed.shape
        # These count from 1, since a cast rounds towards zero and would take the cell before the first for it.
        column = np.clip((x - self.origin[0]) / self.cell_m + 1, 0, columns + 1).astype(np.int32)
        row = np.clip((y - self.origin[1]) / self.cell_m + 1, 0, rows + 1).astype(np.int32)
        is_inside = (column > 0) & (column <= columns) & (row > 0) & (row <= rows)
        return np.asarray(self._packed.take(row * columns + column - (columns + 1)) * is_inside)
