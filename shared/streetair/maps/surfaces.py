"""Hours that have been published, at any points. Everything that is served off the streets comes through here."""

from dataclasses import dataclass, field
from typing import Literal, Protocol

import numpy as np

from streetair.core.arrays import Array
from streetair.core.city.city import City
from streetair.core.hours import DayRange
from streetair.core.memo import Memo, WeakMemo
from streetair.core.observations import Observations
from streetair.science.estimation import Predictor, estimate, estimate_once, points_at_once
from streetair.science.land_use.period_mean import PeriodMean

EstimatedAt = Literal["point", "nearest_vertex", "nearest_street"]


@dataclass(frozen=True, eq=False)
class Points:
    """Points in degrees. Their place in a city is cached, so asking again with the same object is quicker."""

    lonlat: Array  # (n, 2)
    memo: Memo = field(default_factory=WeakMemo, init=False, repr=False)


class Surface(Protocol):
    @property
    def estimated_at(self) -> EstimatedAt:
        """Whose value a point gets."""

    def at(self, points: Points) -> Array:
        """(3, T, n) the value and the two ends of its interval; NaN where there is none."""


@dataclass(frozen=True, eq=False)
class ModelSurface:
    """Some hours, and the model that drew their maps."""

    model: Predictor
    hours: Observations

    @property
    def estimated_at(self) -> EstimatedAt:
        return "nearest_vertex" if self.model.graph_only else "point"

    def at(self, points: Points) -> Array:
        city = self.hours.city
        if len(points.lonlat) > points_at_once(self.hours):
            return estimate_once(self.model, self.hours, city.graph.projection.to_xy(points.lonlat))
        sites = points.memo(city, lambda: city.sites_at(city.graph.projection.to_xy(points.lonlat)))
        return estimate(self.model, self.hours, sites)


@dataclass(frozen=True, eq=False)
class UniformSurface:
    """Hours that had no model, in which the stations' average stands for every point."""

    numbers: Array  # (3, T)
    estimated_at: EstimatedAt = "point"

    def at(self, points: Points) -> Array:
        return np.repeat(self.numbers[..., None], len(points.lonlat), axis=2)


@dataclass(frozen=True, eq=False)
class MeanSurface:
    """A period's mean, which stands in the place of a single hour."""

    model: PeriodMean
    city: City
    days: DayRange
    estimated_at: EstimatedAt = "point"

    def at(self, points: Points) -> Array:
        return self.model.estimate(self.city, self.city.graph.projection.to_xy(points.lonlat), self.days)[
            :, None
        ]
