"""Open-Meteo: the forecast service for recent days, and the archive for older ones.

Without a key it is for non-commercial use only.
"""

import json
from collections.abc import Iterator
from datetime import UTC, datetime

from streetair.core.hours import HOUR
from streetair.inputs.readers import read_bytes
from streetair.inputs.readers.formats.open_meteo import VARIABLES
from streetair.inputs.sources.http import HttpClient
from streetair.inputs.sources.interface import Delivery, Query

RECENT_DAYS = 7  # the archive's reanalysis is five days late


def fetch(client: HttpClient, query: Query) -> Iterator[Delivery]:
    today = datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0)
    turn = min(max(today - RECENT_DAYS * 24 * HOUR, query.start), query.end)
    if query.start < turn:
        days = {"start_date": f"{query.start:%Y-%m-%d}", "end_date": f"{turn - HOUR:%Y-%m-%d}"}
        yield _ask(client, query._replace(end=turn), "archive-api", "archive", days)
    if turn < query.end:
        recent = {"past_days": max((today.date() - turn.date()).days, 0), "forecast_days": 1}
        yield _ask(client, query._replace(start=turn), "api", "forecast", recent)


def _ask(
    client: HttpClient, query: Query, host: str, path: str, span: dict[str, str] | dict[str, int]
) -> Delivery:
    url = query.config.url or f"https://{'customer-' if query.key else ''}{host}.open-meteo.com"
    params = {
        "longitude": round(query.centre[0], 4),
        "latitude": round(query.centre[1], 4),
        "hourly": ",".join(VARIABLES.values()),
        "wind_speed_unit": "ms",
        "timezone": "GMT",  # with a named zone, today's offset would be applied to every date
        **span,
        **({"apikey": query.key} if query.key else {}),
    }
    # As JSON only: the table reader would quote a proxy's error page, and the key in it.
    body = json.dumps(client.json(f"{url}/v1/{path}", params)).encode()
    return Delivery(query.start, query.end, [read_bytes(body, f"Open-Meteo {path}", expect="weather")])
