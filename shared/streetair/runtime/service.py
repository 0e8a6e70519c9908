"""What every service is given: its settings and connections, a heartbeat, retries, and a way to be stopped."""

import copy
import signal
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import TypeVar

import tenacity

from streetair.core.hours import DayRange
from streetair.core.pollutants import DEFAULT_POLLUTANT, Pollutant
from streetair.errors import InputError
from streetair.events.base import Event
from streetair.events.deadlines import history_hours
from streetair.events.topics import TooLargeEventError, topic_of, topics_of
from streetair.inputs.folder.config_file import read_config
from streetair.inputs.folder.pollutants import pollutants_of
from streetair.runtime import metrics
from streetair.runtime.broker_admin import flush_lone_topics
from streetair.runtime.bus import Bus, Location
from streetair.runtime.health import Status, serve_health
from streetair.runtime.logs import configure_logs, log
from streetair.runtime.settings import Settings
from streetair.runtime.store import OUTAGES, Store, refusal_in

_T = TypeVar("_T")


class Stopped(BaseException):
    """Unwinds a service that has been asked to stop. Like KeyboardInterrupt, it passes ``except Exception``."""


@dataclass
class _Pulse:
    """By the monotonic clock."""

    turned_s: float = field(default_factory=time.monotonic)
    waited_s: float = 0.0
    outage: BaseException | None = None  # what is being waited out


class Service:
    def __init__(self, name: str, settings: Settings) -> None:
        if settings.city is None:
            raise InputError("STREETAIR_CITY is not set: point it at the city folder")
        self.name, self.settings = name, settings
        self.folder: Path = settings.city
        self.config = read_config(settings.city)
        self.pollutants = pollutants_of(settings.city, self.config)
        self.city, self.pollutant = self.config.name, DEFAULT_POLLUTANT
        self.train, self.replay = (
            DayRange.parse(days) if days else None
            for days in (settings.train or self.config.train, settings.replay or self.config.replay)
        )
        self.history = history_hours(self.train, not self.replay, self.now_s()) if self.train else []
        self.bus, self.store = Bus(settings, self.city), Store(settings, self.city)
        self.stopping = threading.Event()
        self._pulse = _Pulse()
        # What could not be shut down, as Faust cannot while Kafka is away. The process must then end at once.
        self.abandoned: object = None

    def of(self, pollutant: Pollutant) -> "Service":
        """The same process, with that pollutant's topics and its part of Redis."""
        other = copy.copy(self)
        other.pollutant, other.bus, other.store = pollutant, self.bus.of(pollutant), self.store.of(pollutant)
        return other

    def each_pollutant(self) -> list["Service"]:
        return [self.of(pollutant) for pollutant in self.pollutants]

    @property
    def labels(self) -> tuple[str, str]:
        """Those that every metric of a pollutant starts with."""
        return self.city, self.pollutant.key

    @property
    def waited_s(self) -> float:
        """When it last had to wait, by the monotonic clock."""
        return self._pulse.waited_s

    def now_s(self) -> float:
        """The one clock by which hours end, fall due and age."""
        return time.time()

    def now(self) -> datetime:
        return datetime.fromtimestamp(self.now_s(), UTC)

    def live(self, work: Callable[["Service"], object]) -> None:
        """The life of the process: logs, signals, the health endpoint and the topics; then a clean stop."""
        configure_logs(self.settings.log_level, service=self.name, city=self.city)
        threading.excepthook = self._log_thread_failure
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: self.stopping.set())
        health = serve_health(self.settings.http_host, self.settings.metrics_port, self.status)
        for counter in (metrics.DEAD, metrics.REPEATED, metrics.RETRIES):
            counter.labels(self.city, self.name)  # from zero, or a rate would miss the first
        try:
            self.retrying(lambda: self.bus.create_topics(self.pollutants))
            self.retrying(lambda: flush_lone_topics(self.bus, [*topics_of(self.city, self.pollutants)]))
            log.info("started", metrics_port=health.server_port)
            work(self)
        except Stopped:
            pass
        except TooLargeEventError as error:  # one that the service cannot do without
            raise InputError(str(error)) from None
        finally:
            self.stopping.set()
            self.bus.close()
        log.info("stopped")

    def _log_thread_failure(self, failure: threading.ExceptHookArgs) -> None:
        if not self.stopping.is_set():
            log.error("a thread failed", exc_info=failure.exc_value)

    def beat(self) -> None:
        """Called from the work loop, and from nowhere else: it is what proves the service alive."""
        self._pulse.turned_s = time.monotonic()
        metrics.HEARTBEAT.labels(self.city, self.name).set_to_current_time()
        if self.stopping.is_set():
            raise Stopped

    def status(self) -> Status:
        if refusal := refusal_in(self._pulse.outage):
            return Status("refused", refusal)
        if time.monotonic() - self._pulse.turned_s > self.settings.stall_s:
            return Status("stalled")
        return Status("waiting" if self._pulse.outage else "ok")

    def sleep(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        self.beat()
        while (left := end - time.monotonic()) > 0:
            self.stopping.wait(min(left, 1))
            self._pulse.waited_s = time.monotonic()
            self.beat()

    def wait_until(self, ready: Callable[[], object], timeout_s: float = float("inf")) -> bool:
        end = time.monotonic() + timeout_s
        while not self.retrying(ready):
            if time.monotonic() >= end:
                return False
            self.sleep(0.1)
        return True

    def retrying(self, work: Callable[[], _T]) -> _T:
        """Repeat the work until Kafka and Redis let it through. It must be safe to repeat."""

        def note(attempt: tenacity.RetryCallState) -> None:
            was_refused = refusal_in(self._pulse.outage)
            self._pulse.outage = attempt.outcome.exception() if attempt.outcome else None
            metrics.RETRIES.labels(self.city, self.name).inc()
            if (refusal := refusal_in(self._pulse.outage)) and (
                not was_refused or attempt.attempt_number % 20 == 1
            ):
                log.error("access refused", reason=refusal)
            elif attempt.attempt_number % 20 == 1:
                log.warning("waiting for a dependency", reason=str(self._pulse.outage))

        result = tenacity.Retrying(
            retry=tenacity.retry_if_exception_type(OUTAGES),
            wait=tenacity.wait_exponential(0.1, max=3),
            sleep=self.sleep,
            before_sleep=note,
        )(work)
        self._pulse.outage = None
        return result

    def send(self, event: Event) -> Location:
        location = self.bus.send(event)
        metrics.PRODUCED.labels(self.city, self.name, self.bus.name(topic_of(event))).inc()
        return location
