"""A run of hours as arrays: what every model is fitted to and predicts from."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from streetair.core import hours as clock
from streetair.core.arrays import Array
from streetair.core.city.calendar import USUAL_WEEK, Calendar
from streetair.core.city.city import City
from streetair.core.memo import Memo
from streetair.events.inputs import RECENT_HOURS, ColourEvent, CountEvent, HourEvent, SensorEvent

WEEK_SLOTS = 48  # each local hour of a working day, then of a day off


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
    city: City
    conditions: Conditions
    no2: Array  # (T, S) µg/m³; NaN where a station did not report
    recent: Array  # (T, S, RECENT_HOURS) each station's readings before each hour

    def __len__(self) -> int:
        return len(self.no2)

    def without(self, stations: int | Sequence[int] | Array) -> "Observations":
        """Holding a station out is the same as its never having reported, which every model must survive."""
        silent = np.zeros(self.no2.shape[1], dtype=bool)
        silent[stations] = True
        recent = np.where(silent[:, None], np.float32(np.nan), self.recent)
        return replace(self, no2=np.where(silent, np.nan, self.no2), recent=recent)

    def without_readings(self, dropped: Array) -> "Observations":
        """Without the readings where a (T, S) mask is true."""
        return replace(self, no2=np.where(dropped, np.nan, self.no2))

    def take(self, rows: slice) -> "Observations":
        c = self.conditions
        conditions = replace(
            c, hours=c.hours[rows], weather=c.weather[rows], counts=c.counts[rows], frames=c.frames[rows]
        )
        return Observations(self.city, conditions, self.no2[rows], self.recent[rows])

    @property
    def readings_digest(self) -> bytes:
        """Tells apart the histories that share their conditions, in a key of the conditions' memo."""
        return hashlib.sha256(self.no2.tobytes()).digest()

    @property
    def days(self) -> str:
        """The range of days that it spans."""
        return "/".join(map(str, self.conditions.hours[[0, -1]].astype("datetime64[D]")))

    @property
    def reporting(self) -> Array:
        """The stations with any reading."""
        return np.flatnonzero(np.isfinite(self.no2).any(axis=0))

    @classmethod
    def from_events(cls, city: City, events: Iterable[HourEvent]) -> "Observations":
        """In any order; of two events for one hour the later counts. Each is dropped once read."""
        stations, counters = city.stations.by_code(), city.counters.by_code()
        rows = {event.hour: _read_row(city, stations, counters, event) for event in events}
        ordered = [rows[hour] for hour in sorted(rows)]
        shape = len(rows), len(city.stations)
        conditions = Conditions(
            timezone=city.timezone,
            hours=clock.to_array(sorted(rows)),
            weather=np.array([row.weather for row in ordered]).reshape(len(rows), 3),
            counts=np.array([row.counts for row in ordered]).reshape(len(rows), len(city.counters), 3),
            frames=[row.frames for row in ordered],
            calendar=city.calendar,
        )
        no2 = np.array([row.no2 for row in ordered]).reshape(shape)
        return cls(
            city, conditions, no2, np.array([row.recent for row in ordered]).reshape(*shape, RECENT_HOURS)
        )


class _Row(NamedTuple):
    no2: Array
    recent: Array
    weather: Array
    counts: Array
    frames: tuple[bytes, ...]


def _read_row(city: City, stations: dict[str, int], counters: dict[str, int], event: HourEvent) -> _Row:
    no2, weather = np.full(len(city.stations), np.nan), np.full(3, np.nan)
    recent = np.full((len(no2), RECENT_HOURS), np.nan, dtype=np.float32)
    counts = np.full((len(city.counters), 3), np.nan, dtype=np.float32)
    frames: dict[int, bytes] = {}

    def fill(target: Array, number: dict[str, int], values: Iterable[tuple[str, object]]) -> None:
        for code, value in values:
            if (row := number.get(code.casefold())) is not None:
                target[row] = value

    fill(no2, stations, event.readings.items())
    for part in event.by_precedence:
        if isinstance(part, SensorEvent):
            past = np.full_like(recent, np.nan)
            fill(past, stations, part.recent.items())
            recent = np.where(np.isnan(past), recent, past)
        elif isinstance(part, CountEvent):
            for column, values in enumerate((part.flow, part.speed, part.occupancy)):
                fill(counts[:, column], counters, values.items())
        elif isinstance(part, ColourEvent):
            if part.pixels and part.geometry == city.graph.id:  # counts on another graph mean nothing here
                frames[part.minute] = part.pixels
        else:
            stated = np.array([part.temperature, part.wind_speed, part.wind_direction], dtype=float)
            weather = np.where(np.isnan(stated), weather, stated)
    return _Row(no2, recent, weather, counts, tuple(frames[minute] for minute in sorted(frames)))
