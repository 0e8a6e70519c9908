"""From hours' events to the arrays that the science works on."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from streetair.core import hours as clock
from streetair.core.arrays import Array
from streetair.core.city.city import City
from streetair.core.observations import RECENT_HOURS, Conditions, Observations, StationReadings
from streetair.core.pollutants import Pollutant
from streetair.events.inputs import ColourEvent, CountEvent, HourEvent, WeatherEvent


def observations_of(city: City, pollutant: Pollutant, events: Iterable[HourEvent]) -> Observations:
    """In any order; of two events for one hour the later counts. Each is dropped once read."""
    stations, counters = city.stations.by_code(), city.counters.by_code()
    pollutants = [pollutant, *filter(None, [pollutant.companion])]
    rows = {
        event.hour: _Row(
            [_readings(event, each, stations, len(city.stations)) for each in pollutants],
            *_conditions(event, city, counters),
        )
        for event in events
    }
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
    own, *beside = (
        StationReadings(
            np.array([row.readings[n].measured for row in ordered]).reshape(shape),
            np.array([row.readings[n].recent for row in ordered]).reshape(*shape, RECENT_HOURS),
        )
        for n in range(len(pollutants))
    )
    return Observations(city, pollutant, conditions, *own, beside=next(iter(beside), None))


class _Row(NamedTuple):
    readings: list[StationReadings]  # of the pollutant, and of its companion
    weather: Array
    counts: Array
    frames: tuple[bytes, ...]


def _fill(target: Array, number: dict[str, int], values: Iterable[tuple[str, object]]) -> None:
    for code, value in values:
        if (row := number.get(code.casefold())) is not None:
            target[row] = value


def _readings(
    event: HourEvent, pollutant: Pollutant, stations: dict[str, int], count: int
) -> StationReadings:
    measured, recent = np.full(count, np.nan), np.full((count, RECENT_HOURS), np.nan, dtype=np.float32)
    _fill(measured, stations, event.readings(pollutant).items())
    for part in event.sensor_events(pollutant):
        past = np.full_like(recent, np.nan)
        _fill(past, stations, part.recent.items())
        recent = np.where(np.isnan(past), recent, past)
    return StationReadings(measured, recent)


def _conditions(
    event: HourEvent, city: City, counters: dict[str, int]
) -> tuple[Array, Array, tuple[bytes, ...]]:
    weather, counts = np.full(3, np.nan), np.full((len(city.counters), 3), np.nan, dtype=np.float32)
    frames: dict[int, bytes] = {}
    for part in event.by_precedence:
        if isinstance(part, CountEvent):
            for column, values in enumerate((part.flow, part.speed, part.occupancy)):
                _fill(counts[:, column], counters, values.items())
        elif isinstance(part, ColourEvent):
            if part.pixels and part.geometry == city.graph.id:  # counts on another graph mean nothing here
                frames[part.minute] = part.pixels
        elif isinstance(part, WeatherEvent):
            stated = np.array([part.temperature, part.wind_speed, part.wind_direction], dtype=float)
            weather = np.where(np.isnan(stated), weather, stated)
    return weather, counts, tuple(frames[minute] for minute in sorted(frames))
