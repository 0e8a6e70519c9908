"""The EEA's download service: Europe's official stations, with a Parquet file for each sampling point. No key."""

import contextlib
import csv
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from functools import partial
from typing import Any
from urllib.parse import unquote, urlsplit

from streetair.core import limits
from streetair.core.config import FileSettings
from streetair.core.hours import to_array
from streetair.core.pollutants import Pollutant
from streetair.errors import InputError, OtherPollutantError, UnavailableError
from streetair.inputs.readers import Readings, read_bytes
from streetair.inputs.sources.http import HttpClient, RateLimitedError, RefusedError
from streetair.inputs.sources.interface import Delivery, Query, Search, Station

URL = "https://eeadmz1-downloads-api-appservice.azurewebsites.net"
METADATA_URL = "https://discomap.eea.europa.eu"
PROVISIONAL, VERIFIED = 1, 2  # the datasets E2a and E1a; the first starts where the second stops

# Those that send provisional readings, under the names that the list of stations is filtered by.
COUNTRIES = {
    "AD": "Andorra", "AL": "Albania", "AT": "Austria", "BA": "Bosnia and Herzegovina", "BE": "Belgium",
    "BG": "Bulgaria", "CH": "Switzerland", "CY": "Cyprus", "CZ": "Czechia", "DE": "Germany", "DK": "Denmark",
    "EE": "Estonia", "ES": "Spain", "FI": "Finland", "FR": "France", "GI": "Gibraltar", "GR": "Greece",
    "HR": "Croatia", "HU": "Hungary", "IE": "Ireland", "IS": "Iceland", "IT": "Italy", "LI": "Liechtenstein",
    "LT": "Lithuania", "LU": "Luxembourg", "LV": "Latvia", "ME": "Montenegro", "MK": "North Macedonia",
    "MT": "Malta", "NL": "Netherlands", "NO": "Norway", "PL": "Poland", "PT": "Portugal", "RO": "Romania",
    "RS": "Serbia", "SE": "Sweden", "SI": "Slovenia", "SK": "Slovakia", "TR": "Türkiye", "XK": "Kosovo",
}  # fmt: skip
_PROVISIONAL_CLOCKS = {"IT": "Europe/Rome"}  # every other file is in UTC+1 all year
_MOST_OUTAGES = 3  # files that do not answer, before the whole service is taken to be down


def fetch(client: HttpClient, query: Query) -> Iterator[Delivery]:
    points = [
        (station, str(point))
        for station, listed in query.config.ids.items()
        for point in (listed if isinstance(listed, list) else [listed])
    ]
    if not points or not all(re.match(r"[A-Z]{2}/.", point) for _, point in points):
        raise InputError(
            "[sources.eea] needs each station's sampling point, after its country: "
            'add ids = { CZ0ALIB = "CZ/SPO.CZ_ALIBA_NO2_40281" }'
        )
    failures: dict[str, Exception] = {}
    tables = list(_read_dataset(client, query, points, PROVISIONAL, failures))
    # A verified file holds every year since 2013, so it is fetched only for hours that the others have lost.
    first = to_array([query.start])[0]
    reaches_back = any(len(table.hours) and table.hours[0] <= first for table in tables)
    if not reaches_back and (tables or not failures) and query.start.year < datetime.now(UTC).year:
        tables += _read_dataset(client, query, points, VERIFIED, failures)
    if tables:
        yield Delivery(query.start, query.end, tables)
    if failures:
        raise UnavailableError(f"the EEA failed for {', '.join(failures)}: {next(iter(failures.values()))}")
    if not tables:
        raise InputError(f"the EEA has no {query.pollutant.name} file for any of the ids under [sources.eea]")


def _read_dataset(
    client: HttpClient,
    query: Query,
    points: list[tuple[str, str]],
    dataset: int,
    failures: dict[str, Exception],
) -> Iterator[Readings]:
    """One station's failure must not silence the city, so it is only noted in ``failures``."""
    outages = 0
    for station, point in points:
        country, _, code = point.partition("/")
        links = _links(client, query.config.url, country, query.pollutant.name, dataset)
        if (link := links.get(_letters(code))) is None:
            continue  # it has closed, or measures another pollutant
        clock = (
            (query.config.timezone or _PROVISIONAL_CLOCKS.get(country)) if dataset == PROVISIONAL else None
        )
        settings = FileSettings(station=station, timezone=clock)
        read = partial(read_bytes, name=client.name(link), settings=settings, expect=query.pollutant.key)
        try:
            if (table := client.parsed(link, read)) is not None:
                yield table
        except OtherPollutantError:
            continue
        except (InputError, UnavailableError) as error:
            failures[station] = error
            outages += isinstance(error, UnavailableError)
            if outages == _MOST_OUTAGES or isinstance(error, RateLimitedError):
                return


