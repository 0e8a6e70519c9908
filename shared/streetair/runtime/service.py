"""What every service is given: its settings and connections, a heartbeat, patience, and a way to be stopped."""

import signal
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import tenacity

from streetair.city.config import read_config
from streetair.errors import InputError
from streetair.events.base import Event
from streetair.events.deadlines import history_hours
from streetair.events.topics import topic_of
from streetair.hours import DayRange
from streetair.runtime import metrics
from streetair.runtime.bus import Bus, Location
from streetair.runtime.health import serve_health
from streetair.runtime.logs import configure_logs, log
from streetair.runtime.settings import Settings
from streetair.runtime.store import OUTAGES, Store

_T = TypeVar("_T")


class Stopped(BaseException):
    """Unwinds a service that has been asked to stop. Like KeyboardInterrupt, it passes ``except Exception``."""


class Service:
    def __init__(self, name: str, settings: Settings) -> None:
        if settings.city is None:
            raise InputError("STREETAIR_CITY is not set: point it at the city folder")
        self.name, self.settings = name, settings
        self.folder: Path = settings.city
        self.config = read_config(settings.city)
        self.city = self.config.name
        self.train, self.replay = (
            DayRange.parse(days) if days else None
            for days in (settings.train or self.config.train, settings.replay or self.config.replay)
        )
        self.history = history_hours(self.train, not self.replay, time.time()) if self.train else []
        self.bus, self.store = Bus(settings, self.city), Store(settings, self.city)
        self.stopping = threading.Event()
        self._turned_s, self._waiting = time.monotonic(), False

    def live(self, work: Callable[["Service"], object]) -> None:
        """The life of the process: logs, signals, the health endpoint and the topics; then a clean stop."""
        configure_logs(self.settings.log_level, service=self.name, city=self.city)
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: self.stopping.set())
        health = serve_health(self.settings.http_host, self.settings.metrics_port, self.status)
        for counter in (metrics.DEAD, metrics.REPEATED, metrics.RETRIES):
            counter.labels(self.city, self.name)  # from zero, or a rate would miss the first
        try:
            self.patiently(self.bus.create_topics)
            log.info("started", metrics_port=health.server_port)
            work(self)
        except Stopped:
            pass
        finally:
            self.stopping.set()
            self.bus.close()
        log.info("stopped")

    def beat(self) -> None:
        """Called from the work loop, and from nowhere else: it is what proves the service alive."""
        self._turned_s = time.monotonic()
        metrics.HEARTBEAT.labels(self.city, self.name).set_to_current_time()
        if self.stopping.is_set():
            raise Stopped

    def status(self) -> str:
        if time.monotonic() - self._turned_s > self.settings.stall_s:
            return "stalled"
        return "waiting" if self._waiting else "ok"

    def sleep(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        self.beat()
        while (left := end - time.monotonic()) > 0:
            self.stopping.wait(min(left, 1))
            self.beat()

    def wait_until(self, ready: Callable[[], object], timeout_s: float = float("inf")) -> bool:
        end = time.monotonic() + timeout_s
        while not self.patiently(ready):
            if time.monotonic() >= end:
                return False
            self.sleep(0.1)
        return True

    def patiently(self, work: Callable[[], _T]) -> _T:
        """Repeat the work until Kafka and Redis let it through. It must be safe to repeat."""

        def note(attempt: tenacity.RetryCallState) -> None:
            self._waiting = True
            metrics.RETRIES.labels(self.city, self.name).inc()
            if attempt.attempt_number % 20 == 1 and attempt.outcome:
                log.warning("waiting for a dependency", reason=str(attempt.outcome.exception()))

        result = tenacity.Retrying(
            retry=tenacity.retry_if_exception_type(OUTAGES),
            wait=tenacity.wait_exponential(0.1, max=3),
            sleep=self.sleep,
            before_sleep=note,
        )(work)
        self._waiting = False
        return result

    def send(self, event: Event) -> Location:
        location = self.bus.send(event)
        metrics.PRODUCED.labels(self.city, self.name, topic_of(event).name(self.city)).inc()
        return location
