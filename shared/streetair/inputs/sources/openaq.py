"""OpenAQ v3: stations in most countries. It needs a free key."""

import json
from collections.abc import Iterator
from datetime import datetime
from typing import Any, NamedTuple
from urllib.parse import quote

from streetair.core.config import FileSettings, SourceConfig
from streetair.core.hours import format_hour
from streetair.errors import InputError, UnavailableError
from streetair.inputs.readers import Readings, read_bytes
from streetair.inputs.sources.http import HttpClient, RefusedError
from streetair.inputs.sources.interface import Delivery, Query

URL = "https://api.openaq.org/v3"
PAGE = 1000
_MOST_PAGES = 200
_NO2_BY_MASS = 5  # the parameter's id; 7 is NO2 in ppm


class Station(NamedTuple):
    code: str
    name: str
    lat: float
    lon: float
    sensor: int
    timezone: str | None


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


def _sensor_hours(client: HttpClient, query: Query, station: str, sensor: str | int) -> list[Readings]:
    # A time with no Z would be taken as the station's own.
    span = {"datetime_from": format_hour(query.start), "datetime_to": format_hour(query.end)}
    path = f"/sensors/{quote(str(sensor), safe='')}/hours"
    results = _results(client, query.config, query.key, path, span)
    reply = json.dumps({"meta": {}, "results": results}).encode()
    return (
        [read_bytes(reply, f"OpenAQ {path}", FileSettings(station=station), query.pollutant.key)]
        if results
        else []
    )


def find_stations(
    client: HttpClient, config: SourceConfig, key: str | None, box: tuple[float, ...], since: datetime
) -> list[Station]:
    """The fixed NO2 stations within west, south, east, north, but for those that closed before ``since``."""
    found = []
    for place in _results(
        client, config, key, "/locations", {"bbox": ",".join(f"{edge:.4f}" for edge in box)}
    ):
        if (last := place.get("datetimeLast")) and datetime.fromisoformat(last["utc"]) < since:
            continue
        sensors = [sensor for sensor in place.get("sensors") or () if sensor["parameter"]["name"] == "no2"]
        position = place.get("coordinates") or {}
        if sensors and not place.get("isMobile") and position.get("latitude") is not None:
            sensor = min(sensors, key=lambda sensor: sensor["parameter"]["id"] != _NO2_BY_MASS)
            code, lat, lon = f"OAQ{place['id']}", position["latitude"], position["longitude"]
            found.append(
                Station(code, place.get("name") or code, lat, lon, sensor["id"], place.get("timezone"))
            )
    return found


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
