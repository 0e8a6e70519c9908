"""Source models: the traffic at a vertex, and the weather, explain its departure from the spatial average.

    ẑ(v) = z̄ + T(q^v − q̄, θ, w)

T is linear, a polynomial or a network. The physical models are the same with the traffic smoothed first.
"""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from streetair.core.archive import stored, stored_as
from streetair.core.arrays import Array, masked_mean
from streetair.core.city.city import Sites
from streetair.core.observations import Observations
from streetair.science.models.average import Average
from streetair.science.models.interface import Model, Prediction
from streetair.science.models.regression import Lasso, Network, Polynomial
from streetair.science.models.traffic_features import TrafficFeatures
from streetair.science.physics.finite_elements import Diffusion
from streetair.science.physics.reduced import LowRank
from streetair.science.traffic.levels import TrafficLevels


@stored_as("Source")
@dataclass(frozen=True, eq=False)
class SourceModel(Model):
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
    def smoother(cls, observations: Observations) -> Diffusion | LowRank | None:
        """May use the history's city and conditions, but not its readings: all folds share the result."""
        return None

    @classmethod
    def fit(cls, observations: Observations) -> Self:
        traffic = observations.conditions.memo(
            (TrafficFeatures, cls.smoother.__qualname__),
            lambda: TrafficFeatures(TrafficLevels.of(observations), cls.smoother(observations)),
        )
        average = Average.fit_once(observations)
        usual_weather = np.nan_to_num(masked_mean(observations.conditions.weather[:, :2], 0))
        known = np.isfinite(observations.measured)
        inputs = cls._inputs(traffic, usual_weather, observations, observations.city.station_sites)[known]
        target = (observations.measured - average.level(observations)[:, None])[known]
        polynomial = Polynomial.fit(inputs, cls.degree)
        regression = cls.regression_type.fit(polynomial(inputs), target, np.nonzero(known)[1])
        return cls(average, traffic, usual_weather, polynomial, regression)

    @classmethod
    def _inputs(
        cls, traffic: TrafficFeatures, usual_weather: Array, observations: Observations, sites: Sites
    ) -> Array:
        colours = traffic(observations, sites)
        if not cls.uses_weather:
            return colours
        weather = observations.conditions.weather[:, None, :2]
        weather = np.where(np.isfinite(weather), weather, usual_weather)
        return np.concatenate([colours, np.broadcast_to(weather, (*colours.shape[:2], 2))], axis=2)

    def predict(self, observations: Observations, sites: Sites) -> Prediction:
        inputs = self._inputs(self.traffic, self.usual_weather, observations, sites)
        departure = self.regression(self.polynomial(inputs.reshape(-1, inputs.shape[2])))
        return self.average.corrected(observations, departure.reshape(inputs.shape[:2]))


@stored
@dataclass(frozen=True, eq=False)
class SourcePolynomial(SourceModel):
    name = "source-poly"
    degree = 2


@stored
@dataclass(frozen=True, eq=False)
class SourceNetwork(SourceModel):
    name = "source-nn"
    regression_type = Network
