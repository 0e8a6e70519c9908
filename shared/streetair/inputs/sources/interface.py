"""What every source is: one function from a span of hours to readings, for live work and for backfill alike."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from streetair.core.config import SourceConfig
from streetair.core.hours import HOUR
from streetair.core.pollutants import DEFAULT_POLLUTANT, Pollutant
from streetair.core.readings import Kind, Readings, Withdrawal
from streetair.inputs.sources.http import HttpClient

READINGS = "readings"  # the kind of a source that may have any pollutant


class Query(NamedTuple):
    start: datetime
    end: datetime  # the first hour that is not wanted
    config: SourceConfig
    centre: tuple[float, float]  # of the city: longitude, latitude
    key: str | None = None
    pollutant: Pollutant = DEFAULT_POLLUTANT  # for a source of readings

    def days(self) -> Iterator["Query"]:
        """This query, cut at each UTC midnight."""
        start = self.start
        while start < self.end:
            end = min(start.replace(hour=0) + 24 * HOUR, self.end)
            yield self._replace(start=start, end=end)
            start = end


class Delivery(NamedTuple):
    """What the source has from ``start`` to ``end``.

    A value that is merely absent stands as the source last gave it. Only a blank or invalid row takes it back.
    """

    start: datetime
    end: datetime
    tables: list[Readings]
    withdrawals: Sequence[Withdrawal] | None = ()  # the operator's; None while they cannot be read


class Search(NamedTuple):
    """Where a new city looks for its stations."""

    country: str | None  # its ISO code, in capitals
    box: tuple[float, ...]  # west, south, east, north
    covers: Callable[[float, float], bool]  # whether a longitude and latitude lie in or near the city
    since: datetime  # a station that closed before this is of no use
    config: SourceConfig
    key: str | None = None
    pollutants: Sequence[Pollutant] = (DEFAULT_POLLUTANT,)


class Station(NamedTuple):
    """A station is found once for each pollutant that it measures."""

    code: str
    name: str
    lat: float
    lon: float
    kind: str = ""
    alias: str = ""
    source_id: int | list[str] | None = None  # its entry under ``ids``, if the source needs one
    credit: str = ""  # whom to name besides the source
    pollutant: Pollutant = DEFAULT_POLLUTANT


@dataclass(frozen=True)
class Source:
    name: str
    kind: Kind
    fetch: Callable[[HttpClient, Query], Iterator[Delivery]]
    key_setting: str | None = None
    spacing_s: float = 0.2  # between requests
    days_per_file: int = 30  # of a backfill, which resumes file by file
    least_poll_s: float = 0  # for a source that changes rarely
    least_window_h: int = 0  # for one that is days late
    find_stations: Callable[[HttpClient, Search], list[Station]] | None = None
    countries: Collection[str] = ()  # where ``init`` chooses it
    needs_ids: bool = False  # whether it can only be asked for the sensors that city.toml lists
