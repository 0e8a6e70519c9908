"""Makes the aggregator's memory agree with the topics, whichever of Redis and the broker has lost something."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from datetime import datetime
from itertools import chain

from msgspec.structs import replace

from streetair.core.hours import format_hour
from streetair.core.pollutants import NO2
from streetair.events.base import encode
from streetair.events.inputs import Input
from streetair.events.merging import fingerprint, is_input_to
from streetair.events.topics import HOURS, inputs_of
from streetair.runtime.hour_store import HourStore, SentHour
from streetair.runtime.logs import log
from streetair.runtime.service import Service


def rebuild(service: Service, store: HourStore, add: Callable[[datetime, Sequence[Input]], None]) -> None:
    """What has gone out is in `hours`. Any input that is not part of it is still in its own topic."""
    store.mark_rebuilding()
    noted = (
        store.all_sent_hours()
    )  # first, so that whatever another worker sends meanwhile is not thought lost
    found: dict[datetime, SentHour] = {}
    included: set[int] = set()
    oldest: dict[int, int] = {}
    for location, event in service.bus.events(HOURS):
        oldest.setdefault(location.partition, location.offset)
        found[event.hour] = SentHour(event.revision, fingerprint(event.inputs), event.complete, location)
        included.update(hash(encode(part)) for part in event.inputs)
        service.beat()
    # An hour from before its partition's start was not lost: it has expired, and is left as it is.
    expired = {
        hour
        for hour, was in noted.items()
        if hour not in found and was.location and was.location.offset < oldest.get(was.location.partition, 0)
    }

    waiting: dict[datetime, list[Input]] = defaultdict(list)
    for hour in (found.keys() | noted.keys()) - expired:
        was, true = noted.get(hour), found.get(hour)
        if was and (true is None or true.revision < was.revision):
            # The lost revision may have been published, so other content must still get a higher one.
            true = replace(was, location=true.location if true else None)
            if was.fingerprint == fingerprint(()):
                waiting[hour] = []  # the clock opened it, and no input will
        if true and true != was:
            with service.store.lock(format_hour(hour)):
                store.note_unless_changed(hour, true, was)
            service.beat()

    in_topics = (part for topic in inputs_of(service.pollutant) for _, part in service.bus.events(topic))
    for part in chain(in_topics, _history_of_no2(service, set(service.history) - found.keys())):
        is_new = hash(encode(part)) not in included and part.hour not in expired
        if is_new and is_input_to(service.pollutant, part):
            waiting[part.hour].append(part)
        service.beat()
    for hour in sorted(waiting):
        add(hour, waiting[hour])
        service.beat()
    store.mark_intact()
    log.info("state rebuilt from the topics", hours=len(found))


def _history_of_no2(service: Service, hours: Collection[datetime]) -> Iterator[Input]:
    """A pollutant that is added to a running city needs the weather and traffic that were sent long ago."""
    if hours and service.pollutant is not NO2:
        for _, event in service.bus.of(NO2).events(HOURS):
            yield from (replace(part, backfill=True) for part in event.inputs if event.hour in hours)
