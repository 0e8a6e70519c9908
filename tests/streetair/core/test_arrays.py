import numpy as np

from streetair.core.arrays import row_medians


def test_row_medians_skip_gaps_as_numpy_does_and_are_nan_for_an_empty_row():
    values = np.random.default_rng(0).normal(size=(7, 6))
    values[np.tri(7, 6, -1, dtype=bool)] = np.nan
    medians = row_medians(values)[:, 0]
    assert np.array_equal(medians[:-1], np.nanmedian(values[:-1], axis=1)) and np.isnan(medians[-1])
