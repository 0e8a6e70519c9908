"""What the services tell each other after an hour is drawn: fields, archives, model notices, dead letters."""

from typing import Literal

from streetair.core.accuracy import Accuracy
from streetair.events.base import Event, Moment
from streetair.events.outputs import MapDescription, ModelInputs


class FieldEvent(MapDescription, frozen=True, kw_only=True, tag="streetair.fields.v1"):
    """Little-endian float32 per vertex or street. With no model, one value with no geometry stands for all."""

    geometry: str | None
    values: bytes
    lower: bytes | None
    upper: bytes | None
    congestion: bytes | None  # int8 per edge: -1 unknown, 0 green to 3 dark red
    street_values: bytes | None = None
    street_lower: bytes | None = None
    street_upper: bytes | None = None
    model_inputs: ModelInputs | None = None


class ArchivePart(Event, frozen=True, kw_only=True, tag="streetair.archives.v1"):
    """A piece of a fitted model or of its city. They are kept for as long as the maps that they drew."""

    id: str  # the start of the whole archive's checksum
    part: int  # from 0
    parts: int
    data: bytes

    @property
    def key(self) -> str:
        return f"{self.city}/{self.id}/{self.part}"


class ModelEvent(Event, frozen=True, kw_only=True, tag="streetair.models.v1"):
    """A bundle was trained, or the current one changed."""

    version: str
    model: str
    geometry: str
    trained_on: str  # a range of days
    at: Moment
    action: Literal["promoted", "kept-aside", "rolled-back"]
    reason: str
    accuracy: Accuracy | None
    pinned: bool = False  # no training replaces it, unless it is forced


class DeadLetter(Event, frozen=True, kw_only=True, tag="streetair.dead-letters.v1"):
    """An event that a service could not handle, and where it came from."""

    service: str
    topic: str
    partition: int
    offset: int
    reason: str
    at: Moment
    original_key: bytes | None
    original: bytes | None  # None if too large to carry; it is still at that offset

    @property
    def key(self) -> str:
        return f"{self.city}/{self.topic}/{self.partition}/{self.offset}"
