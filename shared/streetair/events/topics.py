"""Every topic, declared once. Topic creation, the JSON Schemas and the reference page all come from here."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, TypeVar

import msgspec

from streetair.core import limits
from streetair.core.pollutants import NO2, Pollutant
from streetair.events.base import Event
from streetair.events.forecasts import EarlyWarning, ForecastMap
from streetair.events.inputs import (
    ColourEvent,
    CountEvent,
    FrameEvent,
    HourEvent,
    ReadingsEvent,
    SensorEvent,
    WeatherEvent,
)
from streetair.events.internal import ArchivePart, DeadLetter, FieldEvent, ModelEvent
from streetair.events.outputs import Alert, Geometry, HourlyMap, IndexEntry

E = TypeVar("E", bound=Event)


class BadEventError(ValueError):
    """No retry will make this event usable."""


class TooLargeEventError(BadEventError):
    """The cluster does not take an event of this size."""


@dataclass(frozen=True)
class Topic(Generic[E]):
    pattern: str
    event: type[E]
    producer: str
    consumers: tuple[str, ...]
    key: str = "city/hour"
    retention_days: int | None = 7  # None: compacted by key, and kept for good
    partitions: int = 4
    largest_bytes: int = limits.EVENT_BYTES
    segment_bytes: int | None = None  # Kafka never compacts its newest segment, which is 1 GB by default

    def name(self, city: str, pollutant: Pollutant = NO2) -> str:
        return self.pattern.replace("[.<pollutant>]", pollutant.in_names(".{}")).replace("<city>", city)

    @property
    def is_shared(self) -> bool:
        """Whether it holds the events of every city on the broker."""
        return "<city>" not in self.pattern

    @property
    def schema(self) -> str:
        return str(self.event.__struct_config__.tag)

    @property
    def configs(self) -> dict[str, str]:
        days = self.retention_days
        return {
            "cleanup.policy": "delete" if days else "compact",
            "retention.ms": str(days * 86_400_000 if days else -1),
            "max.message.bytes": str(limits.EVENT_BYTES),
            **({"segment.bytes": str(self.segment_bytes)} if self.segment_bytes else {}),
        }

    @cached_property
    def _decoder(self) -> "msgspec.json.Decoder[E]":
        return msgspec.json.Decoder(self.event)

    def decode(self, value: bytes | None) -> E:
        if value and len(value) > self.largest_bytes:
            raise BadEventError(f"{len(value):,} bytes is over the limit of {self.largest_bytes:,}")
        try:
            return self._decoder.decode(value or b"")
        except (ValueError, RecursionError) as error:
            raise BadEventError(f"not a {self.schema} event: {error}") from None

    def can_decode(self, value: bytes | None) -> bool:
        try:
            self.decode(value)
        except BadEventError:
            return False
        return True


_AGGREGATOR = ("aggregator",)
_SMALL = 2 * limits.MB

FRAMES = Topic("streetair.frames.v1", FrameEvent, "capture", ("colour_extraction",), largest_bytes=_SMALL)
COLOURS = Topic("streetair.colours.v1", ColourEvent, "colour_extraction", _AGGREGATOR, largest_bytes=_SMALL)
COUNTS = Topic("streetair.counts.v1", CountEvent, "count_ingest", _AGGREGATOR, largest_bytes=_SMALL)
SENSORS = Topic("streetair.sensors.v1", SensorEvent, "sensor_ingest", _AGGREGATOR, largest_bytes=_SMALL)
READINGS = Topic("streetair.readings.v1", ReadingsEvent, "sensor_ingest", _AGGREGATOR, largest_bytes=_SMALL)
WEATHER = Topic("streetair.weather.v1", WeatherEvent, "weather_ingest", _AGGREGATOR, largest_bytes=_SMALL)
HOURS = Topic(
    "streetair.hours.v1[.<pollutant>]",
    HourEvent,
    "aggregator",
    ("reconstructor", "trainer", "forecaster"),
    retention_days=None,
)
MODELS = Topic(
    "streetair.models.v1[.<pollutant>]",
    ModelEvent,
    "trainer",
    ("reconstructor", "trainer"),
    "city",
    365,
    1,
    _SMALL,
)
FIELDS = Topic("streetair.fields.v1[.<pollutant>]", FieldEvent, "reconstructor", ("publisher",))
ARCHIVES = Topic(
    "streetair.archives.v1.<city>[.<pollutant>]",
    ArchivePart,
    "reconstructor, forecaster",
    ("publisher",),
    "city/id/part",
    None,
    1,
    _SMALL,
)
DEAD_LETTERS = Topic("streetair.dead-letters.v1", DeadLetter, "any agent", ("you",), "city/origin", 30, 1)

# One partition each, so that a subscriber gets a city's maps in the order in which they were published.
HOURLY = Topic(
    "pollution-map.<city>[.<pollutant>].hourly", HourlyMap, "publisher", ("you",), "city/hour", None, 1
)
GEOMETRY = Topic("pollution-map.<city>.geometry", Geometry, "publisher", ("you",), "id", None, 1)
ALERTS = Topic(
    "pollution-map.<city>[.<pollutant>].alerts", Alert, "publisher", ("you",), "city/hour/state", None, 1
)
INDEX = Topic(
    "pollution-map.<city>[.<pollutant>].index",
    IndexEntry,
    "publisher",
    ("reconstructor", "you"),
    "city/hour",
    None,
    1,
)
FORECAST = Topic(
    "pollution-map.<city>[.<pollutant>].forecast",
    ForecastMap,
    "forecaster",
    ("publisher", "you"),
    "city/lead_h",
    None,
    1,
    segment_bytes=64 * limits.MB,
)
WARNINGS = Topic(
    "pollution-map.<city>[.<pollutant>].warnings",
    EarlyWarning,
    "forecaster",
    ("you",),
    "city/issued/state",
    None,
    1,
)

INPUTS: tuple[Topic[Any], ...] = (COLOURS, COUNTS, SENSORS, READINGS, WEATHER)
TOPICS: tuple[Topic[Any], ...] = (
    FRAMES,
    *INPUTS,
    HOURS,
    MODELS,
    FIELDS,
    ARCHIVES,
    DEAD_LETTERS,
    HOURLY,
    GEOMETRY,
    ALERTS,
    INDEX,
    FORECAST,
    WARNINGS,
)
_BY_EVENT = {topic.event: topic for topic in TOPICS}


def topics_of(city: str, pollutants: Collection[Pollutant]) -> dict[str, Topic[Any]]:
    """Those that a city with these pollutants needs, by name."""
    needed = [topic for topic in TOPICS if topic is not READINGS or set(pollutants) - {NO2}]
    return {topic.name(city, pollutant): topic for pollutant in (NO2, *pollutants) for topic in needed}


def inputs_of(pollutant: Pollutant) -> list[Topic[Any]]:
    """The topics that hold what its hours are made of."""
    return [topic for topic in INPUTS if topic is not READINGS or pollutant is not NO2]


def topic_of(event: Event) -> Topic[Any]:
    return _BY_EVENT[type(event)]
