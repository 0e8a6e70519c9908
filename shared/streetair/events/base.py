"""What every event shares: a schema name with its version, a city, and JSON as its encoding."""

from datetime import datetime
from typing import Annotated

import msgspec
from msgspec import Meta

from streetair.core.hours import floor_hour, format_hour

Moment = Annotated[datetime, Meta(tz=True)]


class Event(msgspec.Struct, frozen=True, kw_only=True, tag_field="schema"):
    """Unknown fields are ignored, so a field may be added; any other change needs a new schema version."""

    city: str

    @property
    def key(self) -> str:
        return self.city


class HourlyEvent(Event, frozen=True, kw_only=True):
    hour: Moment

    def __post_init__(self) -> None:
        if not 1970 <= self.hour.year <= 2200 or self.hour != floor_hour(self.hour):
            raise ValueError("hour must be the start of a UTC hour")

    @property
    def key(self) -> str:
        return f"{self.city}/{format_hour(self.hour)}"


def encode(event: object) -> bytes:
    return msgspec.json.encode(event, order="deterministic")
