"""Learns the predictors' weights from several campaigns at once.

    √c / (the city's mean √c) = a_city + Σ_j w_j φ_j(x),     w ≥ 0

Each city has its own level, so only the contrasts within a city teach anything.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streetair.core.arrays import Array

RIDGE = 0.2  # of the campaigns' total weight


class Survey(NamedTuple):
    """The sites of one city."""

    predictors: Array  # (n, P)
    value: Array  # (n,) µg/m³
    weight: float  # its say in the result, whatever its number of sites


def learn(surveys: Sequence[Survey]) -> tuple[Array, Array]:
    """The (P,) weights, and each predictor's usual spread within a city."""
    from scipy.optimize import nnls

    spread = np.sqrt(np.mean([survey.predictors.var(axis=0) for survey in surveys], axis=0)) + 1e-9
    rows, targets, total = [], [], 0.0
    for predictors, value, weight in surveys:
        root = np.sqrt(np.maximum(value, 0))
        contrast = root / root.mean() - 1
        # A noisy campaign varies more, and so counts for less.
        say = np.sqrt(weight / len(value)) / contrast.std()
        rows.append(say * (predictors - predictors.mean(axis=0)) / spread)
        targets.append(say * contrast)
        total += say**2 * len(value)
    penalty = np.sqrt(RIDGE * total) * np.eye(len(spread))
    return nnls(np.vstack([*rows, penalty]), np.concatenate([*targets, np.zeros(len(spread))]))[
        0
    ] / spread, spread
