"""The City of Paris's road counters. They come in one batch a night, a day or two late. No key."""

from collections.abc import Iterator
from datetime import UTC, datetime

from streetair.core.config import SourceConfig
from streetair.inputs.readers import read_bytes
from streetair.inputs.readers.formats.paris_counts import FIELDS
from streetair.inputs.sources.http import HttpClient
from streetair.inputs.sources.interface import Delivery, Query

URL = "https://opendata.paris.fr/api/explore/v2.1/catalog/datasets/comptages-routiers-permanents"
PAGE = 100
_MOST_ROWS = 10_000  # offset and limit together


def fetch(client: HttpClient, query: Query) -> Iterator[Delivery]:
    """By export, since the paged records stop at three hours' worth of rows."""
    url = f"{query.config.url or URL}/exports/csv"
    for day in query.days():
        where = f"t_1h>{_date(day.start)} and t_1h<={_date(day.end)}"  # a stamp marks the end of its hour
        body = client.require(url, {"select": ",".join(FIELDS), "where": where})
        if b"\n" in body.strip():  # more than headings
            yield Delivery(day.start, day.end, [read_bytes(body, client.name(url), expect="counts")])


def find_counters(client: HttpClient, config: SourceConfig) -> list[tuple[str, str, float, float]]:
    """The code, name, latitude and longitude of each counter in the newest hour."""
    url, found = f"{config.url or URL}/records", {}
    newest = client.json(url, {"select": "max(t_1h) as newest", "limit": 1})["results"][0]["newest"]
    where = f"t_1h={_date(datetime.fromisoformat(newest))}"
    for offset in range(0, _MOST_ROWS, PAGE):
        params = {"select": "iu_ac,libelle,geo_point_2d", "where": where, "order_by": "iu_ac"}
        rows = client.json(url, params | {"limit": PAGE, "offset": offset})["results"]
        for row in rows:
            if (point := row.get("geo_point_2d")) and row["iu_ac"] != "*":
                found[row["iu_ac"]] = (row["iu_ac"], row.get("libelle") or "", point["lat"], point["lon"])
        if len(rows) < PAGE:
            break
    return list(found.values())


def _date(moment: datetime) -> str:
    return f"date'{moment.astimezone(UTC):%Y-%m-%dT%H:%M:%S}'"
