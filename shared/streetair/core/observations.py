"""A run of hours as arrays: what every model is fitted to and predicts from."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple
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


class StationReadings(NamedTuple):
    """As in ``Observations``."""

    measured: Array
    recent: Array

    def without(self, is_silent: Array) -> "StationReadings":
        recent = np.where(is_silent[:, None], np.float32(np.nan), self.recent)
        return StationReadings(np.where(is_silent, np.nan, self.measured), recent)

    def take(self, rows: slice) -> "StationReadings":
        return StationReadings(self.measured[rows], self.recent[rows])


@dataclass(frozen=True, eq=False)
class Observations:
    """One pollutant at the S stations of a city in T hours, with the weather and traffic of those hours."""

    city: City
    pollutant: Pollutant
    conditions: Conditions
    measured: Array  # (T, S) µg/m³; NaN where a station did not report
    recent: Array  # (T, S, RECENT_HOURS) each station's readings before each hour
    withheld_days: DayRange | None = None  # a model must not see the samples that have any of these days
    beside: StationReadings | None = None  # of the pollutant's companion

    def __len__(self) -> int:
        return len(self.measured)

    def without(self, stations: int | Sequence[int] | Array) -> "Observations":
        """Holding a station out is the same as its never having reported, which every model must survive.

        It loses the companion's readings too, since a street has no monitor of any pollutant.
        """
        silent = np.zeros(self.measured.shape[1], dtype=bool)
        silent[stations] = True
        measured, recent = StationReadings(self.measured, self.recent).without(silent)
        return replace(
            self, measured=measured, recent=recent, beside=self.beside and self.beside.without(silent)
        )

    def without_readings(self, dropped: Array) -> "Observations":
        """Without the readings where a (T, S) mask is true."""
        return replace(self, measured=np.where(dropped, np.nan, self.measured))

    def take(self, rows: slice) -> "Observations":
        c = self.conditions
        conditions = replace(
            c, hours=c.hours[rows], weather=c.weather[rows], counts=c.counts[rows], frames=c.frames[rows]
        )
        return replace(
            self,
            conditions=conditions,
            measured=self.measured[rows],
            recent=self.recent[rows],
            beside=self.beside and self.beside.take(rows),
        )

    @property
    def companion(self) -> "Observations | None":
        """The same hours for the pollutant's companion, if it has one. No station may have reported that."""
        if (other := self.pollutant.companion) is None:
            return None
        measured, recent = self.beside or (
            np.full_like(self.measured, np.nan),
            np.broadcast_to(np.float32(np.nan), self.recent.shape),
        )
        return replace(self, pollutant=other, measured=measured, recent=recent, beside=None)

    def with_companion(self, companion: "Observations") -> "Observations":
        return replace(self, beside=StationReadings(companion.measured, companion.recent))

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
        about = f"{self.pollutant.key} {self.city.samples and self.withheld_days}".encode()
        beside = self.beside.measured.tobytes() if self.beside else b""
        return hashlib.sha256(about + self.measured.tobytes() + beside).digest()

    @property
    def days(self) -> str:
        """The range of days that it spans."""
        return "/".join(map(str, self.conditions.hours[[0, -1]].astype("datetime64[D]")))

    @property
    def reporting(self) -> Array:
        """The stations with any reading."""
        return np.flatnonzero(np.isfinite(self.measured).any(axis=0))
