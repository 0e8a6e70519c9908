"""Source models: the traffic at a vertex, and the weather, explain its departure from the spatial average.

    ẑ(v) = z̄ + T(q^v − q̄, θ, w)

T is linear, a polynomial or a network. The physical models are the same with the traffic smoothed first.
"""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from streetair.archive import stored
from streetair.arrays import Array, masked_mean
from streetair.city.city import Sites
from streetair.history import History
from streetair.models.average import Average
from streetair.models.interface import Model, Prediction
from streetair.models.regression import Lasso, Network, Polynomial
from streetair.models.traffic_features import TrafficFeatures
from streetair.physics.finite_elements import Diffusion
from streetair.physics.reduced import LowRank
from streetair.traffic.levels import TrafficLevels


@stored
@dataclass(frozen=True, eq=False)
class Source(Model):
    name = "source"
    graph_only = True
    degree: ClassVar[int] = 1
    regression_type: ClassVar[type[Lasso] | type[Network]] = Lasso
    uses_weather: ClassVar[bool] = True

    average: Average
    traffic: TrafficFeatures
    usual_weather: Array  # temperature and wind speed, for hours that lack them
    polynomial: Polynomial
    regression: Lasso | Network

    @classmethod
    def smoother(cls, history: History) -> Diffusion | LowRank | None:
        """May use the history's city and conditions, but not its readings: all folds share the result."""
        return None

    @classmethod
    def fit(cls, history: History) -> Self:
        traffic = history.conditions.memo(
            (TrafficFeatures, cls.smoother.__qualname__),
            lambda: TrafficFeatures(TrafficLevels.of(history), cls.smoother(history)),
        )
        average = Average.fit_once(history)
        usual_weather = np.nan_to_num(masked_mean(history.conditions.weather[:, :2], 0))
        known = np.isfinite(history.no2)
        inputs = cls._inputs(traffic, usual_weather, history, history.city.station_sites)[known]
        target = (history.no2 - average.level(history)[:, None])[known]
        polynomial = Polynomial.fit(inputs, cls.degree)
        regression = cls.regression_type.fit(polynomial(inputs), target, np.nonzero(known)[1])
        return cls(average, traffic, usual_weather, polynomial, regression)

    @classmethod
    def _inputs(cls, traffic: TrafficFeatures, usual_weather: Array, history: History, sites: Sites) -> Array:
        colours = traffic(history, sites)
        if not cls.uses_weather:
            return colours
        weather = history.conditions.weather[:, None, :2]
        weather = np.where(np.isfinite(weather), weather, usual_weather)
        return np.concatenate([colours, np.broadcast_to(weather, (*colours.shape[:2], 2))], axis=2)

    def predict(self, history: History, sites: Sites) -> Prediction:
        inputs = self._inputs(self.traffic, self.usual_weather, history, sites)
        departure = self.regression(self.polynomial(inputs.reshape(-1, inputs.shape[2])))
        return self.average.corrected(history, departure.reshape(inputs.shape[:2]))


@stored
@dataclass(frozen=True, eq=False)
class SourcePolynomial(Source):
    name = "source-poly"
    degree = 2


@stored
@dataclass(frozen=True, eq=False)
class SourceNetwork(Source):
    name = "source-nn"
    regression_type = Network
