"""Reads what has been added to a topic since the last look, for work that is in no hurry and keeps no offsets."""

import contextlib
from collections.abc import Iterator
from typing import Generic

from streetair.events.topics import BadEventError, E, Topic
from streetair.runtime.bus import Bus, Location, is_foreign


class TopicTail(Generic[E]):
    def __init__(self, bus: Bus, topic: Topic[E], city: str, most: int | None = None) -> None:
        """``most`` bounds how far back in a partition one look goes."""
        self._bus, self._topic, self._city, self._most = bus, topic, city, most
        self._next: dict[int, int] = {}

    def news(self) -> Iterator[E]:
        for partition, end in self._bus.ends(self._topic).items():
            if (start := self._next.get(partition, 0)) == end:
                continue
            start = 0 if start > end else start  # the broker has lost records
            start = start if self._most is None else max(start, end - self._most)
            for record in self._bus.records(self._topic, Location(partition, start)):
                end = max(end, record.location.offset + 1)
                if not is_foreign(record.key, self._city):
                    with contextlib.suppress(BadEventError):  # dead letters are the agents' job
                        if (event := self._topic.decode(record.value)).city == self._city:
                            yield event
            self._next[partition] = end
