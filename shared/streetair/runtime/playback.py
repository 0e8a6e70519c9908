"""How every source starts: it sends the training days, waits for the model, then replays or goes live."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from msgspec.structs import replace

from streetair.events.inputs import FrameEvent, SourceEvent
from streetair.hours import HOUR, DayRange
from streetair.runtime import metrics
from streetair.runtime.frame_store import FrameStore
from streetair.runtime.hour_store import HourStore
from streetair.runtime.ledger import Ledger
from streetair.runtime.logs import log
from streetair.runtime.model_store import ModelStore
from streetair.runtime.service import Service

Message = tuple[SourceEvent, bytes | None]  # an event, and its picture if it is a frame
# Hours, backfill → each hour's messages.
Feed = Callable[[Sequence[datetime], bool], Iterator[Iterable[Message]]]

LEAD_HOURS = 48  # how far a source may run ahead of the aggregator, which bounds what waits in Redis


class Playback:
    def __init__(self, service: Service, kind: str, feed: Feed, files: Iterable[Path]) -> None:
        self._service, self._kind, self._feed = service, kind, feed
        self._ledger = Ledger(service.store, f"{service.name}:playback")
        self._hours = HourStore(service.store)
        self._newest: dict[str, datetime] = {}
        # A service that starts on other files sends its days again, so that a correction revises its hours.
        stamps = [(path.name, path.stat().st_size, path.stat().st_mtime_ns) for path in files]
        self._edition = hashlib.sha256(repr(stamps).encode()).hexdigest()[:12]

    def run(self, live: Callable[[], object]) -> None:
        """``live`` does one round of live work, and waits for the next."""
        service = self._service
        if service.train:
            self._play(service.train, service.history, backfill=True)
        service.wait_until(ModelStore(service.store, service.bus).is_settled, service.settings.model_wait_s)
        while service.replay is None:
            live()
        # If Redis is emptied the ledger goes, as do the frames that waited there: send them again.
        while True:
            self._play(service.replay, service.replay.hours(), backfill=False)
            service.sleep(1)

    def send(self, event: SourceEvent, picture: bytes | None = None) -> None:
        def attempt() -> None:
            stamped = replace(event, issued_at=datetime.now(UTC))
            if picture is not None and isinstance(stamped, FrameEvent):
                stamped = FrameStore(self._service.store).put(stamped, picture)
            self._service.send(stamped)

        self._service.patiently(attempt)
        self._service.beat()
        # History says nothing of whether a source is alive, or whether the city has one at all.
        if not event.backfill and (picture or not event.is_empty):
            self.note_data(event)

    def note_data(self, event: SourceEvent) -> None:
        newest = self._newest[event.source] = max(event.hour, self._newest.get(event.source, event.hour))
        metrics.SOURCE_HOUR.labels(self._service.city, self._kind, event.source).set(
            (newest + HOUR).timestamp()
        )

    def _play(self, days: DayRange, hours: Sequence[datetime], backfill: bool) -> None:
        service = self._service
        entry = f"{days}:{'backfill' if backfill else 'replay'}:{self._edition}"
        while (done := int(service.patiently(lambda: self._ledger.get(entry)) or 0)) < len(hours):
            log.info("sending", days=str(days), backfill=backfill, hours=len(hours) - done)
            for i, messages in enumerate(self._feed(hours[done:], backfill), done):
                if i >= LEAD_HOURS:
                    service.wait_until(partial(self._hours.has_gone_out, hours[i - LEAD_HOURS]))
                for event, picture in messages:
                    self.send(event, picture)
                if not service.patiently(partial(self._ledger.advance, entry, i)):
                    break
                service.sleep(0 if backfill else service.settings.pace_s)
