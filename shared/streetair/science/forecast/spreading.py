"""From the stations' forecasts to any point: the map's model takes them for readings, with a wider interval."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from streetair.core.arrays import Array
from streetair.core.city.city import Sites
from streetair.core.observations import Observations
from streetair.science.estimation import Predictor
from streetair.science.forecast.situation import roots
from streetair.science.models import Prediction

# Part of a reading belongs to the station's own few metres. Its own forecast holds up to the first distance, and
# fades into the model's by the second.
AT_STATION_M = 10.0, 30.0


@dataclass(frozen=True, eq=False)
class Spreading:
    model: Predictor
    hours: Array  # (H,) ascending
    margins: Array  # (2, H, S + 1) as in StationForecasts: each station's, and last the city's

    @property
    def graph_only(self) -> bool:
        return self.model.graph_only

    def predict(self, observations: Observations, sites: Sites) -> Prediction:
        """``observations`` are some of the hours, with the stations' forecasts as their readings."""
        margins = self.margins[:, np.searchsorted(self.hours, observations.conditions.hours)]
        value, *ends = self.model.predict(observations, sites).layers
        numbers = with_interval(value, np.hypot(roots(np.array(ends)) - roots(value), margins[..., -1:]))
        own = with_interval(observations.measured, margins[..., :-1])
        distances = cdist(observations.city.station_xy, sites.xy)
        # The nearest station comes last, and so has the last word.
        for station, site in sorted(
            np.argwhere(distances < AT_STATION_M[1]), key=lambda pair: -distances[*pair]
        ):
            weight = np.interp(distances[station, site], AT_STATION_M, (1, 0))
            its, spread = own[..., station], numbers[..., site]
            mixed = its if weight == 1 else weight * its + (1 - weight) * spread
            numbers[..., site] = np.where(np.isfinite(its), mixed, spread)
        return Prediction(*numbers)


def with_interval(values: Array, margins: Array) -> Array:
    """(3, ...) the values, and the ends that lie (2, ...) margins below and above their roots."""
    root = roots(values)
    return np.array([values, np.maximum(root - margins[0], 0) ** 2, (root + margins[1]) ** 2])
