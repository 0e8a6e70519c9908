"""What the routes work on: one city's stored maps and their geometries."""

import copy
import threading
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any, NamedTuple

from msgspec.structs import replace

from streetair.core.config import CityConfig
from streetair.core.hours import HOUR, format_hour, parse_hour, parse_last_hour
from streetair.core.pollutants import Pollutant
from streetair.errors import InputError
from streetair.events.forecasts import ForecastMap
from streetair.events.outputs import HourlyMap
from streetair.maps import freshness
from streetair.maps.routes import Router
from streetair.maps.street_index import StreetIndex
from streetair.maps.tiles import tile_grid
from streetair.maps.whole_map import WholeMap
from streetair_services.publisher.map_history import Entry, MapHistory
from streetair_services.publisher.maps_ahead import ComingHour, MapsAhead
from streetair_services.publisher.web.export_files import ExportFiles
from streetair_services.publisher.web.surfaces import StoredCities, StoredSurfaces

LONGEST_PERIOD_DAYS = 366
_TILE_GRIDS = 28  # a laptop's screen; each takes up to 3 MB, and makes its other hours ten times as quick


class NotFoundError(InputError):
    pass


class TooLargeError(InputError):
    pass


class Period(NamedTuple):
    hours: int  # how many were asked for
    entries: list[Entry]


class SharedCaches:
    """What is large, and would be too large if each of fifty cities kept its own."""

    def __init__(self) -> None:
        self.router, self.tile_grid = lru_cache(2)(Router), lru_cache(_TILE_GRIDS)(tile_grid)
        # A page asks for many tiles at once. They take turns, so that maps and points are not starved.
        self.tile_turn = threading.Lock()
        self.exports = ExportFiles()


