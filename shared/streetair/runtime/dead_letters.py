"""Sets aside an event that cannot be handled, up to a limit."""

from msgspec.structs import replace

from streetair.core import limits
from streetair.errors import InputError
from streetair.events.internal import DeadLetter
from streetair.events.topics import TooLargeEventError
from streetair.runtime import metrics
from streetair.runtime.bus import Record
from streetair.runtime.logs import log
from streetair.runtime.service import Service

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
