"""Reads one live source's trailing window again and again, sends what has changed, and catches up after a gap."""

import contextlib
import threading
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from datetime import datetime
from functools import partial

from streetair.core.city.places import Places
from streetair.core.config import SourceConfig
from streetair.core.hours import HOUR, format_hour, parse_hour
from streetair.core.observations import RECENT_HOURS
from streetair.core.pollutants import POLLUTANTS
from streetair.events.deadlines import last_finished_hour
from streetair.events.inputs import FILES
from streetair.events.statements import Statement
from streetair.inputs.sources import changes
from streetair.inputs.sources.http import HttpClient
from streetair.inputs.sources.interface import Delivery, Query, Source
from streetair.runtime import metrics
from streetair.runtime.ledger import Ledger
from streetair.runtime.logs import log
from streetair.runtime.service import Service
from streetair_services.ingest.playback import Playback
from streetair_services.ingest.sent import SentStatements

LONGEST_GAP_DAYS = 31
_GAP_ATTEMPTS, _FIRST_GAP_PAUSE_S = 8, 3600  # the pause doubles, so a gap is asked for over five days


class SourceClients:
    """One client for each source. Its pollutants take turns with it, so they share its downloads and its limits."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._clients: dict[str, tuple[HttpClient, threading.Lock]] = {}

    @contextlib.contextmanager
    def turn(self, source: Source) -> Iterator[HttpClient]:
        if source.name not in self._clients:
            key = self._service.settings.secret(source.key_setting)
            made = HttpClient(key, source.spacing_s, sleep=self._service.sleep), threading.Lock()
            self._clients.setdefault(source.name, made)
        client, lock = self._clients[source.name]
        with lock:
            yield client


class Poller:
    def __init__(
        self,
        service: Service,
        playback: Playback,
        sent: SentStatements,
        source: Source,
        clients: SourceClients,
        places: Callable[[], Places],
        centre: tuple[float, float],
    ) -> None:
        self._service, self._playback, self._source = service, playback, source
        self._said, self._places, self._centre = partial(sent.get, source.name), places, centre
        self._key = service.settings.secret(source.key_setting)
        self._clients = clients
        self._errors = metrics.SOURCE_ERRORS.labels(service.city, source.kind, source.name)
        self._polled_s = self._next_s = self._next_gap_s = 0.0
        self._gap_attempts = 0
        self._newest: datetime | None = None  # the last hour that the source had data for
        # Redis knows of a gap that is still open, and the topics know what has really been delivered.
        self._ledger = Ledger(service.store, "caught-up")
        noted = service.retrying(lambda: self._ledger.get(self._entry))
        known = [hour for hour in (noted and parse_hour(noted), sent.newest_hour(source.name)) if hour]
        self._caught_up_to = min(known, default=None)

    @property
    def _entry(self) -> str:
        return f"{self._source.kind} {self._source.name}"

    def window(self) -> tuple[datetime, datetime]:
        """The first hour of the trailing window, and the first hour after it."""
        end = last_finished_hour(self._service.now_s()) + HOUR
        return end - max(self._service.settings.window_h, self._source.least_window_h) * HOUR, end

    def poll(self, now: bool = False) -> None:
        service = self._service
        if not now and service.now_s() < self._next_s:
            return
        self._polled_s = service.now_s()
        self._next_s = self._polled_s + max(service.settings.poll_s, self._source.least_poll_s)
        since, end = self.window()
        fresh, _ = self._read(since, end)
        # The gap is asked for only once the source has data again, so one that stays silent costs no more.
        delivered = {statement.hour for statement in fresh if not statement.is_empty}
        newest = max(delivered, default=None)
        if self._newest and self._newest + HOUR < since:  # a new gap does not wait for an older one's pause
            self._gap_attempts, self._next_gap_s = 0, 0.0
        self._newest = newest or self._newest
        is_whole = newest is not None and self._fill_gap(since)
        self._send(fresh)
        if is_whole:
            self._advance(delivered, since)

    def _advance(self, delivered: Collection[datetime], since: datetime) -> None:
        """Stop short of the first hour that is missing, so that it becomes a gap when it leaves the window."""
        hour = max(self._caught_up_to + HOUR, since) if self._caught_up_to else min(delivered)
        while hour in delivered:
            hour += HOUR
        self._caught_up_to = last = hour - HOUR
        self._service.retrying(lambda: self._ledger.set(self._entry, format_hour(last)))

    def _fill_gap(self, since: datetime) -> bool:
        """Whether nothing is left to catch up on before that hour."""
        if self._caught_up_to is None or self._caught_up_to + HOUR >= since:
            return True
        if self._service.now_s() < self._next_gap_s:
            return False
        first = max(self._caught_up_to + HOUR, since - LONGEST_GAP_DAYS * 24 * HOUR)
        log.info("catching up", source=self._source.name, first=format_hour(first))
        missed, is_whole = self._read(first, since)
        self._send(missed)
        # A provider may post today's file first, and those of the days that it missed later.
        filled = sum(not statement.is_empty for statement in missed)
        is_whole &= self._source.name == FILES or filled == (since - first) // HOUR
        self._gap_attempts = 0 if is_whole else (self._gap_attempts + 1) % _GAP_ATTEMPTS
        pause_s = _FIRST_GAP_PAUSE_S * 2 ** (self._gap_attempts - 1) if self._gap_attempts else 0
        self._next_gap_s = self._polled_s + pause_s
        if not (is_whole or self._gap_attempts):
            log.warning("part of a gap is given up", source=self._source.name, first=format_hour(first))
        return not self._gap_attempts

    def _send(self, statements: list[Statement]) -> None:
        for statement in statements:
            if changes.is_news(statement, self._said(statement.hour)):
                self._playback.send(changes.with_finality(statement))
            elif not statement.is_empty:
                self._playback.note_data(statement)

    def _read(self, since: datetime, end: datetime) -> tuple[list[Statement], bool]:
        """The source's statements, and whether it answered in full. What came before a failure still counts."""
        service, source = self._service, self._source
        config = service.config.sources.get(source.name, SourceConfig()).for_pollutant(service.pollutant)
        query = Query(
            since - (source.kind in POLLUTANTS) * RECENT_HOURS * HOUR,
            end,
            config,
            self._centre,
            self._key,
            service.pollutant,
        )
        deliveries: list[Delivery] = []
        failure = None
        try:
            with self._clients.turn(source) as client:
                deliveries.extend(source.fetch(client, query))
        except Exception as error:
            failure = f"{type(error).__name__}: {error}"
        envelope = {"city": service.city, "source": source.name}
        restated = list(
            changes.restate(source.kind, deliveries, self._places(), since, self._said, **envelope)
        )
        if source.name != FILES and (blanked := changes.blanked_hours(restated, self._said)):
            failure = "its reply blanks most of what it has given, so that is ignored"
            valued = [
                d._replace(tables=[replace(table, blank=None) for table in d.tables]) for d in deliveries
            ]
            kept = changes.restate(source.kind, valued, self._places(), since, self._said, **envelope)
            restated = [old if old.hour in blanked else new for old, new in zip(kept, restated, strict=True)]
        if failure:
            self._errors.inc()
            self._next_s = self._polled_s + service.settings.poll_s
            log.warning("source failed", kind=source.kind, source=source.name, reason=failure)
        return restated, failure is None
