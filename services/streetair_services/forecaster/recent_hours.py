"""The last days of a pollutant's `hours`, without their traffic."""

import contextlib
import time
from datetime import datetime

from streetair.core.hours import HOUR
from streetair.events.inputs import HourEvent
from streetair.events.topics import HOURS, BadEventError
from streetair.maps.forecasts import without_traffic
from streetair.runtime.bus import is_foreign
from streetair.runtime.service import Service
from streetair.runtime.topic_tail import TopicTail
from streetair.runtime.worker import Worker
from streetair.science.forecast.timeline import PAST_H

_KEPT_H = 2 * PAST_H  # the newest hours may have no readings
_QUIET_S, _PATIENCE_S = 2, 60  # hours come in bursts, of which only the end is worth a forecast


class RecentHours:
    def __init__(self, service: Service) -> None:
        self._service = service
        self.events: dict[datetime, HourEvent] = {}
        self.changes = 0
        self._last_change_s = self._settled_s = time.monotonic()

    def add(self, event: HourEvent) -> None:
        if event.hour <= self._service.now():  # a stray hour in the future would push out the real ones
            self.events[event.hour] = without_traffic(event)
            self.changes, self._last_change_s = self.changes + 1, time.monotonic()
        if len(self.events) > 2 * _KEPT_H:
            oldest = max(self.events) - _KEPT_H * HOUR
            self.events = {hour: kept for hour, kept in self.events.items() if hour >= oldest}

    def have_settled(self) -> bool:
        """A replay at full speed gets one forecast, at its end."""
        service, now_s = self._service, time.monotonic()
        if service.replay and not service.settings.pace_s and service.replay.end - HOUR not in self.events:
            return False
        if now_s - self._last_change_s < _QUIET_S and now_s - self._settled_s < _PATIENCE_S:
            return False
        self._settled_s = now_s
        return True

    def newest_with_readings(self) -> datetime | None:
        """Mere history gets no map, and no forecast either."""
        pollutant = self._service.pollutant
        hours = (h for h, event in self.events.items() if event.readings(pollutant) and not event.backfill)
        return max(hours, default=None)


class HoursOfCities:
    """Reads each pollutant's topic once for all cities."""

    def __init__(self, worker: Worker) -> None:
        services = [each for city in worker.services.values() for each in city.each_pollutant()]
        self._worker, self._recent = worker, {each.labels: RecentHours(each) for each in services}
        self._tails = {each.pollutant.key: TopicTail(each.bus, HOURS) for each in services}

    def of(self, service: Service) -> RecentHours:
        return self._recent[service.labels]

    def refresh(self) -> None:
        for pollutant, tail in self._tails.items():
            for record in tail.news():
                self._worker.beat()
                with contextlib.suppress(BadEventError):  # dead letters are the agents' job
                    event = HOURS.decode(record.value)
                    recent = self._recent.get((event.city, pollutant))
                    if recent and not is_foreign(record.key, event.city):
                        recent.add(event)
