"""Consecutive hours, with only what a forecast needs of them."""

from typing import NamedTuple

import numpy as np

from streetair.core.arrays import Array
from streetair.core.observations import Conditions, Observations

LEADS_H = range(1, 49)
PAST_H = 10 * 24  # the hours, up to that of issue, that a forecast rests on


class Timeline(NamedTuple):
    hours: Array  # (T,) datetime64[h]
    week_slot: Array  # (T,)
    measured: Array  # (T, S) µg/m³; NaN where there is none, as in the next
    weather: Array  # (T, 3)

    @classmethod
    def of(cls, observations: Observations, hours: Array | None = None) -> "Timeline":
        """These consecutive hours; by default, from the first of the observations to their last."""
        had = observations.conditions
        hours = np.arange(had.hours[0], had.hours[-1] + 1) if hours is None else hours
        _, rows, places = np.intersect1d(had.hours, hours, return_indices=True)
        measured, weather = (np.full((len(hours), n), np.nan) for n in (observations.measured.shape[1], 3))
        measured[places], weather[places] = observations.measured[rows], had.weather[rows]
        clock = Conditions(had.timezone, hours, weather, np.empty((len(hours), 0, 3)), (), had.calendar)
        return cls(hours, clock.week_slot, measured, weather)

    @property
    def local_hour(self) -> Array:
        return self.week_slot % 24

    @property
    def weekday(self) -> Array:
        """Of the local day: 0 is Monday. The count of days starts on a Thursday."""
        return np.asarray(((self.hours.astype(int) - self.local_hour + 12) // 24 + 3) % 7)
