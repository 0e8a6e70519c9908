"""What an ingest service has said, as the topics themselves show it. Nothing that a broker has lost is in here."""

import zlib
from collections.abc import Callable, Iterator
from datetime import datetime
from itertools import chain
from typing import Any

from streetair.core.hours import format_hour
from streetair.events.base import encode
from streetair.events.inputs import Input, SensorEvent
from streetair.events.statements import Statement
from streetair.events.topics import HOURS, Topic
from streetair.runtime.service import Service


def inputs_in_the_topics(service: Service, topic: Topic[Any], first: datetime) -> Iterator[Input]:
    """Those of this topic's kind, from that hour on. `hours` still has those that have expired from it."""
    is_wanted: Callable[[str], bool] = f"{service.city}/{format_hour(first)}".__le__
    own = service.pollutant if issubclass(topic.event, SensorEvent) else service.pollutants[0]
    sent = ([part] for _, part in service.bus.events(topic, is_wanted))
    merged = (hour.inputs for _, hour in service.bus.of(own).events(HOURS, is_wanted))
    for parts in chain(sent, merged):
        service.beat()
        for part in parts:
            if type(part) is topic.event and (not isinstance(part, SensorEvent) or part.pollutant == own.key):
                yield part


class SentStatements:
    """Each source's last statement about each hour. They are compressed, since a year of counts is large."""

    def __init__(self, service: Service, topic: Topic[Any], first: datetime) -> None:
        self._topic = topic
        self._packed: dict[tuple[str, datetime], tuple[datetime, bytes]] = {}
        for part in inputs_in_the_topics(service, topic, first):
            known = self._packed.get((part.source, part.hour))
            if known is None or known[0] < part.issued_at:
                self.note(part)

    def note(self, part: Input) -> None:
        self._packed[part.source, part.hour] = part.issued_at, zlib.compress(encode(part), 1)

    def get(self, source: str, hour: datetime) -> Statement | None:
        known = self._packed.get((source, hour))
        return self._topic.decode(zlib.decompress(known[1])) if known else None

    def newest_hour(self, source: str) -> datetime | None:
        """Of those for which it has given live data."""
        for hour in sorted((hour for name, hour in self._packed if name == source), reverse=True):
            if (statement := self.get(source, hour)) and not (statement.is_empty or statement.backfill):
                return hour
        return None

    def forget_before(self, hour: datetime) -> None:
        self._packed = {key: known for key, known in self._packed.items() if key[1] >= hour}
