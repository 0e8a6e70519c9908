"""Pictures stay out of Kafka: they wait in Redis until they have been read, or expire."""

import hashlib

from msgspec.structs import replace

from streetair.events.inputs import FrameEvent
from streetair.runtime.store import Store

KEPT_S = 24 * 3600


class FrameStore:
    def __init__(self, store: Store) -> None:
        self._store = store

    def put(self, frame: FrameEvent, picture: bytes) -> FrameEvent:
        """The event, now pointing at its picture."""
        checksum = hashlib.sha256(picture).hexdigest()
        key = self._store.key(f"frame:{frame.hour:%Y%m%dT%H}{frame.minute:02}:{checksum[:16]}")
        self._store.redis.set(key, picture, ex=KEPT_S)
        return replace(frame, redis_key=key, sha256=checksum)

    def get(self, frame: FrameEvent) -> bytes | None:
        """None if there never was a picture, or if it has gone."""
        picture: bytes | None = self._store.redis.get(frame.redis_key) if self._is_ours(frame) else None
        return picture if picture and hashlib.sha256(picture).hexdigest() == frame.sha256 else None

    def discard(self, frame: FrameEvent) -> None:
        if self._is_ours(frame):
            self._store.redis.delete(frame.redis_key)

    def _is_ours(self, frame: FrameEvent) -> bool:
        return (frame.redis_key or "").startswith(self._store.key("frame:"))
