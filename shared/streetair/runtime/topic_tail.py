"""Reads what has been added to a topic since the last look, for work that is in no hurry and keeps no offsets."""

from collections.abc import Iterator
from typing import Any

from streetair.events.topics import Topic
from streetair.runtime.bus import Bus, Location, Record


class TopicTail:
    def __init__(self, bus: Bus, topic: Topic[Any]) -> None:
        self._bus, self._topic = bus, topic
        self._next: dict[int, int] = {}

    def news(self) -> Iterator[Record]:
        for partition, end in self._bus.ends(self._topic).items():
            if (start := self._next.get(partition, 0)) == end:
                continue
            start = 0 if start > end else start  # the broker has lost records
            for record in self._bus.records(self._topic, Location(partition, start)):
                yield record
                self._next[partition] = record.location.offset + 1
                end = max(end, record.location.offset + 1)
            self._next[partition] = end
