"""LCSQA's real-time E2 files: one a day for all of France, rewritten every hour. No key."""

from collections.abc import Iterator

from streetair.errors import InputError, OtherPollutantError
from streetair.inputs.readers import read_bytes
from streetair.inputs.sources.http import HttpClient
from streetair.inputs.sources.interface import Delivery, Query

URL = "https://files.data.gouv.fr/ineris/lcsqa/concentrations-de-polluants-atmospheriques-reglementes/temps-reel"


def fetch(client: HttpClient, query: Query) -> Iterator[Delivery]:
    failure = None
    for day in query.days():
        url = f"{query.config.url or URL}/{day.start:%Y}/FR_E2_{day.start:%Y-%m-%d}.csv"
        try:
            if body := client.get(url):
                yield Delivery(
                    day.start, day.end, [read_bytes(body, client.name(url), expect=query.pollutant.key)]
                )
        except OtherPollutantError:
            continue  # the day's first readings are not in yet
        except InputError as error:
            failure = error  # a spoilt file of yesterday must not hold back today's
    if failure:
        raise failure
