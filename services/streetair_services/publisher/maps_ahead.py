"""A pollutant's newest forecast, read as if the map history went on into it. It is held in memory only."""

import zlib
from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
from msgspec.structs import replace

from streetair.core.arrays import Array
from streetair.core.hours import HOUR
from streetair.events.base import encode
from streetair.events.forecasts import ForecastMap
from streetair.events.outputs import HourlyMap
from streetair.maps.scales import contrast_range
from streetair.maps.values import STREET_LAYERS, as_json_numbers, street_numbers
from streetair_services.publisher import packing
from streetair_services.publisher.map_history import EVER, Entry, MapHistory


class ComingHour(NamedTuple):
    entry: Entry
    description: ForecastMap  # with no street's numbers
    packed: bytes
    street_count: int

    @classmethod
    def of(cls, message: ForecastMap) -> "ComingHour":
        numbers = street_numbers(message, np.empty(0))
        emptied: dict[str, Any] = {name: [] for name in STREET_LAYERS if getattr(message, name) is not None}
        description = replace(message, **emptied)
        about = message.hour, message.revision, message.geometry, message.basis
        entry = Entry(*about, *contrast_range(numbers[0]), zlib.crc32(encode(description)))
        return cls(entry, description, packing.pack(numbers), numbers.shape[1])


class MapsAhead:
    """The maps up to the last that rests on stations, and the forecast from there on.

    So the forecast also covers the hours that a late feed has not reported yet.
    """

    def __init__(self, history: MapHistory, forecast: Sequence[ComingHour]) -> None:
        self._history, latest = history, history.latest()
        self.coming = {
            each.entry.hour: each
            for each in forecast
            if latest is None or latest.basis != "stations" or each.entry.hour > latest.hour
        }

    def latest(self) -> Entry | None:
        """The first coming hour, if there is one."""
        return next((each.entry for each in self.coming.values()), None)

    def entries(self, first: datetime = EVER[0], last: datetime = EVER[1], limit: int = -1) -> list[Entry]:
        past = self._history.entries(first, min(last, min(self.coming, default=last + HOUR) - HOUR), limit)
        found = past + [each.entry for hour, each in self.coming.items() if first <= hour <= last]
        return found[-limit:] if limit > 0 else found

    def streets(self, entry: Entry, which: Array | None = None) -> Array:
        if (coming := self.coming.get(entry.hour)) is None:
            return self._history.streets(entry, which)
        return packing.unpack(coming.packed, coming.street_count)[:, slice(None) if which is None else which]

    def description(self, hour: datetime) -> HourlyMap | ForecastMap:
        return self.coming[hour].description if hour in self.coming else self._history.description(hour)

    def map(self, hour: datetime) -> ForecastMap:
        entry, description, *_ = self.coming[hour]
        layers: dict[str, Any] = {
            name: as_json_numbers(layer)
            for name, layer in zip(STREET_LAYERS, self.streets(entry), strict=True)
            if getattr(description, name) is not None
        }
        return replace(description, **layers)
