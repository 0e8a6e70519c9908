"""How each station follows a set of predictors: as the whole city does, and a little in its own way."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from streetair.core.archive import stored
from streetair.core.arrays import Array, masked_mean
from streetair.science.forecast.series import or_else


@stored
@dataclass(frozen=True, eq=False)
class Response:
    span: Array  # (3, P) the low, the mean and the high of each predictor in training
    slopes: Array  # (P, S)

    @classmethod
    def fit(cls, predictors: Array, targets: Array, city_penalty: float, own_penalty: float) -> Self:
        """Two ridge regressions of (T, S) targets with gaps. A penalty is worth so many hours of data."""
        span = np.nan_to_num(
            [np.fmin.reduce(predictors), masked_mean(predictors, 0), np.fmax.reduce(predictors)]
        )
        design = np.nan_to_num(predictors - span[1])
        scale = np.diag(np.mean(design**2, axis=0) + 1e-6)

        def ridge(target: Array, penalty: float) -> Array:
            known = design[np.isfinite(target)]
            return np.linalg.solve(known.T @ known + penalty * scale, known.T @ target[np.isfinite(target)])

        shared = ridge(masked_mean(targets, 1), city_penalty)
        own = [ridge(target - design @ shared, own_penalty) for target in targets.T]
        return cls(span, shared[:, None] + np.reshape(own, (targets.shape[1], len(shared))).T)

    def __call__(self, predictors: Array) -> Array:
        """(T, S). Predictors are held to their range in training, and a missing one counts as its mean."""
        low, mean, high = self.span
        return np.asarray((np.clip(or_else(predictors, mean), low, high) - mean) @ self.slopes)
