"""The work of the three ingest services: a kind of table, from the city folder and from its live sources."""

import time
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from functools import partial

from streetair.city.config import SourceConfig
from streetair.city.folder import FOLDERS, CityFolder
from streetair.events.deadlines import last_finished_hour
from streetair.events.inputs import RECENT_HOURS
from streetair.hours import HOUR, format_hour
from streetair.readers.readings import Kind
from streetair.replay import SOURCE, Replay
from streetair.runtime import metrics
from streetair.runtime.ledger import Ledger
from streetair.runtime.logs import log
from streetair.runtime.playback import Message, Playback
from streetair.runtime.service import Service
from streetair.sources import changes, configured
from streetair.sources.http import Client
from streetair.sources.interface import Delivery, Query, Source
from streetair.sources.watched_folder import WatchedFolder


def run_ingest(service: Service, kind: Kind) -> None:
    folder = CityFolder(service.folder, lambda problem: log.warning("left out", problem=problem))

    def feed(hours: Sequence[datetime], backfill: bool) -> Iterator[Iterable[Message]]:
        return ([(statement, None)] for statement in Replay(folder).statements(kind, hours, backfill))

    playback, watched = (
        Playback(service, kind, feed, folder.files(FOLDERS[kind])),
        WatchedFolder(folder, kind),
    )
    own = _Poller(
        service, playback, folder, Source(SOURCE, kind, watched.fetch, least_window_h=96 * (kind == "counts"))
    )
    others = [
        _Poller(service, playback, folder, source)
        for source in configured(service.config)
        if source.kind == kind
    ]

    def live() -> None:
        own.poll(now=watched.has_changed())
        for poller in others:
            poller.poll()
        service.sleep(1)

    playback.run(live)


class _Poller:
    """Reads one source's trailing window again and again, and sends what has changed."""

    def __init__(self, service: Service, playback: Playback, folder: CityFolder, source: Source) -> None:
        self._service, self._playback, self._source = service, playback, source
        self._places = folder.counters if source.kind == "counts" else folder.stations
        self._centre, self._key = folder.stations.centre, service.settings.secret(source.key_setting)
        self._client = Client(self._key, source.spacing_s, sleep=service.sleep)
        self._ledger = Ledger(service.store, f"{service.name}:{source.name}")
        self._errors = metrics.SOURCE_ERRORS.labels(service.city, source.kind, source.name)
        self._next_s = 0.0

    def poll(self, now: bool = False) -> None:
        service, source = self._service, self._source
        if not now and time.monotonic() < self._next_s:
            return
        self._next_s = time.monotonic() + max(service.settings.poll_s, source.least_poll_s)
        end = last_finished_hour(time.time()) + HOUR
        since = end - max(service.settings.window_h, source.least_window_h) * HOUR
        deliveries = self._fetch(since - (source.kind == "no2") * RECENT_HOURS * HOUR, end)
        sent = service.patiently(self._ledger.entries)
        for statement in changes.live_statements(
            source.kind, deliveries, self._places, since, service.city, source.name
        ):
            if changes.is_news(statement, sent):
                self._playback.send(statement)
                service.patiently(partial(self._ledger.set, *changes.entry(statement)))
            elif not statement.is_empty:
                self._playback.note_data(statement)
        service.patiently(lambda: self._ledger.forget(lambda entry: entry < format_hour(since)))

    def _fetch(self, start: datetime, end: datetime) -> list[Delivery]:
        """What came before a failure still counts, and no reply may stop the service."""
        config = self._service.config.sources.get(self._source.name, SourceConfig())
        deliveries: list[Delivery] = []
        try:
            deliveries.extend(
                self._source.fetch(self._client, Query(start, end, config, self._centre, self._key))
            )
        except Exception as error:
            self._errors.inc()
            self._next_s = time.monotonic() + self._service.settings.poll_s
            log.warning("source failed", source=self._source.name, reason=f"{type(error).__name__}: {error}")
        return deliveries
