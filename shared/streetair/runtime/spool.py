"""Sorts a shared topic by city in a temporary file, so that fifty cities that each need their past read it once.

Such needs come in bursts: when a service starts, and in the daily round of training. The file goes after each.
"""

import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

from streetair.events.topics import Topic
from streetair.runtime.bus import Bus, Location, Record
from streetair.runtime.topic_tail import TopicTail

IDLE_S = 600
_SCHEMA = """
PRAGMA journal_mode = OFF;
PRAGMA cache_size = -256;
CREATE TABLE records (city BLOB, partition INTEGER, position INTEGER, key BLOB, value BLOB,
                      UNIQUE (city, partition, position));
"""


class Spool:
    def __init__(self, beat: Callable[[], object]) -> None:
        self._beat, self._lock = beat, threading.Lock()
        self._topics: dict[str, _SpooledTopic] = {}

    def records(self, bus: Bus, topic: Topic[Any], city: str) -> Iterator[Record]:
        """The city's own, and those whose key names no city, up to the topic's present end."""
        with self._lock:
            if (spooled := self._topics.get(name := bus.name(topic))) is None:
                spooled = self._topics[name] = _SpooledTopic(bus, topic)
            spooled.catch_up(self._beat)
            query = "SELECT rowid FROM records WHERE city IN (?, x'') ORDER BY partition, position"
            rows = spooled.db.execute(query, [city.encode()]).fetchall()
        for row in rows:
            with self._lock:
                query = "SELECT partition, position, key, value FROM records WHERE rowid = ?"
                partition, offset, key, value = spooled.db.execute(query, row).fetchone()
            yield Record(name, Location(partition, offset), key, value)

    def forget_idle(self) -> None:
        for name, spooled in list(self._topics.items()):
            if time.monotonic() - spooled.used_s > IDLE_S:
                self._topics.pop(name, None)


class _SpooledTopic:
    def __init__(self, bus: Bus, topic: Topic[Any]) -> None:
        self._tail, self._is_keyed_by_city = TopicTail(bus, topic), topic.key == "city"
        self.db = sqlite3.connect("", check_same_thread=False)  # with no name, its file goes when it does
        self.db.executescript(_SCHEMA)
        self.used_s = time.monotonic()

    def catch_up(self, beat: Callable[[], object]) -> None:
        for record in self._tail.news():
            city, slash, _ = (record.key or b"").partition(b"/")
            row = city if slash or self._is_keyed_by_city else b"", *record.location, record.key, record.value
            self.db.execute(
                "INSERT INTO records VALUES (?, ?, ?, ?, ?) "
                "ON CONFLICT (city, partition, position) DO UPDATE SET key = excluded.key, value = excluded.value",
                row,
            )
            self.used_s = time.monotonic()
            beat()
        self.db.commit()
        self.used_s = time.monotonic()
