"""From hours' events to the arrays that the science works on."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from streetair.core import hours as clock
from streetair.core.arrays import Array
from streetair.core.city.city import City
from streetair.core.observations import RECENT_HOURS, Conditions, Observations
from streetair.core.pollutants import Pollutant
from streetair.events.inputs import ColourEvent, CountEvent, HourEvent, SensorEvent


def observations_of(city: City, pollutant: Pollutant, events: Iterable[HourEvent]) -> Observations:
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
    measured = np.array([row.measured for row in ordered]).reshape(shape)
    return Observations(
        city,
        pollutant,
        conditions,
        measured,
        np.array([row.recent for row in ordered]).reshape(*shape, RECENT_HOURS),
    )


class _Row(NamedTuple):
    measured: Array
    recent: Array
    weather: Array
    counts: Array
    frames: tuple[bytes, ...]


def _read_row(city: City, stations: dict[str, int], counters: dict[str, int], event: HourEvent) -> _Row:
    measured, weather = np.full(len(city.stations), np.nan), np.full(3, np.nan)
    recent = np.full((len(measured), RECENT_HOURS), np.nan, dtype=np.float32)
    counts = np.full((len(city.counters), 3), np.nan, dtype=np.float32)
    frames: dict[int, bytes] = {}

    def fill(target: Array, number: dict[str, int], values: Iterable[tuple[str, object]]) -> None:
        for code, value in values:
            if (row := number.get(code.casefold())) is not None:
                target[row] = value

    fill(measured, stations, event.readings.items())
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
    return _Row(measured, recent, weather, counts, tuple(frames[minute] for minute in sorted(frames)))
