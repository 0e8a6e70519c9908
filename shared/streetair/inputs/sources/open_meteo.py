"""Open-Meteo: the forecast service for recent days, and the archive for older ones.

Without a key it is for non-commercial use only.
"""

import json
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

from streetair.core.config import SourceConfig, check_timezone
from streetair.core.hours import HOUR
from streetair.inputs.readers import read_bytes
from streetair.inputs.readers.formats.open_meteo import VARIABLES
from streetair.inputs.sources.http import HttpClient, RefusedError
from streetair.inputs.sources.interface import Delivery, Query

RECENT_DAYS = 7  # the archive's reanalysis is five days late
LONGEST_PAST_DAYS = 92  # of the forecast service


def fetch(client: HttpClient, query: Query) -> Iterator[Delivery]:
    today = datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0)
    turn = min(max(today - RECENT_DAYS * 24 * HOUR, query.start), query.end)
    if query.start < turn:
        days = {"start_date": f"{query.start:%Y-%m-%d}", "end_date": f"{turn - HOUR:%Y-%m-%d}"}
        try:
            yield _hours(client, query._replace(end=turn), "archive-api", "archive", days)
        except RefusedError as error:
            if error.status != 403 or not query.key:
                raise
            if query.start < today - LONGEST_PAST_DAYS * 24 * HOUR:
                raise RefusedError(
                    "Open-Meteo's archive refuses this key (403), since it needs the Professional plan; upgrade, "
                    f"keep the history within the last {LONGEST_PAST_DAYS} days, "
                    "or unset STREETAIR_OPEN_METEO_KEY if your use is not commercial",
                    403,
                ) from None
            turn = query.start  # the Standard plan has no archive, but its forecasts reach back this far
    if turn < query.end:
        recent = {"past_days": max((today.date() - turn.date()).days, 0), "forecast_days": 1}
        yield _hours(client, query._replace(start=turn), "api", "forecast", recent)


def fetch_coming(client: HttpClient, query: Query, now: datetime) -> Delivery:
    """Hours that may lie ahead. Those that have passed are the service's own analysis of them."""
    past_days, ahead = ((now.date() - query.start.date()).days, (query.end.date() - now.date()).days)
    span = {"past_days": min(max(past_days, 0), LONGEST_PAST_DAYS), "forecast_days": max(ahead, 0) + 1}
    return _hours(client, query, "api", "forecast", span)


def find_timezone(
    client: HttpClient, config: SourceConfig, key: str | None, point: tuple[float, float]
) -> str:
    """The name of the time zone at a longitude and latitude."""
    reply = _ask(client, config, key, point, "api", "forecast", {"timezone": "auto", "forecast_days": 1})
    check_timezone(name := str(reply["timezone"]))
    return name


def _hours(client: HttpClient, query: Query, host: str, path: str, span: dict[str, Any]) -> Delivery:
    params = {
        "hourly": ",".join(VARIABLES.values()),
        "wind_speed_unit": "ms",
        "timezone": "GMT",  # with a named zone, today's offset would be applied to every date
    }
    # As JSON only: the table reader would quote a proxy's error page, and the key in it.
    body = json.dumps(_ask(client, query.config, query.key, query.centre, host, path, params | span)).encode()
    return Delivery(query.start, query.end, [read_bytes(body, f"Open-Meteo {path}", expect="weather")])


def _ask(
    client: HttpClient,
    config: SourceConfig,
    key: str | None,
    point: tuple[float, float],
    host: str,
    path: str,
    params: dict[str, Any],
) -> Any:
    url = config.url or f"https://{'customer-' if key else ''}{host}.open-meteo.com"
    where = {"longitude": round(point[0], 4), "latitude": round(point[1], 4)}
    return client.json(f"{url}/v1/{path}", where | params | ({"apikey": key} if key else {}))
