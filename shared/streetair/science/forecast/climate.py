"""What each station reads at such an hour, and in such weather. All of it is in √c."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from streetair.core.archive import stored
from streetair.core.arrays import Array, masked_mean
from streetair.science.forecast.response import Response
from streetair.science.forecast.timeline import Timeline

_CALENDAR_PENALTIES = 150.0, 300.0
_WEATHER_PENALTIES = 300.0, 300.0
_HARMONICS = 6, 3  # of the daily cycle, and of how a day off differs


@stored
@dataclass(frozen=True, eq=False)
class Climate:
    level: Array  # (S,) NaN for a station that never reported
    calendar: Response
    weather: Response
    loading: Array  # (S,) how far each station follows the whole city's anomaly

    @classmethod
    def fit(cls, root: Array, calendar: Array, weather: Array) -> Self:
        """From (T, S) √c, and the predictors of those hours."""
        level = masked_mean(root, 0)
        by_calendar = Response.fit(calendar, root - level, *_CALENDAR_PENALTIES)
        anomaly = root - level - by_calendar(calendar)
        city = np.where(np.isfinite(anomaly), masked_mean(anomaly, 1)[:, None], 0)
        prior = 100 * np.mean(city**2) + 1e-9
        loading = (np.nansum(anomaly * city, axis=0) + prior) / ((city**2).sum(axis=0) + prior)
        return cls(level, by_calendar, Response.fit(weather, anomaly, *_WEATHER_PENALTIES), loading)

    def usual(self, calendar: Array) -> Array:
        return np.asarray(self.level + self.calendar(calendar))


def calendar_predictors(timeline: Timeline) -> Array:
    """(T, P)"""
    angle, is_off = timeline.local_hour * np.pi / 12, timeline.week_slot >= 24
    day, day_off = (
        [wave(n * angle) for n in range(1, count + 1) for wave in (np.sin, np.cos)] for count in _HARMONICS
    )
    is_sunday = timeline.weekday == 6
    return np.column_stack([*day, is_off, *(is_off * np.array(day_off)), is_sunday]).astype(float)
