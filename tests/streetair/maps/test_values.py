import numpy as np
import pytest

from streetair.maps.values import _stack


@pytest.mark.parametrize("values", [[1.25, 0.0, 300], [1.25, None, 300.0], [None, None, None]])
def test_a_layer_reads_the_same_with_or_without_gaps(values):
    expected = np.array([values, [None] * 3, [1, 2, 3]], dtype=float)
    assert np.array_equal(_stack(values, None, [1.0, 2.0, 3.0]), expected, equal_nan=True)
