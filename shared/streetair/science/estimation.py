"""The one function behind every number that a user sees, and every number that is scored.

A vertex, a street, a tile, a raster cell, a route, a station that is left out and a coming hour are only choices of
sites and hours. For speed, fusion works out the left-out stations of an hourly map together, to the same numbers.
"""

from typing import Protocol

import numpy as np

from streetair.core.arrays import Array
from streetair.core.city.city import Sites
from streetair.core.observations import Observations
from streetair.science.models import Prediction


class Predictor(Protocol):
    """A fitted model, or one that spreads a forecast."""

    @property
    def graph_only(self) -> bool: ...

    def predict(self, observations: Observations, sites: Sites) -> Prediction: ...


def estimate(model: Predictor, hours: Observations, sites: Sites) -> Array:
    """(3, T, n) µg/m³: the value, and the lower and upper end of its 90% interval.

    The interval is NaN for a model that has none.
    """
    return np.array(model.predict(hours, sites).layers)


def points_at_once(hours: Observations) -> int:
    """As many as keep the memory of one estimate to some tens of megabytes."""
    return min(10_000, 100_000 // len(hours) + 1)


def estimate_once(model: Predictor, hours: Observations, xy: Array) -> Array:
    """The same for any number of points that will not be asked for again."""
    batches = np.array_split(xy, len(xy) // points_at_once(hours) + 1)
    return np.concatenate([estimate(model, hours, hours.city.sites_at(batch)) for batch in batches], axis=2)
