"""Keeps each pollutant's newest whole forecast at hand, by reading the forecast topics."""

import contextlib
from collections.abc import Mapping, MutableMapping, Sequence

from streetair.core.pollutants import Pollutant
from streetair.errors import UnavailableError
from streetair.events.forecasts import LEAD_COUNT, ForecastMap, whole_forecasts
from streetair.events.topics import FORECAST
from streetair.runtime.logs import log
from streetair.runtime.service import Service
from streetair.runtime.topic_tail import TopicTail
from streetair_services.publisher.following import ArchiveCopier
from streetair_services.publisher.map_history import MapHistory
from streetair_services.publisher.maps_ahead import ComingHour

Forecasts = MutableMapping[Pollutant, Sequence[ComingHour]]
_MESSAGES = 2 * LEAD_COUNT - 1  # enough for a whole forecast, and one that is on its way


def follow_forecasts(
    service: Service, histories: Mapping[Pollutant, MapHistory], forecasts: Forecasts
) -> None:
    followers = [_Follower(each, histories[each.pollutant], forecasts) for each in service.each_pollutant()]
    while not service.stopping.is_set():
        for follower in followers:
            with contextlib.suppress(UnavailableError):
                follower.read_on()
        service.stopping.wait(1)


class _Follower:
    def __init__(self, service: Service, history: MapHistory, forecasts: Forecasts) -> None:
        self._pollutant, self._history, self._forecasts = service.pollutant, history, forecasts
        self._tail = TopicTail(service.bus, FORECAST, service.city, _MESSAGES)
        self._archives = ArchiveCopier(service.bus, history)
        self._waiting: list[ComingHour] = []

    def read_on(self) -> None:
        for message in self._tail.news():
            if _is_sound(message):
                self._waiting = [*self._waiting[1 - _MESSAGES :], ComingHour.of(message)]
            else:
                log.warning("a record of the forecast topic is left out", key=message.key)
        by_message = {id(each.description): each for each in self._waiting}
        if not (wholes := list(whole_forecasts(each.description for each in self._waiting))):
            return
        hours, first = [by_message[id(message)] for message in wholes[-1]], wholes[-1][0]
        # The streets may be on their way yet.
        if {each.street_count for each in hours} == {self._history.street_count(first.geometry)}:
            if first.model_inputs:
                self._archives.copy(first.model_inputs)
            self._forecasts[self._pollutant] = hours
            self._waiting = self._waiting[list(by_message).index(id(wholes[-1][-1])) + 1 :]


def _is_sound(message: ForecastMap) -> bool:
    ends = filter(None, (message.street_lower, message.street_upper))
    return message.model_inputs is not None and all(len(end) == len(message.street_values) for end in ends)
