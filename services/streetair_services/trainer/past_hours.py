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


def read_history(service: Service, city: City, days: DayRange) -> Observations:
    keys = {f"{service.city}/{format_hour(hour)}" for hour in days.hours()}

    def events() -> Iterator[HourEvent]:
        for _, event in service.bus.events(HOURS, keys.__contains__):
            service.beat()
            yield event

    return observations_of(city, service.pollutant, events())


def await_history(service: Service) -> None:
    """Until every hour is complete; or, with a source down, until none has been added for a long while."""
    store, hours = HourStore(service.store), service.history
    progress, since_s = (0, 0), time.monotonic()
    while time.monotonic() - since_s < service.settings.model_wait_s / 2:
        emitted = [sent_hour for sent_hour in store.sent_hours(hours) if sent_hour]
        now = len(emitted), sum(sent_hour.complete for sent_hour in emitted)
        if now[1] == len(hours):
            return
        if now != progress:
            progress, since_s = now, time.monotonic()
        service.sleep(0.25)


def latest_days(service: Service) -> DayRange:
    hours = HourStore(service.store).hours_gone_out()
    if not hours:
        raise InputError("there is no history yet; set train in city.toml to send some")
    last = hours[-1].date()
    return DayRange(max(hours[0].date(), last - timedelta(service.settings.train_days - 1)), last)
