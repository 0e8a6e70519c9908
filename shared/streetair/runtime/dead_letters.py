"""Sets aside an event that cannot be handled, up to a limit; and lists and resends what was set aside."""

from collections.abc import Iterable

from msgspec.structs import replace

from streetair.core import limits
from streetair.errors import InputError
from streetair.events.outputs import DeadLetter
from streetair.events.topics import DEAD_LETTERS, TOPICS, TooLargeEventError
from streetair.runtime import metrics
from streetair.runtime.bus import Bus, Location, Record
from streetair.runtime.logs import log
from streetair.runtime.service import Service
from streetair.runtime.store import Store

_WINDOW_S = 3600
_LARGEST_CARRIED = limits.MB // 2


class TooManyDeadLettersError(InputError):
    """So many events are bad that the fault is more likely the service's. The rest stay in their topic."""


def send_to_dead_letters(service: Service, record: Record, reason: str) -> None:
    # The count is kept in Redis, or each restart would drain another limit's worth.
    redis, key, limit = (
        service.store.redis,
        service.store.key(f"dead:{service.name}"),
        service.settings.dead_letter_limit,
    )
    if int(redis.get(key) or 0) >= limit:
        raise TooManyDeadLettersError(
            f"{service.name} stopped at more than {limit} bad events in an hour, the last being: {reason}; "
            f"mend the cause, then run streetair dead-letters {service.city} --resend or --reset"
        )
    letter = DeadLetter(
        city=service.city,
        service=service.name,
        topic=record.topic,
        partition=record.location.partition,
        offset=record.location.offset,
        reason=reason[:1000],
        at=service.now(),
        original_key=record.key and record.key[:1000],
        original=(record.value or b"") if len(record.value or b"") <= _LARGEST_CARRIED else None,
    )
    try:
        service.send(letter)
    except TooLargeEventError:
        service.send(replace(letter, original=None))
    redis.pipeline().incr(key).expire(key, _WINDOW_S, nx=True).execute()
    metrics.DEAD.labels(service.city, service.name).inc()
    log.error("dead letter", topic=record.topic, **record.location._asdict(), reason=letter.reason)


class DeadLetters:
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
        topic = next((topic for topic in TOPICS if topic.name(letter.city) == letter.topic), None)
        if topic and value is None:
            record = self._bus.record_at(topic, place)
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