class ServedCity:
    def __init__(
        self,
        config: CityConfig,
        histories: Mapping[Pollutant, MapHistory],
        open_spaces: Sequence[tuple[Any, str]] = (),
        basemap: str | None = None,
        basemap_credit: str = "",
        live_clock: Callable[[], datetime] | None = None,
        caches: SharedCaches | None = None,
    ) -> None:
        """It answers for the first pollutant. A replay has no clock: its present is the end of its newest map."""
        self._live_clock, self.stored_histories, self.pollutant = live_clock, histories, next(iter(histories))
        self.histories: Mapping[Pollutant, MapHistory | MapsAhead] = histories
        self.forecasts: dict[Pollutant, Sequence[ComingHour]] = {}  # each is replaced whole
        self.is_ahead = False
        self.config, self.open_spaces, self.caches = config, open_spaces, caches or SharedCaches()
        self.basemap, self.basemap_credit = basemap, basemap_credit
        self._street_indexes, self._loading = lru_cache(2)(self._street_index), threading.Lock()
        cities = StoredCities(list(histories.values()))
        self._surfaces = {
            pollutant: StoredSurfaces(history, pollutant, self.street_index, cities)
            for pollutant, history in histories.items()
        }

    def of(self, pollutant: Pollutant) -> "ServedCity":
        """The same city and caches, answering for another pollutant."""
        if pollutant not in self.histories:
            keys = ", ".join(each.key for each in self.histories)
            raise NotFoundError(f"{self.config.name} has no {pollutant.name}; set pollutant to one of {keys}")
        other = copy.copy(self)
        other.pollutant = pollutant
        return other

    def ahead(self) -> "ServedCity":
        """The same city and caches, answering for the coming hours of the forecasts as they now are."""
        maps = {
            p: MapsAhead(history, self.forecasts.get(p, ())) for p, history in self.stored_histories.items()
        }
        other = copy.copy(self)
        other.is_ahead, other.histories = True, maps
        other._surfaces = {
            p: surfaces.going_on_into(maps[p].coming) for p, surfaces in self._surfaces.items()
        }
        return other

    def coming(self) -> list[ComingHour]:
        """Of a city that looks ahead."""
        if not (isinstance(self.history, MapsAhead) and self.history.coming):
            raise NotFoundError(
                f"there is no forecast of {self.pollutant.name} yet; the forecaster's log says why"
            )
        return list(self.history.coming.values())

    @property
    def stored(self) -> MapHistory:
        return self.stored_histories[self.pollutant]

    @property
    def history(self) -> MapHistory | MapsAhead:
        return self.histories[self.pollutant]

    @property
    def surfaces(self) -> StoredSurfaces:
        return self._surfaces[self.pollutant]

    def street_index(self, id: str) -> StreetIndex:
        with self._loading:
            return self._street_indexes(
                id, sum(history.geometries_added for history in self.stored_histories.values())
            )

    @property
    def labels(self) -> dict[str, Any]:
        """What every reply with concentrations says of them."""
        return {"pollutant": self.pollutant.name, "simulated": self.config.simulated}

    def map(self, entry: Entry, notice: str | None = None) -> HourlyMap | ForecastMap:
        hourly = self.history.map(entry.hour)
        return replace(hourly, notes=(*hourly.notes, notice)) if notice else hourly

    def whole_map(self, entry: Entry, notice: str | None = None) -> WholeMap[HourlyMap | ForecastMap]:
        return WholeMap(
            self.map(entry, notice), self.street_index(entry.geometry), self.surfaces.of_hour(entry)
        )

    def _street_index(self, id: str, _: int) -> StreetIndex:
        geometry = next(
            filter(None, (history.geometry(id) for history in self.stored_histories.values())), None
        )
        if geometry is None:
            raise NotFoundError(f"there is no geometry {id!r}; a map names its own")
        return StreetIndex(geometry, self.open_spaces)

    def entry(self, hour: str) -> Entry:
        """For an hour as a request spells it, or ``latest``."""
        moment = None if hour == "latest" else hour_named(hour)
        if self.is_ahead:
            return self._coming_entry(moment)
        if (
            found := next(iter(self.history.entries(moment, moment)), None)
            if moment
            else self.history.latest()
        ):
            return found
        raise NotFoundError(
            f"there is no map of {format_hour(moment)}; /hours lists them"
            if moment
            else "no map has been published yet"
        )

    def _coming_entry(self, hour: datetime | None) -> Entry:
        entries = [each.entry for each in self.coming()]
        if found := next((entry for entry in entries if hour in (None, entry.hour)), None):
            return found
        first, last = (format_hour(entries[i].hour) for i in (0, -1))
        raise NotFoundError(f"that hour is not in the forecast, which runs from {first} to {last}")

    def now(self) -> datetime | None:
        """None in a replay."""
        return self._live_clock() if self._live_clock else None

    def age_h(self, entry: Entry) -> int:
        return freshness.age_h(entry.hour, self.now() or datetime.now(UTC))

    def notice(self, asked: str, entry: Entry) -> str | None:
        """What must be said of the map that was found for ``latest``, if anything."""
        if asked != "latest" or self.is_ahead:
            return None
        if entry.basis != "stations":
            return "No map rests on a station yet."
        now = self.now() or self.history.entries(limit=1)[0].hour + HOUR
        return freshness.stale_note(entry.hour, now)

    def period(self, first: str | None, last: str | None, usual_hours: int) -> Period:
        start, end = self.span(first, last, usual_hours)
        return Period((end - start) // HOUR + 1, self.history.entries(start, end))

    def span(self, first: str | None, last: str | None, usual_hours: int) -> tuple[datetime, datetime]:
        """Both ends are included, and a bare day stands for all of its hours."""
        end = (
            self.entry("latest").hour
            if last is None or last == "latest"
            else hour_named(last, parse_last_hour)
        )
        start = hour_named(first) if first else end - (usual_hours - 1) * HOUR
        if start > end:
            raise InputError(
                f"the period is empty: from ({format_hour(start)}) is after to ({format_hour(end)})"
            )
        if (end - start).days >= LONGEST_PERIOD_DAYS:
            raise InputError(f"the period is over {LONGEST_PERIOD_DAYS} days; ask for a part of it")
        return start, end


def hour_named(text: str, parse: Callable[[str], datetime] = parse_hour) -> datetime:
    # An offset's + that was not escaped arrives as a space.
    moment = parse(text[:-6] + text[-6:].replace(" ", "+") if len(text) > 19 else text)
    if not 1971 <= moment.year <= 2200:
        raise InputError(f"{text!r} is out of bounds: keep it between 1971 and 2200")
    return moment
