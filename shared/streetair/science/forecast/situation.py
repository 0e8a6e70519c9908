"""All that forecasts are made from, worked out once for every hour of a timeline."""

from typing import NamedTuple

import numpy as np

from streetair.core.arrays import Array, masked_mean
from streetair.science.forecast.anomalies import Predictors, city_and_own
from streetair.science.forecast.naive import NaiveForecasts
from streetair.science.forecast.series import earlier, trailing_mean
from streetair.science.forecast.timeline import Timeline


class Expected(NamedTuple):
    """(T, S) what a climate says of each hour."""

    usual: Array  # √c
    by_weather: Array  # the anomaly that the observed weather implies
    naive_usual: Array  # µg/m³


class Situation:
    def __init__(self, timeline: Timeline, expected: Expected, loading: Array) -> None:
        self.timeline, self.usual, self.loading = timeline, expected.usual, loading
        self.naive = NaiveForecasts(timeline, expected.naive_usual)
        anomaly = roots(timeline.measured) - expected.usual
        self.anomalies = city_and_own(anomaly, loading)
        self.predictors = [
            Predictors(own, by_weather, timeline.local_hour)
            for own, by_weather in zip(self.anomalies, self.split(expected.by_weather), strict=True)
        ]
        self._anomaly = anomaly
        self.is_working = np.isfinite(trailing_mean(anomaly, 7 * 24))  # (T, S) has reported in the last week

    def unrest(self, lead_h: int) -> Array:
        """(T,) the mean square of the anomalies' changes over so many hours, a day at most, in the last week."""
        changes = self._anomaly - earlier(self._anomaly, min(lead_h, 24))
        return trailing_mean(masked_mean(changes**2, 1), 7 * 24)

    def split(self, anomaly: Array) -> tuple[Array, Array]:
        """As ``city_and_own``, of the stations that the climate knows."""
        return city_and_own(np.where(np.isfinite(self.usual), anomaly, np.nan), self.loading)


def roots(concentrations: Array) -> Array:
    return np.asarray(np.sqrt(np.maximum(concentrations, 0)))
