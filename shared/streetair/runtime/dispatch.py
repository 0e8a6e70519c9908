"""Hands each record of an agent's topics to the work of the city that it is about."""

import contextlib
import time
from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import Any, NamedTuple

import msgspec

from streetair.events.topics import BadEventError, Topic
from streetair.runtime import metrics
from streetair.runtime.broker_admin import Partition
from streetair.runtime.bus import Bus, Location, Record
from streetair.runtime.dead_letters import send_to_dead_letters
from streetair.runtime.isolation import OpenCities
from streetair.runtime.ledger import Ledger
from streetair.runtime.logs import log
from streetair.runtime.resequencer import Resequencer
from streetair.runtime.service import Service
from streetair.runtime.worker import Worker

_CHECKED_EVENTS = 256  # of each partition: more than a broker leaves unflushed, even in a replay


class Intake(NamedTuple):
    """What is done with the events of some topics.

    With an ``order``, the events that ``may_wait`` wait for their turn, and their offsets wait with them. At the
    start, ``is_lost`` is asked of the events that were handled last, and those whose output has gone are handled
    again.
    """

    bus: Bus  # which tells whose topics they are
    topics: Sequence[Topic[Any]]
    handle: Callable[[Any], object]
    order: Resequencer | None = None
    is_lost: Callable[[Any], bool] | None = None
    may_wait: Callable[[Any], bool] = lambda event: True


class CityWork(NamedTuple):
    intakes: Sequence[Intake]
    tick: Callable[[], object] = lambda: None  # it never runs at the same time as a handler


class _About(msgspec.Struct):
    city: str


class Dispatcher:
    def __init__(self, worker: Worker, open: Callable[[Service], CityWork]) -> None:
        self._services = worker.services
        self._cities = OpenCities(
            worker, lambda service: _City(service, open(service), self._owner), lambda _, city: city.close()
        )

    def tick(self, every_city: bool = False) -> None:
        self._cities.take_turns(_City.tick, every_city)

    def take(self, record: Record) -> None:
        # A null record only deletes its key from a compacted topic.
        if record.value is None or (service := self._owner(record)) is None:
            return
        if city := self._cities.open.get(service.city):
            with self._cities.isolating(service):
                city.take(record)
        if service.city not in self._cities.open:
            _note_skipped(service, {(record.topic, record.location.partition): record.location.offset})

    def recover(self, bus: Bus, topic: Topic[Any], end: Location) -> None:
        """Handle again those of a partition's last events whose output has gone."""
        if not any(city.can_recover for city in self._cities.open.values()):
            return
        for record in bus.records(topic, end._replace(offset=max(end.offset - _CHECKED_EVENTS, 0))):
            if record.location.offset >= end.offset:
                break
            if (service := self._owner(record)) and (city := self._cities.open.get(service.city)):
                with self._cities.isolating(service):
                    city.recover(record)

    def lowest_offsets(self, assigned: Collection[Partition]) -> dict[Partition, int]:
        """Of the events that wait for their turn."""
        return _lowest([order for city in self._cities.open.values() for order in city.orders], assigned)

    def _owner(self, record: Record) -> Service | None:
        """None if the key names a city of another deployment. A record that names none goes to the first city."""
        name, slash, _ = (record.key or b"").decode(errors="replace").partition("/")
        if slash:
            return self._services.get(name)
        with contextlib.suppress(ValueError, RecursionError):
            name = msgspec.json.decode(record.value or b"", type=_About).city
        return self._services.get(name) or next(iter(self._services.values()))


class _City:
    def __init__(self, service: Service, work: CityWork, owner: Callable[[Record], Service | None]) -> None:
        self._service, self._work, self._owner = service, work, owner
        self._topics = {each.bus.name(topic): (each, topic) for each in work.intakes for topic in each.topics}
        self.orders = [intake.order for intake in work.intakes if intake.order]
        self.can_recover = any(intake.is_lost for intake in work.intakes)
        self._has_caught_up = False

    def tick(self) -> None:
        self._work.tick()
        if not self._has_caught_up:
            self._take_skipped()
        self._release()

    def take(self, record: Record) -> None:
        if record.topic in self._topics:  # if not, it is of a pollutant that this city no longer has
            self._process(record, may_wait=True)
            self._service.retrying(self._release)

    def recover(self, record: Record) -> None:
        self._service.beat()
        if record.topic in self._topics:
            intake, topic = self._topics[record.topic]
            with contextlib.suppress(BadEventError):
                event = topic.decode(record.value)
                if intake.is_lost and self._service.retrying(partial(intake.is_lost, event)):
                    self.take(record)

    def close(self) -> None:
        _note_skipped(self._service, _lowest(self.orders, None))

    def _take_skipped(self) -> None:
        """Those that went by while the city was set aside."""
        skipped = _skipped(self._service)
        for entry, offset in skipped.entries().items():
            name, _, partition = entry.rpartition("/")
            if name in self._topics:
                intake, topic = self._topics[name]
                for record in intake.bus.records(topic, Location(int(partition), int(offset))):
                    self._service.beat()
                    if record.value is not None and self._owner(record) is self._service:
                        self.take(record)
            skipped.forget(entry.__eq__)
        self._has_caught_up = True

    def _release(self) -> None:
        for held in (held for order in self.orders for held in order.release(time.monotonic())):
            intake, topic = self._topics[held.topic]
            if record := held if held.value else intake.bus.record_at(topic, held.location):
                self._process(record, may_wait=False)

    def _process(self, record: Record, may_wait: bool) -> None:
        service, (intake, topic) = self._service, self._topics[record.topic]
        service.beat()
        try:
            event = topic.decode(record.value)
            if event.city != service.city:
                if record.key == event.key.encode():
                    return
                raise BadEventError(f"it is about {event.city!r}, but is not keyed {event.key!r}")
            order = intake.order if may_wait and intake.may_wait(event) else None
            if order and not service.retrying(lambda: order.admit(event.hour, record, time.monotonic())):
                return
            with metrics.HANDLING.labels(service.city, service.name).time():
                service.retrying(lambda: intake.handle(event))
            metrics.CONSUMED.labels(service.city, service.name, record.topic).inc()
        except Exception as error:
            if not isinstance(error, BadEventError):
                log.exception("an event could not be handled")
            reason = str(error) if isinstance(error, BadEventError) else repr(error)
            service.retrying(lambda: send_to_dead_letters(service, record, reason))


def _lowest(orders: Sequence[Resequencer], assigned: Collection[Partition] | None) -> dict[Partition, int]:
    lowest: dict[Partition, int] = {}
    for order in orders:
        for partition, offset in order.lowest_offsets(assigned).items():
            lowest[partition] = min(offset, lowest.get(partition, offset))
    return lowest


def _skipped(service: Service) -> Ledger:
    """The first offset in each partition that a city has missed. The group's own offsets go on without it."""
    return Ledger(service.store, f"{service.name}:skipped")


def _note_skipped(service: Service, offsets: dict[Partition, int]) -> None:
    def note() -> None:
        for (topic, partition), offset in offsets.items():
            if (noted := ledger.get(entry := f"{topic}/{partition}")) is None or offset < int(noted):
                ledger.set(entry, offset)

    ledger = _skipped(service)
    service.retrying(note)
