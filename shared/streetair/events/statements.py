"""Turns what a source has read into its statement about each hour."""

import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import Any

import numpy as np

from streetair.core import hours as clock
from streetair.core.arrays import Array
from streetair.core.city.places import Places
from streetair.core.observations import RECENT_HOURS
from streetair.core.pollutants import NO2
from streetair.core.readings import COLUMNS, Kind, Readings, Withdrawal, withdrawn_at
from streetair.events.inputs import CountEvent, ReadingsEvent, SensorEvent, WeatherEvent

Statement = SensorEvent | WeatherEvent | CountEvent


def tabulate(kind: Kind, tables: Iterable[Readings], places: Places, first: datetime, count: int) -> Array:
    """(hour, place, column) from ``first`` on. Unlisted places are dropped, and later tables override."""
    grid = np.full((count, 1 if kind == "weather" else len(places), len(COLUMNS[kind])), np.nan)
    for table in tables:
        row = (table.hours - clock.to_array([first])).astype(np.int64)
        rows = np.flatnonzero((row >= 0) & (row < count))
        place = np.zeros_like(rows) if kind == "weather" else table.positions_in(places, table.ids[rows])
        rows, place = rows[place >= 0], place[place >= 0]
        values = table.values[rows]
        grid[row[rows], place] = np.where(np.isnan(values), grid[row[rows], place], values)
    return grid.round(4)


def statements(
    kind: Kind,
    tables: Sequence[Readings],
    places: Places,
    hours: Sequence[datetime],
    withdrawals: Sequence[Withdrawal] = (),
    **envelope: Any,
) -> Iterator[Statement]:
    """One event for each of these consecutive hours, even an empty one: "nothing" is a statement too.

    ``envelope`` holds the fields that all of them share: city, source, issued_at and backfill.
    """
    if not hours:
        return
    envelope["credits"] = tuple(sorted({table.credit for table in tables} - {""}))
    grid = tabulate(kind, tables, places, hours[0] - RECENT_HOURS * clock.HOUR, RECENT_HOURS + len(hours))
    for i, hour in enumerate(hours):
        now = grid[RECENT_HOURS + i].T.tolist()
        if kind == "weather":
            fields: dict[str, Any] = {
                name: _or_none(column[0]) for name, column in zip(COLUMNS[kind], now, strict=True)
            }
            yield WeatherEvent(hour=hour, **fields, **envelope)
            continue
        by_place = [
            {code: value for code, value in zip(places.ids, column, strict=True) if not math.isnan(value)}
            for column in now
        ]
        if kind == "counts":
            yield CountEvent(
                hour=hour, flow=by_place[0], speed=by_place[1], occupancy=by_place[2], **envelope
            )
            continue
        past = zip(places.ids, grid[i : RECENT_HOURS + i, :, 0].T.tolist(), strict=True)
        recent = {code: [*map(_or_none, values)] for code, values in past if not all(map(math.isnan, values))}
        fields = {"values": by_place[0], "recent": recent, "withdrawn": withdrawn_at(withdrawals, hour)}
        if kind == NO2.key:
            yield SensorEvent(hour=hour, **fields, **envelope)
        else:
            yield ReadingsEvent(hour=hour, pollutant=kind, **fields, **envelope)


def _or_none(value: float) -> float | None:
    return None if math.isnan(value) else value
