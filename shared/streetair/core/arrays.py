"""The array type used in signatures. Shapes and units are given where each array is declared."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def masked_mean(values: Array, axis: int) -> Array:
    """Mean of the finite values along an axis: NaN, and no warning, where there is none."""
    known = np.isfinite(values)
    count = known.sum(axis)
    return np.where(count > 0, np.where(known, values, 0.0).sum(axis) / np.maximum(count, 1), np.nan)


def row_medians(values: Array) -> Array:
    """(T, 1) as ``np.nanmedian`` along the rows, which warns of an empty one and is slow for small arrays."""
    ordered, count = np.sort(values, axis=1), (~np.isnan(values)).sum(axis=1)  # NaN sorts last
    rows = np.arange(len(values))
    return np.asarray((ordered[rows, (count - 1) // 2] + ordered[rows, count // 2])[:, None] / 2)