def _links(client: HttpClient, url: str | None, country: str, pollutant: str, dataset: int) -> dict[str, str]:
    """The address of each sampling point's file. The list is asked for every six hours."""

    def parse(body: bytes) -> dict[str, str]:
        heading, *lines = body.decode("utf-8-sig", errors="replace").strip().splitlines() or [
            "ParquetFileUrl"
        ]
        if "ParquetFileUrl" not in heading:
            raise UnavailableError(f"{client.name(address)}: the reply is not a list of files")
        links = [line.strip().strip('"') for line in lines]
        names = (unquote(urlsplit(link).path).rpartition("/")[2].removesuffix(".parquet") for link in links)
        return dict(zip(map(_letters, names), links, strict=True))

    address = f"{url or URL}/ParquetFile/urls"
    post = {
        "countries": [country],
        "cities": [],
        "pollutants": [pollutant],
        "dataset": dataset,
        "source": "API",
    }
    now = datetime.now(UTC)
    links = client.parsed(address, parse, (now.date(), now.hour // 6), post=post)
    if links is None:
        raise RefusedError(f"{client.name(address)}: 404, there is no such address; check its url", 404)
    return links


def _letters(point: str) -> str:
    """A file is named after its sampling point, but a name cannot hold every character of an id."""
    return re.sub(r"[\W_]+", "_", point).casefold()


def find_stations(client: HttpClient, search: Search) -> list[Station]:
    """Those that have an open sampling point of a pollutant, with a file of provisional readings."""
    if search.country is None:
        return []
    found: dict[tuple[str, Pollutant], Station] = {}
    points: dict[tuple[str, Pollutant], set[str]] = {}
    measures = {
        point: pollutant
        for pollutant in search.pollutants
        for point in _links(client, search.config.url, search.country, pollutant.name, PROVISIONAL)
    }
    if not measures:  # the list of stations is large, and would be of no use
        return []
    for row in _metadata(client, search, lambda row: _letters(row["Sampling Point Id"]) in measures):
        if not (row["Longitude"] and row["Latitude"]) or _has_closed(row, search.since):
            continue
        lon, lat, code = float(row["Longitude"]), float(row["Latitude"]), row["Air Quality Station EoI Code"]
        if code and search.covers(lon, lat):
            name, kind = row["Air Quality Station Name"] or code, row["Air Quality Station Type"].lower()
            pollutant = measures[_letters(row["Sampling Point Id"])]
            found[code, pollutant] = Station(code, name, lat, lon, kind, pollutant=pollutant)
            points.setdefault((code, pollutant), set()).add(f"{search.country}/{row['Sampling Point Id']}")
    return [station._replace(source_id=sorted(points[key])) for key, station in found.items()]


def _has_closed(row: dict[str, str], since: datetime) -> bool:
    end = re.match(r"(\d\d)/(\d\d)/(\d{4})", row.get("Operational Activity End") or "")
    return end is not None and f"{end[3]}-{end[2]}-{end[1]}" < f"{since:%Y-%m-%d}"


def _metadata(client: HttpClient, search: Search, wanted: Callable[[Any], bool]) -> list[dict[str, str]]:
    """One country's rows are asked for first. Should its name be unknown there, all of Europe's are."""
    url = f"{search.config.url or METADATA_URL}/App/AQViewer/download?fqn=Airquality_Dissem.b2g.measurements&f=csv"

    def parse(body: bytes) -> list[dict[str, str]]:
        try:
            with zipfile.ZipFile(io.BytesIO(body)) as archive:
                if archive.getinfo("DataExtract.csv").file_size > limits.GEOMETRY_BYTES:
                    raise InputError(f"{client.name(url)}: the list of stations is too large to read")
                with io.TextIOWrapper(archive.open("DataExtract.csv"), "utf-8-sig", "replace", "") as text:
                    return list(filter(wanted, csv.DictReader(text, restval="")))
        except (zipfile.BadZipFile, zlib.error, csv.Error, KeyError) as error:
            raise InputError(f"{client.name(url)}: this is not the list of stations ({error})") from None

    if name := COUNTRIES.get(search.country or ""):
        post = {"Page": 0, "RequestFilter": {"Country": {"FieldName": "Country", "Values": [name]}}}
        with contextlib.suppress(InputError):
            if rows := client.parsed(url, parse, post=post):
                return rows
    return parse(client.require(url))
