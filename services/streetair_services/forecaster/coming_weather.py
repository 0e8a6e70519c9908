"""The weather forecast, from Open-Meteo if the city takes its weather from there."""

from collections.abc import Sequence
from datetime import datetime

from streetair.core.arrays import Array
from streetair.core.city.places import Places
from streetair.core.hours import HOUR
from streetair.core.readings import Readings
from streetair.events.statements import tabulate
from streetair.inputs.sources import SOURCES, open_meteo
from streetair.inputs.sources.http import HttpClient
from streetair.inputs.sources.interface import Query
from streetair.runtime import metrics
from streetair.runtime.logs import log
from streetair.runtime.service import Service
from streetair.science.forecast.timeline import LEADS_H
from streetair.science.forecast.weather import MEMORY_H

_SOURCE = SOURCES["open_meteo"]
_FRESH_S, _USABLE_S = 1800, 12 * 3600  # while the service fails, its last forecast is better than none
_SPARE_H = 24  # on both sides, so that one reply serves pollutants whose feeds differ in their lag


class ComingWeather:
    def __init__(self, service: Service) -> None:
        self._service = service
        self._config = None if service.replay else service.config.sources.get(_SOURCE.name)
        self._key = service.settings.secret(_SOURCE.key_setting)
        self._client = HttpClient(self._key, _SOURCE.spacing_s, sleep=service.sleep)
        self._tables: list[Readings] = []
        self._fetched_s = self._next_s = 0.0

    @property
    def credits(self) -> list[str]:
        return [table.credit for table in self._tables if table.credit]

    def of(self, hours: Sequence[datetime], stations: Places) -> Array | None:
        """(T, 3) for consecutive hours that end with a forecast's; NaN where it has none."""
        service, now_s = self._service, self._service.now_s()
        if self._config and now_s >= self._next_s:
            first = hours[-1] - (len(LEADS_H) + MEMORY_H + _SPARE_H) * HOUR
            query = Query(first, hours[-1] + _SPARE_H * HOUR, self._config, stations.centre, self._key)
            try:
                self._tables = open_meteo.fetch_coming(self._client, query, service.now()).tables
                self._fetched_s, self._next_s = now_s, now_s + _FRESH_S
            except Exception as error:
                self._next_s = service.now_s() + service.settings.poll_s
                metrics.SOURCE_ERRORS.labels(service.city, "weather_forecast", _SOURCE.name).inc()
                log.warning("no weather forecast", reason=f"{type(error).__name__}: {error}")
        if not self._tables or now_s - self._fetched_s > _USABLE_S:
            return None
        return tabulate("weather", self._tables, stations, hours[0], len(hours))[:, 0]
