"""Holds back the events that come before their turn. Hours are spread over partitions, so they overtake."""

import math
from collections.abc import Callable, Collection, Iterator
from datetime import datetime
from typing import NamedTuple

from streetair.core import limits
from streetair.runtime.broker_admin import Partition
from streetair.runtime.bus import Location, Record

HELD_BYTES = 64 * limits.MB  # past this only an event's place is kept, and it is read again in its turn


class _Held(NamedTuple):
    record: Record
    since_s: float


class Resequencer:
    def __init__(self, is_its_turn: Callable[[datetime], bool], patience_s: float) -> None:
        """An hour that never comes holds up the rest until none has come in its turn for ``patience_s``."""
        self._is_its_turn, self._patience_s = is_its_turn, patience_s
        self._held: dict[tuple[datetime, str, Location], _Held] = {}
        self._admitted_s = -math.inf

    def admit(self, hour: datetime, record: Record, now_s: float) -> bool:
        """Whether the event may be handled now. If not, it is held."""
        if self._is_its_turn(hour):
            self._admitted_s = now_s
            return True
        if sum(len(held.record.value or b"") for held in self._held.values()) >= HELD_BYTES:
            record = record._replace(value=None)
        self._held[hour, record.topic, record.location] = _Held(record, now_s)
        return False

    def release(self, now_s: float) -> Iterator[Record]:
        """Those whose turn has come, in order. Each counts as held until the next is asked for."""
        while self._held:
            record, since_s = self._held[first := min(self._held)]
            if now_s < max(since_s, self._admitted_s) + self._patience_s and not self._is_its_turn(first[0]):
                return
            yield record
            del self._held[first]

    def lowest_offsets(self, assigned: Collection[Partition] | None = None) -> dict[Partition, int]:
        """How far each partition may be committed. What another worker has been given since is forgotten."""
        lowest: dict[Partition, int] = {}
        for key in list(self._held):
            _, topic, (number, offset) = key
            if assigned is None or (topic, number) in assigned:
                lowest[topic, number] = min(offset, lowest.get((topic, number), offset))
            else:
                del self._held[key]
        return lowest
