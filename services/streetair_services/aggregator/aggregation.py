"""Collects a pollutant's inputs, and emits each hour when it is complete or due, and again when it changes.

What an hour is made of is decided in ``streetair.events.merging``, and when it is due in ``events.deadlines``.
"""

from collections.abc import Callable, Collection, Sequence
from datetime import datetime

from msgspec.structs import replace

from streetair.core.hours import HOUR, format_hour
from streetair.events.deadlines import hours_to_open
from streetair.events.inputs import HourEvent, Input, InputKind
from streetair.events.merging import fingerprint, is_complete, make_hour, merge
from streetair.events.topics import HOURS
from streetair.runtime import metrics
from streetair.runtime.hour_store import HourStore, OpenHour, SentHour
from streetair.runtime.service import Service
from streetair_services.aggregator.lags import Lags
from streetair_services.aggregator.rebuilding import rebuild


class Aggregator:
    def __init__(
        self, service: Service, awaited_live: Collection[InputKind], clock: Callable[[], float]
    ) -> None:
        self._service, self._awaited_live, self._clock = service, awaited_live, clock
        self._store = HourStore(service.store)
        self._lags, self._is_checked = Lags(service), False
        own, companion = service.pollutant, service.pollutant.companion
        # A live hour does not wait for its companion's readings: they revise it when they come.
        self._live_subjects = [own.key if kind == "sensors" else kind for kind in awaited_live]
        self._every_subject = [own.key, "weather", "counts", "colours"]
        self._every_subject += [companion.key] if companion and companion in service.pollutants else []

    def accept(self, part: Input) -> None:
        self._check_state()
        if self._service.replay is None and not (part.backfill or part.is_empty):
            self._lags.observe(part)
        self._add(part.hour, [part])

    def tick(self) -> None:
        service, store, now = self._service, self._store, self._clock()
        self._check_state()
        if service.replay is None:
            for hour in hours_to_open(store.last_opened, now):
                store.add(hour, (), self._earliest_s(hour))
                store.last_opened = hour
            for kind in self._awaited_live:
                metrics.DEADLINE.labels(*service.labels, kind).set(self._lags.deadline_s([kind], now))
        for hour in store.due(now):
            with service.store.lock(format_hour(hour)):
                self._settle(hour, store.read(hour), is_quiet=True)
            service.beat()
        metrics.OPEN_HOURS.labels(*service.labels).set(store.open_count())

    def _check_state(self) -> None:
        """Rebuild the state at the start, in case the broker has lost events, and after any loss in Redis."""
        if not self._is_checked or not self._store.is_intact():
            rebuild(self._service, self._store, self._add)
            self._is_checked = True

    def _earliest_s(self, hour: datetime) -> float:
        """An incomplete hour waits for a quiet spell, in which the rest of a burst of inputs may follow."""
        return max((hour + HOUR).timestamp(), self._clock() + self._service.settings.grace_s)

    def _add(self, hour: datetime, parts: Sequence[Input]) -> None:
        with self._service.store.lock(format_hour(hour)):
            held = self._store.add(hour, parts, self._earliest_s(hour))
            self._settle(hour, held, is_quiet=False, cause=parts[-1] if parts else None)

    def _settle(self, hour: datetime, held: OpenHour, is_quiet: bool, cause: Input | None = None) -> None:
        service, store = self._service, self._store
        waiting, last, members = held
        # An hour that was emitted is read back from the topic, so that a late reading is added to it.
        sent = self._last_event(hour, last)
        if sent is None and (history := self._overtaken_history(waiting)):
            self._emit(make_hour(service.city, hour, history, self._every_subject), last, sent)
            _, last, _ = store.read(hour)
            sent = self._last_event(hour, last)
        if sent and not sent.backfill:
            # Its day has been named for training since. That is no reason to draw its map again.
            waiting = [part for part in waiting if not (part.backfill and part.is_empty)]
        inputs = merge([*waiting, *(sent.inputs if sent else ())])
        # In history and in a replay, every source sends a statement for every hour, even an empty one.
        replayed = service.replay is not None or (bool(inputs) and all(part.backfill for part in inputs))
        awaited = self._every_subject if replayed else self._live_subjects
        # An hour that went out as history has had no map. It waits like a new one, or each input would draw it.
        is_first = sent is None or sent.backfill
        fresh = [part for part in inputs if not part.backfill] or inputs
        if is_first and (lacking := [kind for kind in awaited if not is_complete(fresh, [kind])]):
            if not is_quiet:
                return
            due_s = (hour + HOUR).timestamp() + self._lags.deadline_s(lacking, self._clock())
            if due_s > self._clock():
                store.postpone(hour, due_s)
                return
        changed = self._emit(make_hour(service.city, hour, inputs, awaited), last, sent)
        store.close(hour, members)
        if cause and last and not (is_first and changed):
            if changed:
                metrics.LATE.labels(*service.labels, cause.kind).inc()
            else:
                metrics.REPEATED.labels(service.city, service.name).inc()

    def _overtaken_history(self, waiting: Sequence[Input]) -> list[Input]:
        """Training waits for the history, so it goes out once it is whole, even if a live input came first."""
        history = [part for part in waiting if part.backfill]
        return history if len(history) < len(waiting) and is_complete(history, self._every_subject) else []

    def _emit(self, event: HourEvent, last: SentHour | None, sent: HourEvent | None) -> bool:
        """Whether it is a new revision."""
        service, content = self._service, fingerprint(event.inputs)
        changed = last is None or last.fingerprint != content
        event = replace(event, revision=(last.revision if last else 0) + changed)
        if event != sent:
            # Noted before it is sent: after a crash between the two, other content gets another revision.
            sent_hour = SentHour(event.revision, content, event.complete, last.location if last else None)
            self._store.note(event.hour, sent_hour)
            self._store.note(event.hour, replace(sent_hour, location=service.send(event)))
        if changed:
            metrics.HOURS.labels(*service.labels, str(event.complete).lower()).inc()
        return changed

    def _last_event(self, hour: datetime, last: SentHour | None) -> HourEvent | None:
        if last is None or last.location is None:
            return None
        key = f"{self._service.city}/{format_hour(hour)}"
        found = self._service.bus.events(HOURS, key.__eq__, start=last.location)
        return next((event for _, event in found), None)
