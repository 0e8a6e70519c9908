"""The operator's view of dead letters: listing them, sending them again, and resetting the limit."""

from collections.abc import Iterable

from streetair.core.pollutants import POLLUTANTS
from streetair.events.internal import DeadLetter
from streetair.events.topics import DEAD_LETTERS, TOPICS
from streetair.runtime.bus import Bus, Location
from streetair.runtime.store import Store


class DeadLetterQueue:
    def __init__(self, bus: Bus, store: Store) -> None:
        self._bus, self._store = bus, store

    def waiting(self) -> list[DeadLetter]:
        """Those that have not been resent, each once."""
        resent = self._store.redis.smembers(self._store.key("resent"))
        letters = {letter.key: letter for _, letter in self._bus.events(DEAD_LETTERS)}
        return [letter for key, letter in letters.items() if key.encode() not in resent]

    def resend(self, letter: DeadLetter) -> bool:
        """False if it was too large to carry, and its topic no longer has it."""
        value, place = letter.original, Location(letter.partition, letter.offset)
        buses = map(self._bus.of, POLLUTANTS.values())
        origins = ((bus, topic) for bus in buses for topic in TOPICS if bus.name(topic) == letter.topic)
        bus, topic = next(origins, (self._bus, None))
        if topic and value is None:
            record = bus.record_at(topic, place)
            value = record.value if record else None
        if topic is None or value is None:
            return False
        self._bus.send_bytes(letter.topic, letter.original_key, value)
        key = self._store.key("resent")
        self._store.redis.pipeline().sadd(key, letter.key).expire(
            key, 86_400 * (DEAD_LETTERS.retention_days or 1)
        ).execute()
        return True

    def recent_count(self, services: Iterable[str]) -> int:
        """Those that count towards these services' limits."""
        counts = self._store.redis.mget([self._store.key(f"dead:{service}") for service in services])
        return sum(int(count or 0) for count in counts)

    def reset_limits(self) -> None:
        self._store.erase("dead:")
