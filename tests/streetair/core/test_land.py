import numpy as np
import pytest

from streetair.core import archive
from streetair.core.city.land import BUILDING, OPEN, OTHER, LandCover


def test_the_cover_ends_at_the_rasters_edge():
    cells = np.array([[BUILDING, OPEN, OPEN], [OPEN, OPEN, BUILDING]], np.uint8)
    x, y = np.meshgrid([-1e9, 99.9, 100, 115, 129.9, 130, 1e9], [-1e9, 199.9, 200, 219.9, 220, 1e9])
    found = LandCover(cells, np.array([100.0, 200.0]), 10.0).at(x, y)
    np.testing.assert_array_equal(found, np.pad(cells, 2, constant_values=OTHER))


@pytest.mark.parametrize("shape", [(1, 1), (2, 3), (7, 5), (16, 16)])
def test_every_cell_is_the_same_after_packing_and_storing(shape):
    cells = np.random.default_rng(0).integers(3, size=shape, dtype=np.uint8)
    land, _ = archive.load(archive.dump(LandCover(cells, np.zeros(2), 1.0)).data, LandCover)
    rows, columns = np.indices(shape)
    np.testing.assert_array_equal(land.at(columns + 0.5, rows + 0.5), cells, strict=True)
    np.testing.assert_array_equal(land.cells, cells, strict=True)
    with pytest.raises(ValueError, match="read-only"):
        land.cells[0, 0] = OPEN
