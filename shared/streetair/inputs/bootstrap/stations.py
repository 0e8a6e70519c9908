"""Chooses a new city's source of readings by its country, and its stations by its outline."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from streetair.core.config import FileSettings, Ids, SourceConfig
from streetair.core.hours import DayRange
from streetair.core.pollutants import NO2, Pollutant, pollutants_named
from streetair.errors import InputError, UnavailableError
from streetair.inputs.bootstrap.area import Area, country_of
from streetair.inputs.readers.places import read_places
from streetair.inputs.sources import SOURCES
from streetair.inputs.sources.http import HttpClient
from streetair.inputs.sources.interface import Search, Source, Station

NEAR_M = 2000  # every station this close to the outline is taken
FARTHEST_M = 10_000  # and the nearest up to here, while the city has too few
ENOUGH_STATIONS = 4
NO_SOURCE = "none"
_TIMEOUT_S = 300  # the EEA builds its list of stations on request
_ENDINGS = (".csv", ".csv.gz", ".xlsx")


class Network(NamedTuple):
    source: str
    config: SourceConfig
    stations: list[Station]  # each once
    pollutants: tuple[Pollutant, ...]


def check_source(name: str | None) -> None:
    known = [*(source.name for source in SOURCES.values() if source.find_stations), NO_SOURCE]
    if name is not None and name not in known:
        raise InputError(f"--source {name} is unknown; choose from {', '.join(known)}")


def own_stations(folder: Path) -> Path | None:
    """The table of stations that the folder already has."""
    return next((path for ending in _ENDINGS if (path := folder / f"stations{ending}").is_file()), None)


def find_network(
    folder: Path,
    area: Area,
    days: DayRange,
    chosen: str | None,
    urls: Mapping[str, str],
    secret: Callable[[str | None], str | None],
    say: Callable[[str], object],
    pollutants: Sequence[Pollutant] = (NO2,),
) -> Network | None:
    """The first source that has stations there. None if the folder has its own, of which no source knows."""
    own = own_stations(folder)
    codes = read_places(own, "station", FileSettings()).by_code() if own else None
    country = None if chosen == NO_SOURCE else country_of(area, urls.get("nominatim"))
    reasons = []
    for source in _candidates(chosen, country):
        key = secret(source.key_setting)
        if source.key_setting and not key:
            reasons.append(f"{source.name} needs a free key in STREETAIR_{source.key_setting.upper()}")
            continue
        say(f"Looking for stations at {source.name}")
        config = SourceConfig(url=urls.get(source.name))
        search = Search(country, area.box(FARTHEST_M), _covering(area), days.start, config, key, pollutants)
        found = _ask(source, search)
        if codes is None:
            found = [s for p in pollutants for s in _nearest([s for s in found if s.pollutant is p], area)]
        else:
            found = [s for s in found if s.code.casefold() in codes or s.alias.casefold() in codes]
        if found:
            return _network(source, config.url, found)
        which = f"of those in {own}" if own else f"within {FARTHEST_M // 1000} km"
        reasons.append(f"{source.name} has no working station {which}")
    why = ", and ".join(reasons) or f"--source is {NO_SOURCE}"
    if own:
        say(f"No readings will be fetched: {why}")
        return None
    raise InputError(
        f"no station was found: {why}; mend that, or write {folder / 'stations.csv'} with station,name,lat,lon"
    )


def _network(source: Source, url: str | None, found: Sequence[Station]) -> Network:
    ids: dict[str, Ids] = {}
    for station in found:
        if station.source_id is not None:
            ids.setdefault(station.pollutant.key, {})[station.code] = station.source_id
    config = SourceConfig(url=url, ids=ids.pop(NO2.key, {}), pollutant_ids=ids)
    stations = {station.code: station for station in reversed(found)}
    pollutants = pollutants_named({station.pollutant.key for station in found})
    return Network(source.name, config, [stations[code] for code in sorted(stations)], pollutants)


def _candidates(chosen: str | None, country: str | None) -> list[Source]:
    if chosen:
        return [] if chosen == NO_SOURCE else [SOURCES[chosen]]
    return [*(source for source in SOURCES.values() if country in source.countries), SOURCES["openaq"]]


def _covering(area: Area) -> Callable[[float, float], bool]:
    west, south, east, north = area.box(FARTHEST_M)
    # The box comes first only because it is much quicker, and a source may list a whole continent.
    return lambda lon, lat: (
        west <= lon <= east and south <= lat <= north and area.distance_m(lon, lat) <= FARTHEST_M
    )


def _ask(source: Source, search: Search) -> list[Station]:
    assert source.find_stations
    try:
        with closing(HttpClient(search.key, min(source.spacing_s, 1), _TIMEOUT_S)) as client:
            return source.find_stations(client, search)
    except (InputError, UnavailableError) as error:
        reason = str(error)
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        reason = f"an unexpected reply ({error!r})"
    raise UnavailableError(f"{source.name} gave no stations: {reason}; try again, or choose another --source")


def _nearest(stations: list[Station], area: Area) -> list[Station]:
    ranked = sorted((area.distance_m(s.lon, s.lat), i) for i, s in enumerate(stations))
    kept = [i for rank, (metres, i) in enumerate(ranked) if metres <= NEAR_M or rank < ENOUGH_STATIONS]
    return sorted((stations[i] for i in kept), key=lambda station: station.code)
