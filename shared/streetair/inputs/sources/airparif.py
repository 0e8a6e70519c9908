"""Airparif's yearly exports. Each year is an item on ArcGIS, found through Airparif's catalogue. No key."""

import re
import unicodedata
from collections.abc import Iterator
from datetime import UTC, datetime
from urllib.parse import quote

from streetair.core.config import ids_key
from streetair.core.hours import HOUR
from streetair.core.pollutants import NO2
from streetair.errors import InputError
from streetair.inputs.readers import read_bytes
from streetair.inputs.sources.http import HttpClient
from streetair.inputs.sources.interface import Delivery, Query

URL = "https://www.arcgis.com"
CATALOGUE_URL = "https://data-airparif-asso.opendata.arcgis.com"
KNOWN_ITEMS = {"2022": "bfeac8949e5c4d75b281a26a36aee3f4", "2023": "977a0df593384000991de41669679303"}
_MOST_PAGES = 100


def fetch(client: HttpClient, query: Query) -> Iterator[Delivery]:
    for year in range(query.start.year, (query.end - HOUR).year + 1):
        known = KNOWN_ITEMS if query.pollutant is NO2 else {}
        item = (known | query.config.ids).get(str(year)) or _find_item(client, query, year)
        url = f"{query.config.url or URL}/sharing/rest/content/items/{quote(str(item), safe='')}/data"
        first, after = (datetime(y, 1, 1, tzinfo=UTC) for y in (year, year + 1))
        table = read_bytes(client.require(url), client.name(url), expect=query.pollutant.key)
        yield Delivery(max(first, query.start), min(after, query.end), [table])


def _find_item(client: HttpClient, query: Query, year: int) -> str:
    url: str | None = f"{query.config.url or CATALOGUE_URL}/api/search/v1/collections/all/items?limit=50"
    found = []
    for _ in range(_MOST_PAGES):
        if url is None:
            break
        page = client.json(url, None)
        for item in page.get("features", ()):
            title = unicodedata.normalize("NFKC", item["properties"]["title"]).lower()
            words = set(re.findall(r"[a-z0-9]+", re.sub(r"pm ?(2)[.,_]?(5)|pm ?(10)", r"pm\1\2\3", title)))
            if (
                words >= {str(year), query.pollutant.key}
                and "CSV" in item["properties"].get("type", "CSV").upper()
            ):
                found.append((len(words), str(item["id"])))
        url = next((link["href"] for link in page.get("links", ()) if link.get("rel") == "next"), None)
    if found:
        return min(found)[1]  # a longer title is of a part, such as one station
    raise InputError(
        f"Airparif lists no {query.pollutant.name} file for {year}; "
        f'set {ids_key(query.pollutant)} = {{ {year} = "ITEM" }} under [sources.airparif]'
    )
