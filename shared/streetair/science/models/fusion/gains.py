"""How the street and city terms grow and shrink with traffic, wind, temperature and the level."""

import numpy as np

from streetair.core.arrays import Array, masked_mean

GAIN_RANGE = (0.15, 2.5)


def fit_gains(rest: Array, loadings: Array, drivers: Array) -> Array:
    """Ridge regression of the contrasts between stations within each hour, on driver × loading."""
    known = np.isfinite(rest)
    contrast = rest - masked_mean(rest, 1)[:, None]
    loadings = loadings - masked_mean(np.where(known[..., None], loadings, np.nan), 1)[:, None]
    # Each station counts by its steadiness.
    weight = 1 / np.sqrt(masked_mean(contrast**2, 0) + 0.02)
    design = (drivers[:, None, :, None] * loadings[:, :, None] * weight[:, None, None])[known].reshape(-1, 8)
    # Hours come in spells, so their number overstates the evidence; the ridge is strong to match.
    solved = np.linalg.solve(design.T @ design + 200 * np.eye(8), design.T @ (contrast * weight)[known])
    return np.asarray(solved.reshape(4, 2))
