"""The aggregator's memory: the inputs of open hours, and a line on each hour that has gone out.

All of it can be rebuilt from the topics. ``is_intact`` tells when it must be.
"""

from collections.abc import Collection, Sequence
from datetime import datetime
from typing import Any, NamedTuple

import msgspec

from streetair.core.hours import format_hour, parse_hour
from streetair.errors import UnavailableError
from streetair.events.base import encode
from streetair.events.inputs import Input
from streetair.runtime.bus import Location
from streetair.runtime.store import Store


class SentHour(msgspec.Struct, frozen=True, array_like=True):
    revision: int
    fingerprint: str
    complete: bool
    location: Location | None  # of the hour's last event that is known to be in the topic


class OpenHour(NamedTuple):
    inputs: list[Input]
    sent_hour: SentHour | None
    members: set[bytes]


_INPUT: "msgspec.json.Decoder[Input]" = msgspec.json.Decoder(Input)
_SENT_HOUR = msgspec.json.Decoder(SentHour)


class HourStore:
    def __init__(self, store: Store) -> None:
        self._store, self._redis = store, store.redis
        self._due, self._emitted = store.key("hours:due"), store.key("hours:emitted")
        self._intact, self._clock = store.key("hours:intact"), store.key("hours:clock")

    def _inputs(self, hour: datetime) -> str:
        return self._store.key(f"hours:inputs:{format_hour(hour)}")

    def is_intact(self) -> bool:
        """False once Redis has been emptied, or restarted: even a persistent one may forget its last second."""
        return bool(self._redis.get(self._intact) == self._store.server_run())

    def mark_rebuilding(self) -> None:
        """If the state is intact, other workers go on: this one is then only checking it."""
        if not self.is_intact():
            self._redis.set(self._intact, "rebuilding")

    def mark_intact(self) -> None:
        self._redis.set(
            self._intact, self._store.server_run(), xx=True
        )  # not if it was emptied again meanwhile

    def add(self, hour: datetime, parts: Sequence[Input], due_s: float) -> OpenHour:
        """Add inputs to an hour, and read it. A repeat changes nothing, and with no parts it is only opened."""
        commands = self._redis.pipeline()
        if parts:
            commands.sadd(self._inputs(hour), *map(encode, parts))
        return self._read(hour, commands.zadd(self._due, {format_hour(hour): due_s}, nx=not parts))

    def postpone(self, hour: datetime, due_s: float) -> None:
        self._redis.zadd(self._due, {format_hour(hour): due_s})

    def read(self, hour: datetime) -> OpenHour:
        return self._read(hour, self._redis.pipeline())

    def _read(self, hour: datetime, commands: Any) -> OpenHour:
        commands.exists(self._intact).smembers(self._inputs(hour)).hget(self._emitted, format_hour(hour))
        *_, intact, members, line = commands.execute()
        if not intact:
            raise UnavailableError("Redis has been emptied, and its hours are not yet rebuilt")
        return OpenHour(
            [_INPUT.decode(member) for member in members], line and _SENT_HOUR.decode(line), members
        )

    def note(self, hour: datetime, sent_hour: SentHour) -> None:
        self._redis.hset(self._emitted, format_hour(hour), encode(sent_hour))

    def note_unless_changed(self, hour: datetime, sent_hour: SentHour, expected: SentHour | None) -> None:
        line = self._redis.hget(self._emitted, format_hour(hour))
        if (line and _SENT_HOUR.decode(line)) == expected:
            self.note(hour, sent_hour)

    def close(self, hour: datetime, members: Collection[bytes]) -> None:
        """Forget these inputs: they are in the `hours` topic now."""
        with self._redis.pipeline() as both:
            if members:
                both.srem(self._inputs(hour), *members)
            both.zrem(self._due, format_hour(hour)).execute()

    def due(self, now_s: float) -> list[datetime]:
        return sorted(
            parse_hour(hour.decode()) for hour in self._redis.zrangebyscore(self._due, "-inf", now_s)
        )

    def open_count(self) -> int:
        return int(self._redis.zcard(self._due))

    def sent_hours(self, hours: Sequence[datetime]) -> list[SentHour | None]:
        """None for an hour that is not known to be in the topic."""
        lines = self._redis.hmget(self._emitted, [*map(format_hour, hours)]) if hours else []
        found = (line and _SENT_HOUR.decode(line) for line in lines)
        return [sent_hour if sent_hour and sent_hour.location else None for sent_hour in found]

    def all_sent_hours(self) -> dict[datetime, SentHour]:
        lines = self._redis.hgetall(self._emitted).items()
        return {parse_hour(hour.decode()): _SENT_HOUR.decode(line) for hour, line in lines}

    def has_gone_out(self, hour: datetime) -> bool:
        return self.sent_hours([hour]) != [None]

    def hours_gone_out(self) -> list[datetime]:
        return sorted(parse_hour(hour.decode()) for hour in self._redis.hkeys(self._emitted))

    @property
    def last_opened(self) -> datetime | None:
        """The last hour that was opened because it had ended."""
        hour = self._redis.get(self._clock)
        return parse_hour(hour.decode()) if hour else None

    @last_opened.setter
    def last_opened(self, hour: datetime) -> None:
        self._redis.set(self._clock, format_hour(hour))
