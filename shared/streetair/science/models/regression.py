"""The two regressions that the traffic models share. Both are tuned by holding out whole stations.

One station's rows are nearly copies of each other, so holding out rows would reward learning each station by
heart, which is of no use on a street that has none.
"""

import warnings
from copy import deepcopy
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Self

import numpy as np

from streetair.core.archive import stored
from streetair.core.arrays import Array

_FEWEST_STATIONS = 3


@stored
@dataclass(frozen=True, eq=False)
class Polynomial:
    """Standardised monomials of the inputs, which are first held to the range seen in training."""

    low: Array
    high: Array
    centre: Array
    spread: Array
    degree: int
    term_spread: Array

    @classmethod
    def fit(cls, inputs: Array, degree: int) -> Self:
        inputs = inputs if len(inputs) else np.zeros((1, inputs.shape[1]))
        scaling = (inputs.min(axis=0), inputs.max(axis=0), inputs.mean(axis=0), _spread(inputs))
        return cls(*scaling, degree, _spread(cls(*scaling, degree, np.ones(1))(inputs)))

    def __call__(self, inputs: Array) -> Array:
        x = (np.clip(inputs, self.low, self.high) - self.centre) / self.spread
        terms = (
            t for d in range(1, self.degree + 1) for t in combinations_with_replacement(range(x.shape[1]), d)
        )
        return np.asarray(np.column_stack([x[:, term].prod(axis=1) for term in terms]) / self.term_spread)


def _spread(columns: Array) -> Array:
    spread = columns.std(axis=0)
    return np.where(spread > 1e-9, spread, np.inf)  # a constant column is switched off


@stored
@dataclass(frozen=True, eq=False)
class Lasso:
    weights: Array
    intercept: float

    @classmethod
    def fit(cls, x: Array, y: Array, station: Array) -> Self:
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.linear_model import LassoCV
        from sklearn.model_selection import GroupKFold

        stations = len(np.unique(station))
        if stations < _FEWEST_STATIONS or not x.any() or not y.any():
            return cls(np.zeros(x.shape[1]), 0.0)
        folds = list(GroupKFold(min(stations, 16)).split(x, y, station))
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            lasso = LassoCV(alphas=25, eps=3e-3, cv=folds, precompute=True, tol=1e-3).fit(x, y)
        return cls(lasso.coef_, float(lasso.intercept_))

    def __call__(self, x: Array) -> Array:
        return np.asarray(x @ self.weights + self.intercept)


@stored
@dataclass(frozen=True, eq=False)
class Network:
    """Two hidden layers of 20 ReLUs, trained with Adam and stopped early.

    The stations are dealt into three groups. One network is stopped on each group, and the three are averaged:
    a single one would lose a third of the stations, and depend on which third.
    """

    members: tuple[tuple[tuple[Array, Array], ...], ...]  # each network's (weights, biases) by layer
    scale: float

    @classmethod
    def fit(cls, x: Array, y: Array, station: Array) -> Self:
        stations = np.unique(station)
        if len(stations) < _FEWEST_STATIONS or not x.any() or not y.any():
            return cls((), 0.0)
        rows = np.random.default_rng(0).permutation(len(y))[:9000]
        scale = float(np.sqrt(np.mean(y**2)))
        x, y, group = x[rows], y[rows] / scale, np.searchsorted(stations, station[rows]) % 3
        held = [group == g for g in range(3) if 0 < (group == g).sum() < len(group)]
        return cls(tuple(_train(x[~h], y[~h], x[h], y[h], seed) for seed, h in enumerate(held)), scale)

    def __call__(self, x: Array) -> Array:
        total = sum((_forward(layers, x) for layers in self.members), np.zeros(len(x)))
        return self.scale * total / max(len(self.members), 1)


def _forward(layers: tuple[tuple[Array, Array], ...], x: Array) -> Array:
    for weights, biases in layers[:-1]:
        x = np.maximum(x @ weights + biases, 0)
    return np.asarray((x @ layers[-1][0] + layers[-1][1])[:, 0])


def _train(x: Array, y: Array, x_held: Array, y_held: Array, seed: int) -> tuple[tuple[Array, Array], ...]:
    from sklearn.neural_network import MLPRegressor

    network = MLPRegressor(
        hidden_layer_sizes=(20, 20), batch_size=min(200, len(y)), alpha=0.1, random_state=seed
    )
    # The network to beat is the one that says nothing.
    best: tuple[tuple[Array, Array], ...] = ((np.zeros((x.shape[1], 1)), np.zeros(1)),)
    lowest, best_epoch = float(np.mean(y_held**2)), 0
    for epoch in range(80):
        network.partial_fit(x, y)
        layers = tuple(zip(network.coefs_, network.intercepts_, strict=True))
        error = float(np.mean((_forward(layers, x_held) - y_held) ** 2))
        if error < 0.999 * lowest:
            best, lowest, best_epoch = deepcopy(layers), error, epoch
        if epoch - best_epoch >= 8:
            break
    return best
