"""AirNow's hourly files: the United States, Canada and Mexico, with a file of 1 MB for each hour. No key."""

import csv
import io
import math
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from functools import cache

from streetair.core import limits
from streetair.core.hours import HOUR
from streetair.errors import InputError
from streetair.inputs.readers import Readings, read_bytes
from streetair.inputs.sources.dated_files import file_by_file
from streetair.inputs.sources.http import HttpClient, RefusedError
from streetair.inputs.sources.interface import Delivery, Query, Search, Station

URL = "https://files.airnowtech.org/airnow"
COUNTRIES = ("US", "CA", "MX", "PR")
FILLING_H = 2  # a file that is no older than this is still filling up, and is asked for on every poll
_SITES = "Monitoring_Site_Locations_V2.dat"


def fetch(client: HttpClient, query: Query) -> Iterator[Delivery]:
    def read(span: Query) -> Readings | None:
        url = f"{query.config.url or URL}/{span.start:%Y/%Y%m%d}/HourlyAQObs_{span.start:%Y%m%d%H}.dat"
        # AirNow rewrites the last 72 files every hour. An older one is read again only when its age has doubled.
        age_h = (query.end - span.start) // HOUR
        period = age_h.bit_length() if age_h > FILLING_H else None
        tables = client.parsed(url, lambda body: _read_nearby(body, client.name(url), query), period)
        return tables(query.pollutant.key) if tables else None

    hours = [query.start + n * HOUR for n in range((query.end - query.start) // HOUR)]
    return file_by_file([query._replace(start=hour, end=hour + HOUR) for hour in hours], read)


def _read_nearby(body: bytes, name: str, query: Query) -> Callable[[str], Readings] | None:
    """By pollutant. Only the sites that could be the city's are read and remembered, of some thousands."""
    reach = limits.CITY_WIDTH_M / 111_000
    lon, lat = query.centre

    def is_near(row: dict[str, str]) -> bool:
        east, north = _degrees(row["Longitude"]) - lon, _degrees(row["Latitude"]) - lat
        return abs(north) <= reach and abs(east) * math.cos(math.radians(lat)) <= reach

    if not body.strip() or not (nearby := list(filter(is_near, _rows(body, name, ",")))):
        return None
    writer = csv.DictWriter(text := io.StringIO(), list(nearby[0]), quoting=csv.QUOTE_ALL)
    writer.writeheader()
    writer.writerows(nearby)
    data = text.getvalue().encode()
    return cache(lambda key: read_bytes(data, name, expect=key))


def find_stations(client: HttpClient, search: Search) -> list[Station]:
    """The active sites that measure the pollutants. The list does not tell traffic from background."""
    url, yesterday = search.config.url or URL, datetime.now(UTC) - 24 * HOUR
    try:
        body = client.require(f"{url}/today/{_SITES}")
    except RefusedError:
        body = client.require(f"{url}/{yesterday:%Y/%Y%m%d}/{_SITES}")
    found, wanted = {}, {pollutant.name: pollutant for pollutant in search.pollutants}
    for row in _rows(body, _SITES, "|"):
        lon, lat, code = _degrees(row["Longitude"]), _degrees(row["Latitude"]), row["AQSID"]
        pollutant = wanted.get(row["Parameter"].replace("OZONE", "O3"))
        if pollutant and row["Status"] == "Active" and search.covers(lon, lat):
            # Some sites appear in the hourly files under their id with the country's code in front.
            alias = row["FullAQSID"] if row["FullAQSID"] != code else ""
            name, credit = row["SiteName"].strip() or code, row["AgencyName"].strip()
            found[code, pollutant] = Station(
                code, name, lat, lon, alias=alias, credit=credit, pollutant=pollutant
            )
    aliases = {station.alias for station in found.values()}
    return [station for station in found.values() if station.code not in aliases]


def _rows(body: bytes, name: str, delimiter: str) -> Iterator[dict[str, str]]:
    """A row with the wrong number of cells, like the last of a file that is being written, is left out."""
    text = io.StringIO(body.decode("utf-8-sig", errors="replace"), newline="")  # names are not always UTF-8
    rows = csv.reader(
        text, delimiter=delimiter, quoting=csv.QUOTE_NONE if delimiter == "|" else csv.QUOTE_ALL
    )
    try:
        headings = next(rows, [])
        if not {"AQSID", "Latitude", "Longitude"} <= set(headings):
            raise InputError(
                f"{name}: this is not an AirNow file, since it lacks AQSID, Latitude or Longitude"
            )
        yield from (dict(zip(headings, row, strict=True)) for row in rows if len(row) == len(headings))
    except csv.Error as error:
        raise InputError(f"{name}: line {rows.line_num}: {error}") from None


def _degrees(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return math.nan
