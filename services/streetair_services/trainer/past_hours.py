"""Reads a range of days back from the `hours` topic."""

import time
from collections.abc import Iterator
from datetime import timedelta

from streetair.core.city.city import City
from streetair.core.hours import DayRange, format_hour
from streetair.core.observations import Observations
from streetair.errors import InputError
from streetair.events.inputs import HourEvent
from streetair.events.observations import observations_of
from streetair.events.topics import HOURS
from streetair.runtime.hour_store import HourStore
from streetair.runtime.service import Service

_LOOK_EVERY_S = 5


def read_history(service: Service, city: City, days: DayRange) -> Observations:
    keys = {f"{service.city}/{format_hour(hour)}" for hour in days.hours()}

    def events() -> Iterator[HourEvent]:
        for _, event in service.bus.events(HOURS, keys.__contains__):
            service.beat()
            yield event

    return observations_of(city, service.pollutant, events())


class HistoryWatch:
    """It never blocks, so that one pollutant's history holds up no other's training."""

    def __init__(self, service: Service) -> None:
        self._service, self._store = service, HourStore(service.store)
        self._progress: tuple[int, int] | None = None
        self._since_s = self._next_look_s = 0.0

    def is_in(self) -> bool:
        """Whether every hour is complete; or, with a source down, none has been added for a long while."""
        hours = self._service.history
        # It is asked several times a second, and the hours come roughly in order.
        if time.monotonic() < self._next_look_s and self._store.sent_hours(hours[-1:]) == [None]:
            return False
        self._next_look_s = time.monotonic() + _LOOK_EVERY_S
        emitted = [sent_hour for sent_hour in self._store.sent_hours(hours) if sent_hour]
        progress = len(emitted), sum(sent_hour.complete for sent_hour in emitted)
        if progress != self._progress:
            self._progress, self._since_s = progress, time.monotonic()
        has_stalled = time.monotonic() - self._since_s >= self._service.settings.model_wait_s / 2
        return progress[1] == len(hours) or has_stalled


def latest_days(service: Service) -> DayRange:
    hours = HourStore(service.store).hours_gone_out()
    if not hours:
        raise InputError("there is no history yet; set train in city.toml to send some")
    last = hours[-1].date()
    return DayRange(max(hours[0].date(), last - timedelta(service.settings.train_days - 1)), last)
