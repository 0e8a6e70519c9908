"""A run of hours as arrays: what every model is fitted to and predicts from."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np

from streetair.core import hours as clock
from streetair.core.arrays import Array
from streetair.core.city.calendar import USUAL_WEEK, Calendar
from streetair.core.city.city import City
from streetair.core.city.samples import Samples
from streetair.core.hours import DayRange
from streetair.core.memo import Memo
from streetair.core.pollutants import Pollutant

WEEK_SLOTS = 48  # each local hour of a working day, then of a day off
RECENT_HOURS = 23  # how many hours before each one a sensor is judged by
TrafficBasis = Literal[
    "frames", "counters", "usual", "typical", "none"
]  # where an hour's congestion comes from


@dataclass(frozen=True, eq=False)
class Conditions:
    """The weather and the traffic of T hours. No station's reading is in here.

    What is derived from conditions alone cannot leak a held-out station, so all folds share it via ``memo``.
    """

    timezone: str
    hours: Array  # (T,) datetime64[h], ascending
    weather: Array  # (T, 3) temperature, wind speed, wind direction; NaN where missing, as below
    counts: Array  # (T, C, 3) flow, speed, occupancy
    frames: Sequence[tuple[bytes, ...]]  # each hour's packed EdgePixels
    calendar: Calendar = USUAL_WEEK
    memo: Memo = field(default_factory=Memo, init=False, repr=False)

    def __len__(self) -> int:
        return len(self.hours)

    @cached_property
    def week_slot(self) -> Array:
        local = [hour.astimezone(ZoneInfo(self.timezone)) for hour in clock.from_array(self.hours)]
        is_off = self.calendar.is_day_off([moment.date() for moment in local])
        return np.asarray(np.array([moment.hour for moment in local], dtype=int) + 24 * is_off)


@dataclass(frozen=True, eq=False)
class Observations:
    """One pollutant at the S stations of a city in T hours, with the weather and traffic of those hours."""

    city: City
    pollutant: Pollutant
    conditions: Conditions
    measured: Array  # (T, S) µg/m³; NaN where a station did not report
    recent: Array  # (T, S, RECENT_HOURS) each station's readings before each hour
    withheld_days: DayRange | None = None  # a model must not see the samples that have any of these days

    def __len__(self) -> int:
        return len(self.measured)

    def without(self, stations: int | Sequence[int] | Array) -> "Observations":
        """Holding a station out is the same as its never having reported, which every model must survive."""
        silent = np.zeros(self.measured.shape[1], dtype=bool)
        silent[stations] = True
        recent = np.where(silent[:, None], np.float32(np.nan), self.recent)
        return replace(self, measured=np.where(silent, np.nan, self.measured), recent=recent)

    def without_readings(self, dropped: Array) -> "Observations":
        """Without the readings where a (T, S) mask is true."""
        return replace(self, measured=np.where(dropped, np.nan, self.measured))

    def take(self, rows: slice) -> "Observations":
        c = self.conditions
        conditions = replace(
            c, hours=c.hours[rows], weather=c.weather[rows], counts=c.counts[rows], frames=c.frames[rows]
        )
        return replace(self, conditions=conditions, measured=self.measured[rows], recent=self.recent[rows])

    @property
    def samples(self) -> Samples | None:
        """Those of the city's samples that a model may be fitted to."""
        samples = self.city.samples
        return (
            samples.take(~samples.overlap(self.withheld_days)) if samples and self.withheld_days else samples
        )

    @property
    def readings_digest(self) -> bytes:
        """Tells apart the observations that share their conditions, in a key of the conditions' memo."""
        return hashlib.sha256(
            self.measured.tobytes() + str(self.city.samples and self.withheld_days).encode()
        ).digest()

    @property
    def days(self) -> str:
        """The range of days that it spans."""
        return "/".join(map(str, self.conditions.hours[[0, -1]].astype("datetime64[D]")))

    @property
    def reporting(self) -> Array:
        """The stations with any reading."""
        return np.flatnonzero(np.isfinite(self.measured).any(axis=0))
