"""The means that an alert over several hours is judged by."""

from collections.abc import Iterator
from datetime import datetime

import numpy as np
from msgspec.structs import replace

from streetair.core.city.graph import StreetGraph
from streetair.core.hours import HOUR
from streetair.events.outputs import HourlyMap
from streetair.maps.alerts import Numbers, running_mean
from streetair_services.publisher.map_history import MapHistory

_MAPS_HELD = 30  # more than the history may trail the topic by


class RunningMeans:
    def __init__(self, history: MapHistory, graph: StreetGraph, averaging_h: int) -> None:
        self._history, self._graph, self._averaging_h = history, graph, averaging_h
        self._held: dict[datetime, tuple[HourlyMap, Numbers] | None] = {}  # in the order in which they came

    def with_map(self, hourly: HourlyMap) -> Iterator[tuple[HourlyMap, Numbers | None]]:
        """Each mean that this map is part of, after the description of the map that it ends with."""
        self._held.pop(hourly.hour, None)
        self._held[hourly.hour] = None
        if self._counts(hourly.basis, hourly.geometry):
            numbers = Numbers(*(layer.astype(np.float32) for layer in Numbers.of(hourly, self._graph)))
            emptied = replace(
                hourly,
                values=[],
                lower=None,
                upper=None,
                street_values=[],
                street_lower=None,
                street_upper=None,
            )
            self._held[hourly.hour] = emptied, numbers
        self._held = dict([*self._held.items()][-_MAPS_HELD:])
        span = (self._averaging_h - 1) * HOUR
        known = self._between(hourly.hour - span, hourly.hour + span)
        for last, (description, _) in known.items():
            if last >= hourly.hour:
                window = [numbers for hour, (_, numbers) in known.items() if last - span <= hour <= last]
                yield description, running_mean(window, self._averaging_h)

    def _counts(self, basis: str, geometry: str) -> bool:
        return basis == "stations" and geometry == self._graph.id

    def _between(self, first: datetime, last: datetime) -> dict[datetime, tuple[HourlyMap, Numbers]]:
        history = self._history
        stored = {
            e.hour: (history.description(e.hour), Numbers(history.streets(e), history.vertices(e)))
            for e in history.entries(first, last)
            if e.hour not in self._held and self._counts(e.basis, e.geometry)
        }
        return stored | {hour: held for hour, held in self._held.items() if held and first <= hour <= last}
