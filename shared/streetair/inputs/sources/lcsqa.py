"""LCSQA's real-time E2 files: one a day for all of France, rewritten every hour. No key."""

from collections.abc import Iterator

from streetair.inputs.readers import Readings, read_bytes
from streetair.inputs.sources.dated_files import file_by_file
from streetair.inputs.sources.http import HttpClient
from streetair.inputs.sources.interface import Delivery, Query

URL = "https://files.data.gouv.fr/ineris/lcsqa/concentrations-de-polluants-atmospheriques-reglementes/temps-reel"


def fetch(client: HttpClient, query: Query) -> Iterator[Delivery]:
    def read(day: Query) -> Readings | None:
        url = f"{query.config.url or URL}/{day.start:%Y}/FR_E2_{day.start:%Y-%m-%d}.csv"
        body = client.get(url)
        return read_bytes(body, client.name(url), expect=query.pollutant.key) if body else None

    return file_by_file(list(query.days()), read)
