"""Keeps the map history by reading the public topics, as any subscriber could. So a lost history refills itself."""

import time

from streetair.errors import UnavailableError
from streetair.events.topics import GEOMETRY, HOURLY, BadEventError
from streetair.runtime.bus import Location
from streetair.runtime.logs import log
from streetair.runtime.service import Service
from streetair_services.publisher.gauges import ROLLING_HOURS, MapGauges
from streetair_services.publisher.history import Bookmark, MapHistory


def follow(service: Service, history: MapHistory) -> None:
    gauges = MapGauges(service.city)
    for entry in history.entries(limit=ROLLING_HOURS):
        gauges.observe(history.description(entry.hour), history.path.stat().st_mtime, is_new=False)
    while not service.stopping.is_set():
        try:
            _read_on(service, history, gauges)
        except UnavailableError:
            service.stopping.wait(1)


def _read_on(service: Service, history: MapHistory, gauges: MapGauges) -> None:
    bus, mark = service.bus, history.bookmark()
    # If the record at the bookmark is another one, the topic has been compacted or made anew: read it all.
    there = next(bus.records(HOURLY, Location(0, mark.offset)), None) if mark else None
    start = (
        mark.offset + 1 if mark and there and Bookmark.of(there.location.offset, there.value) == mark else 0
    )
    for record in bus.records(HOURLY, Location(0, start), follow=lambda: not service.stopping.is_set()):
        try:
            hourly = HOURLY.decode(record.value)
            if not history.has_geometry(hourly.geometry):
                for _, geometry in bus.events(GEOMETRY, hourly.geometry.__eq__):
                    history.add_geometry(geometry)
            history.add(hourly, Bookmark.of(record.location.offset, record.value))
        except BadEventError as error:
            log.warning(
                "a record of the public topic is left out", offset=record.location.offset, reason=str(error)
            )
            continue
        gauges.observe(hourly, time.time())
