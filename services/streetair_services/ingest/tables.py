"""The work of the three ingest services: a kind of table, from the city folder and from its live sources."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from functools import partial
from typing import Any

from msgspec.structs import replace

from streetair.core.city.places import Places
from streetair.core.hours import HOUR, floor_hour
from streetair.core.pollutants import NO2, POLLUTANTS
from streetair.core.readings import Kind
from streetair.events.inputs import FILES, SensorEvent
from streetair.events.statements import Statement
from streetair.events.topics import COUNTS, READINGS, SENSORS, WEATHER, Topic
from streetair.inputs.folder.city_folder import CityFolder
from streetair.inputs.sources import changes, sources_of
from streetair.inputs.sources.interface import Source
from streetair.inputs.sources.watched_folder import WatchedFolder
from streetair.runtime import metrics
from streetair.runtime.hour_store import HourStore
from streetair.runtime.logs import log
from streetair.runtime.model_store import ModelStore
from streetair.runtime.service import Service
from streetair_services.ingest.playback import Message, Playback
from streetair_services.ingest.polling import LONGEST_GAP_DAYS, Poller, SourceClients
from streetair_services.ingest.sent import SentStatements
from streetair_services.ingest.watched_stations import WatchedStations

# The other pollutants' readings go to READINGS.
_TOPICS: dict[Kind, Topic[Any]] = {NO2.key: SENSORS, "weather": WEATHER, "counts": COUNTS}


def tolerant_folder(service: Service) -> CityFolder:
    """A file that cannot be read must not stop a city."""
    return CityFolder(
        service.folder,
        warn=lambda problem: log.warning("left out", problem=problem),
        set_aside=lambda error: log.warning("file set aside", reason=str(error)),
    )


class Ingest:
    def __init__(self, service: Service, kind: Kind, clients: SourceClients) -> None:
        self._clients = clients
        self._service, self._kind, self._folder = service, kind, tolerant_folder(service)
        self._stations, self._files = WatchedStations(self._folder), WatchedFolder(self._folder, kind)
        self._sources = sources_of(service.config, kind)
        first = min(
            [self._oldest_live_hour(), *(days.start for days in (service.train, service.replay) if days)]
        )
        self._sent = service.retrying(lambda: SentStatements(service, _TOPICS.get(kind, READINGS), first))
        self._playback = Playback(service, kind, self._play, self._folder.tables_of(kind), self._sent)
        self._is_unchecked = True  # whether the files may say something new of the hours before the window

    def run(self) -> None:
        self._refresh()
        own = Source(FILES, self._kind, lambda _, query: iter([self._files.delivery(query.start, query.end)]))
        folder, *feeds = (
            Poller(
                self._service,
                self._playback,
                self._sent,
                source,
                self._clients,
                self._places,
                self._folder.stations.centre,
            )
            for source in (own, *self._sources)
        )
        self._playback.run(partial(self._live, folder, feeds))

    def _places(self) -> Places:
        return self._folder.counters if self._kind == "counts" else self._stations.stations

    def _oldest_live_hour(self) -> datetime:
        """How far back a gap is filled, or a changed file is heeded."""
        settings = self._service.settings
        hours = max(24 * settings.train_days, 24 * LONGEST_GAP_DAYS + max(settings.window_h, 96))
        return floor_hour(self._service.now()) - hours * HOUR

    def _refresh(self) -> None:
        service = self._service
        if self._kind in POLLUTANTS:
            self._stations.refresh()
            # Before any reading of a new station is sent, so that its map waits for a model that knows it.
            service.retrying(
                lambda: ModelStore(service.store, service.bus).note_stations(self._stations.stations)
            )
        self._is_unchecked |= self._files.refresh(self._places())
        metrics.FILES_SET_ASIDE.labels(service.city, self._kind).set(len(self._files.unreadable))

    def _live(self, folder: Poller, feeds: Sequence[Poller]) -> None:
        places = self._places()
        self._refresh()
        folder.poll(now=self._is_unchecked)
        if self._is_unchecked:
            self._correct(self._oldest_live_hour(), folder.window()[0])
            self._is_unchecked = False
        for feed in feeds:
            feed.poll(now=self._places() is not places)
        self._sent.forget_before(self._oldest_live_hour())
        self._service.idle(min(self._service.settings.poll_s, 1))

    def _from_files(self, first: datetime, end: datetime) -> Iterator[tuple[Statement, Statement | None]]:
        """What the files say of each hour, and what they said before."""
        said, delivery = partial(self._sent.get, FILES), self._files.delivery(first, end)
        envelope = {"city": self._service.city, "source": FILES}
        for statement in changes.restate(self._kind, [delivery], self._places(), first, said, **envelope):
            self._service.beat()
            yield statement, said(statement.hour)

    def _correct(self, first: datetime, end: datetime) -> None:
        """Revise the hours that have gone out. One that was only history stays so, and gets no map."""
        hours = HourStore(self._playback.leading.store)
        for statement, old in self._from_files(first, end):
            statement = replace(statement, backfill=bool(old and old.backfill))
            if changes.is_news(statement, old) and self._service.retrying(
                partial(hours.has_gone_out, statement.hour)
            ):
                self._playback.send(statement)

    def _play(self, hours: Sequence[datetime], backfill: bool, _: int) -> Iterator[Iterable[Message]]:
        """Every hour needs a statement, even an empty one. Those that the topics already hold are left out."""
        for statement, old in self._from_files(hours[0], hours[-1] + HOUR):
            # An hour that has had a map never becomes mere history again.
            statement = replace(statement, backfill=backfill and (old is None or old.backfill))
            is_due = old is None or old.backfill != statement.backfill or changes.is_news(statement, old)
            if (
                isinstance(old, SensorEvent)
                and isinstance(statement, SensorEvent)
                and not (backfill or is_due)
            ):
                is_due = old.recent != statement.recent  # so that a replay equals `streetair map`
            yield [(statement, None)] * is_due
