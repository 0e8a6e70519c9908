"""A small typed client for a city's public topics.

with Client("paris", kafka="localhost:9092") as paris:
    for hourly in paris.maps():
        streets = paris.to_geodataframe(hourly)
"""

from collections.abc import Iterator
from datetime import datetime
from typing import TYPE_CHECKING, Self

from streetair.city.config import check_city_name
from streetair.errors import InputError
from streetair.events.outputs import Alert, Geometry, HourlyMap
from streetair.events.topics import ALERTS, GEOMETRY, HOURLY
from streetair.hours import format_hour, parse_hour
from streetair.maps.atlas import Atlas
from streetair.maps.exports.streets import to_geodataframe
from streetair.runtime.bus import Bus
from streetair.runtime.settings import Settings

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

__all__ = ["Alert", "Client", "Geometry", "HourlyMap"]


class Client:
    def __init__(self, city: str, kafka: str | None = None) -> None:
        """The address, TLS and SASL default to the ``STREETAIR_KAFKA*`` variables."""
        check_city_name(city)
        self._city, self._bus = city, Bus(Settings.load(kafka=kafka), city)
        self._atlases: dict[str, Atlas] = {}

    def maps(self, follow: bool = True, last: int | None = None) -> Iterator[HourlyMap]:
        """Each revision once, from the first map or from ``last`` maps back; then new ones, if ``follow``."""
        revisions: dict[datetime, int] = {}
        for _, hourly in self._bus.events(HOURLY, follow=(lambda: True) if follow else None, last=last):
            if hourly.revision > revisions.get(hourly.hour, 0):
                revisions[hourly.hour] = hourly.revision
                yield hourly

    def map(self, hour: datetime | str | None = None) -> HourlyMap:
        """That hour's last revision; by default, the newest hour's. It reads the whole topic."""
        moment = hour and parse_hour(hour if isinstance(hour, str) else hour.isoformat())
        wanted = f"{self._city}/{format_hour(moment)}" if moment else ""
        newest = None
        for record in self._bus.records(HOURLY):
            key = (record.key or b"").decode(errors="replace")
            if record.value and (key == wanted if moment else key >= wanted):
                wanted, newest = key, record.value
        if newest is None:
            raise InputError(
                f"{self._city} has no map" + (f" of {format_hour(moment)}" if moment else " yet")
            )
        return HOURLY.decode(newest)

    def alerts(self, follow: bool = True) -> Iterator[Alert]:
        seen = set()
        for _, alert in self._bus.events(ALERTS, follow=(lambda: True) if follow else None):
            if alert.key not in seen:
                seen.add(alert.key)
                yield alert

    def geometry(self, hourly: HourlyMap) -> Geometry:
        """The vertices and edges that the map's values refer to."""
        return self._atlas(hourly.geometry).geometry

    def to_geodataframe(self, hourly: HourlyMap) -> "GeoDataFrame":
        """A row per street, with the map's description in ``attrs``."""
        return to_geodataframe(hourly, self._atlas(hourly.geometry))

    def _atlas(self, id: str) -> Atlas:
        if id not in self._atlases:
            found = [geometry for _, geometry in self._bus.events(GEOMETRY, id.__eq__)]
            if not found:
                raise InputError(f"{self._city} has published no geometry {id}")
            self._atlases[id] = Atlas(found[-1])
        return self._atlases[id]

    def close(self) -> None:
        self._bus.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
