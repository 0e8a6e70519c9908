import numpy as np

from streetair.core.city.land import BUILDING, OPEN, OTHER, LandCover


def test_the_cover_ends_at_the_rasters_edge():
    cells = np.array([[BUILDING, OPEN, OPEN], [OPEN, OPEN, BUILDING]], np.uint8)
    x, y = np.meshgrid([-1e9, 99.9, 100, 115, 129.9, 130, 1e9], [-1e9, 199.9, 200, 219.9, 220, 1e9])
    found = LandCover(cells, np.array([100.0, 200.0]), 10.0).at(x, y)
    np.testing.assert_array_equal(found, np.pad(cells, 2, constant_values=OTHER))
