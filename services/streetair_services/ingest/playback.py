"""How every source starts: it sends the training days, waits for the model, then replays or goes live."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime
from functools import partial
from pathlib import Path

from msgspec.structs import replace

from streetair.core.hours import HOUR, DayRange, format_hour
from streetair.core.pollutants import POLLUTANTS
from streetair.events.inputs import FrameEvent, SourceEvent
from streetair.events.statements import Statement
from streetair.inputs.sources.watched_folder import stamps_of
from streetair.runtime import metrics
from streetair.runtime.frame_store import FrameStore
from streetair.runtime.hour_store import HourStore
from streetair.runtime.ledger import PUBLISHED, Ledger
from streetair.runtime.logs import log
from streetair.runtime.model_store import ModelStore
from streetair.runtime.service import Service
from streetair_services.ingest.sent import SentStatements

Message = tuple[SourceEvent, bytes | None]  # an event, and its picture if it is a frame
# Hours, backfill, and how many of them have been sent from these very files → each hour's messages.
Feed = Callable[[Sequence[datetime], bool, int], Iterator[Iterable[Message]]]

# How far a source may run ahead. The cities share these hours, since their events wait in the same queues: in a
# long queue an input misses its deadline, and the embedded broker drops events that have not been read.
_LEAD_HOURS, _LEAST_LEAD_HOURS = 48, 4
_PUBLISHER_PATIENCE_S = 60  # on top of the grace


class Playback:
    def __init__(
        self,
        service: Service,
        kind: str,
        feed: Feed,
        files: Iterable[Path],
        sent: SentStatements | None = None,
    ) -> None:
        self._service, self._kind, self._feed, self._sent = service, kind, feed, sent
        # The pollutant whose hours these inputs are known by: their own, or else the city's first.
        self.leading = service if kind in POLLUTANTS else service.of(service.pollutants[0])
        # In a replay an hour needs every input, so all sources keep to the pace of the slowest pollutant.
        self._awaited = service.each_pollutant() if service.replay else [self.leading]
        self._lead_hours = max(_LEAD_HOURS // service.city_count, _LEAST_LEAD_HOURS)
        self._is_publisher_heard = True
        self._checked: set[str] = set()
        self._ledger = Ledger(service.store, f"{service.name}:playback")
        self._newest: dict[str, datetime] = {}
        # A service that starts on other files sends its days again, so that a correction revises its hours.
        stamps = [(path.name, *stamp) for path, stamp in stamps_of(files).items()]
        self._files_fingerprint = hashlib.sha256(repr(stamps).encode()).hexdigest()[:12]

    def run(self, live: Callable[[], object]) -> None:
        """``live`` does one round of live work, and waits for the next."""
        service = self._service
        if service.train:
            self._play(service.train, service.history, backfill=True)
        models = [ModelStore(each.store, each.bus) for each in self._awaited]
        service.wait_until(lambda: all(each.is_settled() for each in models), service.settings.model_wait_s)
        while service.replay is None:
            live()
        # If Redis is emptied the ledger goes, as do the frames that waited there: send them again.
        while True:
            self._play(service.replay, service.replay.hours(), backfill=False)
            service.idle(1)

    def send(self, event: SourceEvent, picture: bytes | None = None) -> None:
        def attempt() -> None:
            stamped = replace(event, issued_at=self._service.now())
            if picture is not None and isinstance(stamped, FrameEvent):
                stamped = FrameStore(self._service.store).put(stamped, picture)
            self._service.send(stamped)
            if self._sent and isinstance(stamped, Statement):
                self._sent.note(stamped)

        self._service.retrying(attempt)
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
        entry = f"{days}:{'backfill' if backfill else 'replay'}:{self._files_fingerprint}"
        # Once at the start, whatever the ledger says: the feed knows what the topics really hold.
        while hours and (
            (done := int(service.retrying(lambda: self._ledger.get(entry)) or 0)) < len(hours)
            or entry not in self._checked
        ):
            log.info("sending", days=str(days), backfill=backfill, hours=len(hours) - done)
            self._checked.add(entry)
            for i, messages in enumerate(self._feed(hours, backfill, done)):
                for n, (event, picture) in enumerate(messages):
                    if n == 0 and i >= self._lead_hours:
                        self._await(hours[i - self._lead_hours], backfill)
                    self.send(event, picture)
                if i >= done:
                    if not service.retrying(partial(self._ledger.advance, entry, i)):
                        break
                    service.sleep(0 if backfill else service.settings.pace_s)

    def _await(self, hour: datetime, backfill: bool) -> None:
        """Wait until the hour is emitted and has its map. A publisher that has stopped is waited for only once."""
        service = self._service
        stores = [each.store for each in self._awaited]
        service.wait_until(lambda: all(HourStore(store).has_gone_out(hour) for store in stores))
        if not backfill:
            patience_s = (service.settings.grace_s + _PUBLISHER_PATIENCE_S) * self._is_publisher_heard
            self._is_publisher_heard = service.wait_until(
                lambda: all(Ledger(store, PUBLISHED).get(format_hour(hour)) for store in stores), patience_s
            )
