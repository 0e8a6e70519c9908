"""What every loop of work needs: a heartbeat, pauses, retries, and a way to be stopped."""

import threading
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import TypeVar

import tenacity

from streetair.runtime import metrics
from streetair.runtime.logs import log
from streetair.runtime.store import OUTAGES, refusal_in

_T = TypeVar("_T")


class Stopped(BaseException):
    """Unwinds a service that has been asked to stop. Like KeyboardInterrupt, it passes ``except Exception``."""


@dataclass
class Pulse:
    """What all loops of a process share. Times are by the monotonic clock."""

    # Idle work is done this many times less often, so that fifty cities cost no more of it than a few.
    slowness: float = 1
    stopping: threading.Event = field(default_factory=threading.Event)
    turned_s: float = field(default_factory=time.monotonic)
    waited_s: float = 0.0
    outage: BaseException | None = None  # what is being waited out


class Heartbeat:
    """Of the cities that share a thread: while it works for one of them, it is alive for all."""

    def __init__(self, service: str, cities: Collection[str]) -> None:
        self.service, self.cities, self._next_s = service, cities, 0.0

    def beat(self, now_s: float) -> None:
        if now_s >= self._next_s:
            self._next_s = now_s + 1
            for city in self.cities:
                metrics.HEARTBEAT.labels(city, self.service).set_to_current_time()


class WorkLoop:
    def __init__(self, pulse: Pulse, heartbeat: Heartbeat) -> None:
        self.name, self.pulse, self.heartbeat = heartbeat.service, pulse, heartbeat
        self.stopping = pulse.stopping

    def beat(self) -> None:
        """Called from the work loop, and from nowhere else: it is what proves the service alive."""
        self.pulse.turned_s = time.monotonic()
        self.heartbeat.beat(self.pulse.turned_s)
        if self.stopping.is_set():
            raise Stopped

    def sleep(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        self.beat()
        while (left := end - time.monotonic()) > 0:
            self.stopping.wait(min(left, self.pulse.slowness))
            self.pulse.waited_s = time.monotonic()
            self.beat()

    def idle(self, seconds: float) -> None:
        """The pause between one city's looks for work."""
        self.sleep(seconds * self.pulse.slowness)

    def wait_until(self, ready: Callable[[], object], timeout_s: float = float("inf")) -> bool:
        end = time.monotonic() + timeout_s
        while not self.retrying(ready):
            if time.monotonic() >= end:
                return False
            self.idle(0.1)
        return True

    def retrying(self, work: Callable[[], _T]) -> _T:
        """Repeat the work until Kafka and Redis let it through. It must be safe to repeat."""

        def note(attempt: tenacity.RetryCallState) -> None:
            was_refused = refusal_in(self.pulse.outage)
            self.pulse.outage = attempt.outcome.exception() if attempt.outcome else None
            for city in self.heartbeat.cities:
                metrics.RETRIES.labels(city, self.name).inc()
            if (refusal := refusal_in(self.pulse.outage)) and (
                not was_refused or attempt.attempt_number % 20 == 1
            ):
                log.error("access refused", reason=refusal)
            elif attempt.attempt_number % 20 == 1:
                log.warning("waiting for a dependency", reason=str(self.pulse.outage))

        result = tenacity.Retrying(
            retry=tenacity.retry_if_exception_type(OUTAGES),
            wait=tenacity.wait_exponential(0.1, max=3),
            sleep=self.sleep,
            before_sleep=note,
        )(work)
        self.pulse.outage = None
        return result
