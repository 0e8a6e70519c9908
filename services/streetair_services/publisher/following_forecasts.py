"""Keeps each pollutant's newest whole forecast at hand, by reading the forecast topics."""

from collections import deque
from collections.abc import MutableMapping, Sequence

from streetair.core.pollutants import Pollutant
from streetair.events.forecasts import LEAD_COUNT, ForecastMap, whole_forecasts
from streetair.events.topics import FORECAST, BadEventError
from streetair.runtime.bus import Record
from streetair.runtime.logs import log
from streetair.runtime.service import Service
from streetair_services.publisher.following_maps import ArchiveCopier
from streetair_services.publisher.map_history import MapHistory
from streetair_services.publisher.maps_ahead import ComingHour

Forecasts = MutableMapping[Pollutant, Sequence[ComingHour]]
_MESSAGES = 2 * LEAD_COUNT - 1  # enough for a whole forecast, and one that is on its way


class ForecastFollower:
    def __init__(self, service: Service, history: MapHistory, forecasts: Forecasts) -> None:
        self._pollutant, self._history, self._forecasts = service.pollutant, history, forecasts
        self._archives = ArchiveCopier(service.bus, history)
        self._waiting: deque[ComingHour] = deque(maxlen=LEAD_COUNT)
        self.start = max(service.bus.end(FORECAST) - _MESSAGES, 0)

    def take(self, record: Record) -> None:
        try:
            message = FORECAST.decode(record.value)
        except BadEventError:
            return
        if not _is_sound(message):
            log.warning("a record of the forecast topic is left out", key=message.key)
            return
        self._waiting.append(ComingHour.of(message))
        if not any(whole_forecasts(each.description for each in self._waiting)):
            return
        hours = sorted(self._waiting, key=lambda each: each.description.lead_h)
        if {each.street_count for each in hours} == {self._history.street_count(message.geometry)}:
            if message.model_inputs:
                self._archives.copy(message.model_inputs)
            self._forecasts[self._pollutant] = hours


def _is_sound(message: ForecastMap) -> bool:
    ends = filter(None, (message.street_lower, message.street_upper))
    return message.model_inputs is not None and all(len(end) == len(message.street_values) for end in ends)
