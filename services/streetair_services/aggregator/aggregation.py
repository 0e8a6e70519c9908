"""Collects each hour's inputs, and emits the hour when it is complete or due, and again when it changes.

What an hour is made of is decided in ``streetair.events.merging``, and when it is due in ``events.deadlines``.
"""

from collections.abc import Callable, Collection
from datetime import datetime

from msgspec.structs import replace

from streetair.events.base import encode
from streetair.events.deadlines import due_at, hours_to_open
from streetair.events.inputs import HourEvent, Input, InputKind
from streetair.events.merging import fingerprint, is_complete, make_hour, merge
from streetair.events.topics import HOURS, INPUTS
from streetair.hours import format_hour
from streetair.runtime import metrics
from streetair.runtime.hour_store import Emission, HourStore
from streetair.runtime.logs import log
from streetair.runtime.service import Service

EVERY_KIND: tuple[InputKind, ...] = ("sensors", "weather", "counts", "colours")


class Aggregator:
    def __init__(
        self, service: Service, awaited_live: Collection[InputKind], clock: Callable[[], float]
    ) -> None:
        self._service, self._awaited_live, self._clock = service, awaited_live, clock
        self._store = HourStore(service.store)

    def accept(self, part: Input) -> None:
        if not self._store.is_intact():
            self._rebuild()
        self._add(part)

    def tick(self) -> None:
        store, now = self._store, self._clock()
        if not store.is_intact():
            self._rebuild()
        if self._service.replay is None:
            for hour in hours_to_open(store.last_opened, now):
                store.add(hour, None, self._due_at(hour))
                store.last_opened = hour
        for hour in store.due(now):
            with self._service.store.lock(format_hour(hour)):
                self._settle(hour, is_due=True)
        metrics.OPEN_HOURS.labels(self._service.city).set(store.open_count())

    def _due_at(self, hour: datetime) -> float:
        return due_at(hour, self._clock(), self._service.settings.deadline_s, self._service.settings.grace_s)

    def _add(self, part: Input) -> None:
        with self._service.store.lock(format_hour(part.hour)):
            self._store.add(part.hour, part, self._due_at(part.hour))
            self._settle(part.hour, is_due=False, cause=part)

    def _settle(self, hour: datetime, is_due: bool, cause: Input | None = None) -> None:
        service, store = self._service, self._store
        waiting, last, members = store.read(hour)
        # An hour that has gone out is read back from the topic, so a late scrap joins it and never replaces it.
        sent = self._last_event(hour, last)
        inputs = merge([*waiting, *(sent.inputs if sent else ())])
        # Every source speaks of every hour of history and of a replay, if only to say that it has nothing.
        replayed = service.replay is not None or all(part.backfill for part in inputs)
        awaited = EVERY_KIND if replayed else self._awaited_live
        # An hour that went out as history has had no map. It waits like a new one, or each input would draw it.
        is_first = last is None or (sent is not None and sent.backfill)
        fresh = [part for part in inputs if not part.backfill] or inputs
        if is_first and not (is_due or is_complete(fresh, awaited)):
            return
        event = make_hour(service.city, hour, inputs, awaited)
        content = fingerprint(inputs)
        changed = last is None or last.fingerprint != content
        event = replace(event, revision=(last.revision if last else 0) + changed)
        if event != sent:
            # Noted before it is sent: after a crash between the two, other content gets another revision.
            emission = Emission(event.revision, content, event.complete, last.location if last else None)
            store.note(hour, emission)
            store.note(hour, replace(emission, location=service.send(event)))
        store.close(hour, members)
        if changed:
            metrics.HOURS.labels(service.city, str(event.complete).lower()).inc()
        if cause and last and not (is_first and changed):
            late, repeated = (metrics.LATE, cause.kind), (metrics.REPEATED, service.name)
            counter, label = late if changed else repeated
            counter.labels(service.city, label).inc()

    def _last_event(self, hour: datetime, last: Emission | None) -> HourEvent | None:
        if last is None or last.location is None:
            return None
        key = f"{self._service.city}/{format_hour(hour)}"
        found = self._service.bus.events(HOURS, key.__eq__, start=last.location)
        return next((event for _, event in found), None)

    def _rebuild(self) -> None:
        """What has gone out is in `hours`. Any input that is not part of it is still in its own topic."""
        service = self._service
        emissions: dict[datetime, Emission] = {}
        included: set[int] = set()
        for location, event in service.bus.events(HOURS):
            emissions[event.hour] = Emission(
                event.revision, fingerprint(event.inputs), event.complete, location
            )
            included.update(hash(encode(part)) for part in event.inputs)
            service.beat()
        self._store.restore(emissions)
        for topic in INPUTS:
            for _, part in service.bus.events(topic):
                if hash(encode(part)) not in included:
                    self._add(part)
                service.beat()
        self._store.mark_intact()
        log.info("state rebuilt from the topics", hours=len(emissions))
