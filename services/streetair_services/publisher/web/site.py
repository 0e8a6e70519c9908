"""What the routes work on: one city's stored maps and their geometries."""

import threading
from collections.abc import Sequence
from datetime import datetime
from functools import lru_cache
from typing import Any, NamedTuple

from streetair.city.config import CityConfig
from streetair.errors import InputError
from streetair.hours import HOUR, format_hour, parse_hour
from streetair.maps.atlas import Atlas
from streetair.maps.routes import Router
from streetair.maps.tiles import tile_grid
from streetair.maps.whole_map import WholeMap
from streetair_services.publisher.history import Entry, MapHistory
from streetair_services.publisher.web.export_files import ExportFiles
from streetair_services.publisher.web.surfaces import StoredSurfaces

LONGEST_PERIOD_DAYS = 366
_TILE_GRIDS = 48  # about two screens; each takes a megabyte, and makes its other hours ten times as quick


class NotFoundError(InputError):
    pass


class TooLargeError(InputError):
    pass


class Period(NamedTuple):
    hours: int  # how many were asked for
    entries: list[Entry]


class Site:
    def __init__(
        self,
        config: CityConfig,
        history: MapHistory,
        open_spaces: Sequence[tuple[Any, str]] = (),
        basemap: str | None = None,
        basemap_credit: str = "",
    ) -> None:
        self.config, self.history, self.open_spaces = config, history, open_spaces
        self.basemap, self.basemap_credit = basemap, basemap_credit
        self._atlases, self._loading = lru_cache(2)(self._atlas), threading.Lock()
        self.router, self.tile_grid = lru_cache(2)(Router), lru_cache(_TILE_GRIDS)(tile_grid)
        self.surfaces, self.exports = StoredSurfaces(history, self.atlas), ExportFiles()
        # A page asks for many tiles at once. They take turns, so that maps and points are not starved.
        self.tile_turn = threading.Lock()

    def atlas(self, id: str) -> Atlas:
        with self._loading:
            return self._atlases(id)

    def whole_map(self, entry: Entry) -> WholeMap:
        return WholeMap(
            self.history.map(entry.hour), self.atlas(entry.geometry), self.surfaces.of_hour(entry)
        )

    def _atlas(self, id: str) -> Atlas:
        geometry = self.history.geometry(id)
        if geometry is None:
            raise NotFoundError(f"there is no geometry {id!r}; a map names its own")
        return Atlas(geometry, self.open_spaces)

    def entry(self, hour: str) -> Entry:
        """For an hour as a request spells it, or ``latest``."""
        moment = None if hour == "latest" else _hour(hour)
        if found := self.history.entries(moment, moment) if moment else self.history.entries(limit=1):
            return found[0]
        raise NotFoundError(
            f"there is no map of {format_hour(moment)}; /hours lists them"
            if moment
            else "no map has been published yet"
        )

    def period(self, first: str | None, last: str | None, usual_hours: int) -> Period:
        """Both ends are included, and a bare day stands for all of its hours."""
        end = (
            self.entry("latest").hour
            if last in (None, "latest")
            else _hour(last or "") + 23 * HOUR * _is_day(last or "")
        )
        start = _hour(first) if first else end - (usual_hours - 1) * HOUR
        if start > end:
            raise InputError(
                f"the period is empty: from ({format_hour(start)}) is after to ({format_hour(end)})"
            )
        if (end - start).days >= LONGEST_PERIOD_DAYS:
            raise InputError(f"the period is over {LONGEST_PERIOD_DAYS} days; ask for a part of it")
        return Period((end - start) // HOUR + 1, self.history.entries(start, end))


def _is_day(text: str) -> bool:
    return len(text) <= len("2023-03-01")


def _hour(text: str) -> datetime:
    # An offset's + that was not escaped arrives as a space.
    moment = parse_hour(text[:-6] + text[-6:].replace(" ", "+") if len(text) > 19 else text)
    if not 1971 <= moment.year <= 2200:
        raise InputError(f"{text!r} is out of bounds: keep it between 1971 and 2200")
    return moment
