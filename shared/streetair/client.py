"""A small typed client for a city's public topics.

with Client("paris", kafka="localhost:9092") as paris:
    for hourly in paris.maps():
        streets = paris.to_geodataframe(hourly)
"""

from collections.abc import Iterator
from datetime import datetime
from typing import TYPE_CHECKING, Self

from msgspec.structs import replace

from streetair.core.config import check_city_name
from streetair.core.hours import HOUR, format_hour, parse_hour
from streetair.core.pollutants import pollutant_named
from streetair.errors import InputError
from streetair.events.forecasts import LEAD_COUNT, EarlyWarning, ForecastMap, whole_forecasts
from streetair.events.outputs import Alert, Geometry, HourlyMap
from streetair.events.topics import ALERTS, FORECAST, GEOMETRY, HOURLY, WARNINGS
from streetair.maps.exports.streets import to_geodataframe
from streetair.maps.freshness import stale_note
from streetair.maps.street_index import StreetIndex
from streetair.runtime.bus import Bus, Location
from streetair.runtime.map_index import MapIndex
from streetair.runtime.settings import Settings

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

__all__ = ["Alert", "Client", "EarlyWarning", "ForecastMap", "Geometry", "HourlyMap"]


class Client:
    def __init__(self, city: str, kafka: str | None = None) -> None:
        """The address, TLS and SASL default to the ``STREETAIR_KAFKA*`` variables."""
        check_city_name(city)
        self._city, self._bus = city, Bus(Settings.load(kafka=kafka), city)
        self._street_indexes: dict[str, StreetIndex] = {}
        self._geometries_end = 0

    def maps(
        self, follow: bool = True, last: int | None = None, *, pollutant: str = "no2"
    ) -> Iterator[HourlyMap]:
        """Each revision once, from the first map or from ``last`` maps back; then new ones, if ``follow``."""
        revisions: dict[datetime, int] = {}
        for _, hourly in self._bus_of(pollutant).events(
            HOURLY, follow=(lambda: True) if follow else None, last=last
        ):
            if hourly.revision > revisions.get(hourly.hour, 0):
                revisions[hourly.hour] = hourly.revision
                yield hourly

    def map(self, hour: datetime | str | None = None, *, pollutant: str = "no2") -> HourlyMap:
        """That hour's last revision; by default, the newest map that rests on stations.

        Its ``age`` tells how old that is. If maps have long been going out with no station, a note says so.
        """
        moment = parse_hour(hour if isinstance(hour, str) else hour.isoformat()) if hour else None
        for _ in range(2):  # the map may be revised, and compacted away, between the index and the fetch
            index = MapIndex(self._bus_of(pollutant), self._city)
            entries = [e for e in index.entries.values() if e.basis and moment in (None, e.hour)]
            entry = max(entries, key=lambda e: (e.basis == "stations", e.hour), default=None)
            if entry and (hourly := index.fetch(entry)):
                note = stale_note(entry.hour, max(e.hour for e in entries) + HOUR)
                return replace(hourly, notes=(*hourly.notes, note)) if note else hourly
        raise InputError(f"{self._city} has no map" + (f" of {format_hour(moment)}" if moment else " yet"))

    def alerts(self, follow: bool = True, *, pollutant: str = "no2") -> Iterator[Alert]:
        seen = set()
        for _, alert in self._bus_of(pollutant).events(ALERTS, follow=(lambda: True) if follow else None):
            if alert.key not in seen:
                seen.add(alert.key)
                yield alert

    def forecasts(self, follow: bool = True, *, pollutant: str = "no2") -> Iterator[list[ForecastMap]]:
        """The newest forecast, as its 48 hours in order; then each new one, if ``follow``."""
        bus = self._bus_of(pollutant)
        # A newer one may be on its way, and not yet whole.
        start = Location(0, max(bus.end(FORECAST) - 2 * LEAD_COUNT + 1, 0))
        events = bus.events(FORECAST, start=start, follow=(lambda: True) if follow else None)
        return whole_forecasts(message for _, message in events)

    def forecast(self, *, pollutant: str = "no2") -> list[ForecastMap]:
        """The newest forecast, as its 48 hours in order."""
        if found := list(self.forecasts(follow=False, pollutant=pollutant)):
            return found[-1]
        raise InputError(f"{self._city} has no forecast yet")

    def warnings(self, follow: bool = True, *, pollutant: str = "no2") -> Iterator[EarlyWarning]:
        """The last one tells how things stand."""
        for _, warning in self._bus_of(pollutant).events(WARNINGS, follow=(lambda: True) if follow else None):
            yield warning

    def geometry(self, hourly: HourlyMap | ForecastMap) -> Geometry:
        """The vertices and edges that the map's values refer to, and the city's stations as they are now."""
        if (end := self._bus.end(GEOMETRY)) != self._geometries_end:
            self._street_indexes, self._geometries_end = {}, end
        return self._street_index(hourly.geometry).geometry

    def to_geodataframe(self, hourly: HourlyMap | ForecastMap) -> "GeoDataFrame":
        """A row per street, with the map's description in ``attrs``."""
        return to_geodataframe(hourly, self._street_index(hourly.geometry))

    def _bus_of(self, pollutant: str) -> Bus:
        return self._bus.of(pollutant_named(pollutant))

    def _street_index(self, id: str) -> StreetIndex:
        if id not in self._street_indexes:
            found = [geometry for _, geometry in self._bus.events(GEOMETRY, id.__eq__)]
            if not found:
                raise InputError(f"{self._city} has published no geometry {id}")
            self._street_indexes[id] = StreetIndex(found[-1])
        return self._street_indexes[id]

    def close(self) -> None:
        self._bus.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
