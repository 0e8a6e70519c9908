"""The air-quality index of stored hours. It is worked out from each pollutant's maps when it is asked for."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import datetime

import numpy as np

from streetair.core.arrays import Array
from streetair.core.hours import HOUR, format_hour
from streetair.core.pollutants import Pollutant
from streetair.events.forecasts import ForecastMap
from streetair.maps.aqi import SCALES, Rating, is_enough
from streetair.maps.surfaces import Points
from streetair_services.publisher.map_history import Entry
from streetair_services.publisher.web.served_city import NotFoundError, ServedCity, hour_named

WAIT_FOR_POLLUTANTS_H = (
    3  # how much older than the newest hour `latest` may be, so as to have more pollutants
)
_RATED = "stations", "forecast"  # usual values say nothing of the hour itself

Hours = dict[datetime, dict[Pollutant, Entry]]


def stored_hours(served: ServedCity, first: datetime, last: datetime) -> Hours:
    """The maps of each hour that has any, oldest first."""
    hours: Hours = defaultdict(dict)
    for pollutant, history in served.histories.items():
        for entry in history.entries(first, last):
            hours[entry.hour][pollutant] = entry
    return dict(sorted(hours.items()))


def measured(maps: dict[Pollutant, Entry]) -> list[Pollutant]:
    return [pollutant for pollutant, entry in maps.items() if entry.basis in _RATED]


def latest_hour(served: ServedCity) -> datetime | None:
    """Feeds differ in their lag, so the newest hour may lack the very pollutant that would set the index."""
    entries = [entry for history in served.histories.values() if (entry := history.latest())]
    if not entries:
        return None
    if served.is_ahead:  # the first hour that is ahead for every pollutant
        return max(entry.hour for entry in entries)
    newest = max(entries, key=lambda entry: (entry.basis == "stations", entry.hour)).hour
    hours = stored_hours(served, newest - WAIT_FOR_POLLUTANTS_H * HOUR, newest)
    return max(hours, key=lambda hour: (is_enough(had := measured(hours[hour])), len(had), hour))


class StoredAqi:
    def __init__(self, served: ServedCity, asked: str) -> None:
        """Of an hour as a request spells it, or ``latest``."""
        self._served, self.scale = served, SCALES[served.config.aqi]
        if (hour := latest_hour(served) if asked == "latest" else hour_named(asked)) is None:
            raise NotFoundError(f"no {'forecast' if served.is_ahead else 'map'} has been published yet")
        self.hour, self.maps = hour, stored_hours(served, hour, hour).get(hour, {})
        if served.is_ahead and all(entry.basis != "forecast" for entry in self.maps.values()):
            raise NotFoundError(
                f"there is no forecast of {format_hour(hour)}; /forecast/aqi/hours lists them"
            )
        if not self.maps:
            raise NotFoundError(f"there is no map of {format_hour(hour)}; /aqi/hours lists them")
        self.leading = leading = (measured(self.maps) or list(self.maps))[0]
        self.entry, self.notice = self.maps[leading], served.of(leading).notice(asked, self.maps[leading])
        self.recent = {
            pollutant: [
                entry
                for entry in history.entries(hour - (self.scale.hours_needed(pollutant) - 1) * HOUR, hour)
                if entry.basis in _RATED
            ]
            for pollutant, history in served.histories.items()
        }

    @property
    def issued(self) -> datetime | None:
        """Of the oldest forecast that it rests on, if any."""
        described = (
            self._served.histories[p].description(e.hour)
            for p, e in self.maps.items()
            if e.basis == "forecast"
        )
        return min((each.issued for each in described if isinstance(each, ForecastMap)), default=None)

    @property
    def sources(self) -> object:
        """Whatever the index is made from, for an ETag."""
        return self.scale.key, self.entry, self.notice, list(self.recent.values())

    def on_streets(self, which: Array | None = None) -> Rating:
        geometry = self.entry.geometry
        count = len(self._served.street_index(geometry).edges if which is None else which)

        def values(served: ServedCity, entries: Sequence[Entry]) -> list[Array]:
            other_streets = np.full(count, np.nan)
            return [
                served.history.streets(e, which)[0] if e.geometry == geometry else other_streets
                for e in entries
            ]

        return Rating.of(self.scale, self._values(values, count), count)

    def values_at(self, points: Points) -> dict[Pollutant, Array]:
        """As ``Rating.of`` takes them."""

        def values(served: ServedCity, entries: Sequence[Entry]) -> list[Array]:
            return [row for _, surface in served.surfaces.of_hours(entries) for row in surface.at(points)[0]]

        return self._values(values, len(points.lonlat))

    def _values(
        self, read: Callable[[ServedCity, Sequence[Entry]], list[Array]], count: int
    ) -> dict[Pollutant, Array]:
        found = {}
        for pollutant, entries in self.recent.items():
            found[pollutant] = recent = np.full((self.scale.hours_needed(pollutant), count), np.nan)
            for entry, row in zip(entries, read(self._served.of(pollutant), entries), strict=True):
                recent[(entry.hour - self.hour) // HOUR - 1] = row
        return found
