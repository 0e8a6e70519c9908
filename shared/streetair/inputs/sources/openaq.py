"""OpenAQ v3: stations in most countries. It needs a free key."""

import json
from collections.abc import Iterator
from datetime import datetime
from typing import Any
from urllib.parse import quote

from streetair.core.config import FileSettings, SourceConfig
from streetair.core.hours import format_hour
from streetair.core.pollutants import Pollutant
from streetair.errors import InputError, UnavailableError
from streetair.inputs.readers import Readings, read_bytes
from streetair.inputs.sources.http import HttpClient, RefusedError
from streetair.inputs.sources.interface import Delivery, Query, Search, Station

URL = "https://api.openaq.org/v3"
PAGE = 1000
_MOST_PAGES = 200


def fetch(client: HttpClient, query: Query) -> Iterator[Delivery]:
    if not query.config.ids:
        raise InputError("[sources.openaq] names no sensor; add ids = { STATION = 1234 }")
    tables: list[Readings] = []
    failures: dict[str, Exception] = {}
    for station, sensor in query.config.ids.items():
        try:
            tables += _sensor_hours(client, query, station, sensor)
        except (InputError, UnavailableError, LookupError, TypeError) as error:
            is_the_key = isinstance(error, RefusedError) and error.status == 401
            if is_the_key or not query.key or len(failures) + 1 == len(query.config.ids):
                raise
            failures[station] = error  # one sensor must not silence the city
    yield Delivery(query.start, query.end, tables)
    if gone := [
        s for s, error in failures.items() if isinstance(error, RefusedError) and error.status == 404
    ]:
        raise InputError(f"OpenAQ has no sensor for {', '.join(gone)}; mend ids under [sources.openaq]")
    if failures:
        raise UnavailableError(f"OpenAQ failed for {', '.join(failures)}: {next(iter(failures.values()))}")


def _sensor_hours(client: HttpClient, query: Query, station: str, sensor: object) -> list[Readings]:
    # A time with no Z would be taken as the station's own.
    span = {"datetime_from": format_hour(query.start), "datetime_to": format_hour(query.end)}
    path = f"/sensors/{quote(str(sensor), safe='')}"
    if results := _results(client, query.config, query.key, f"{path}/hours", span):
        reply = json.dumps({"meta": {}, "results": results}).encode()
        return [read_bytes(reply, f"OpenAQ {path}/hours", FileSettings(station=station), query.pollutant.key)]
    # An unknown sensor may simply have no hours. Its own page tells it from a silent one, and is read once a day.
    url, headers = f"{query.config.url or URL}{path}", {"X-API-Key": query.key or ""}
    if client.parsed(url, len, query.end.date(), headers) is None:
        raise RefusedError(f"OpenAQ has no sensor for {station}; mend ids under [sources.openaq]", 404)
    return []


def find_stations(client: HttpClient, search: Search) -> list[Station]:
    """The fixed reference monitors whose sensor of a pollutant still reports."""
    found, box = [], ",".join(f"{edge:.4f}" for edge in search.box)
    for place in _results(client, search.config, search.key, "/locations", {"bbox": box}):
        lon, lat = ((place.get("coordinates") or {}).get(axis) for axis in ("longitude", "latitude"))
        if place.get("isMobile") or place.get("isMonitor") is False or lon is None or lat is None:
            continue
        has_closed = place.get("datetimeLast") and not _reports(place, search.since)
        if not has_closed and search.covers(lon, lat):
            code = f"OAQ{place['id']}"
            found += [
                Station(code, place.get("name") or code, lat, lon, source_id=sensor, pollutant=pollutant)
                for pollutant, sensor in _live_sensors(client, search, place).items()
            ]
    return found


def _live_sensors(client: HttpClient, search: Search, place: dict[str, Any]) -> dict[Pollutant, int]:
    """Each pollutant's that reported last. Of those that reported on one day, one that gives mass is preferred."""
    wanted = {pollutant.key: pollutant for pollutant in search.pollutants}

    def measuring(sensors: list[Any] | None) -> list[Any]:
        return [sensor for sensor in sensors or () if sensor["parameter"]["name"] in wanted]

    if not measuring(place.get("sensors")):
        return {}
    # The list of locations dates only the location, which any other pollutant keeps alive.
    dated = _results(client, search.config, search.key, f"/locations/{place['id']}/sensors", {})
    best_last = sorted(
        (sensor for sensor in reversed(measuring(dated)) if _reports(sensor, search.since)),
        key=lambda sensor: (sensor["datetimeLast"]["utc"][:10], "g/m" in sensor["parameter"]["units"]),
    )
    return {wanted[sensor["parameter"]["name"]]: int(sensor["id"]) for sensor in best_last}


def _reports(entry: dict[str, Any], since: datetime) -> bool:
    last = (entry.get("datetimeLast") or {}).get("utc")
    return last is not None and datetime.fromisoformat(last) >= since


def _results(
    client: HttpClient, config: SourceConfig, key: str | None, path: str, params: dict[str, str]
) -> list[Any]:
    if not key:
        raise InputError("OpenAQ needs a key: set STREETAIR_OPENAQ_KEY")
    results: list[Any] = []
    for page in range(1, _MOST_PAGES):
        reply = client.json(
            f"{config.url or URL}{path}", params | {"limit": PAGE, "page": page}, {"X-API-Key": key}
        )
        results += reply["results"]
        if len(reply["results"]) < PAGE:  # meta.found cannot be trusted: it may be the text ">1000"
            return results
    raise UnavailableError(f"OpenAQ {path}: the pages do not end")
