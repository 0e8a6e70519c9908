"""Keeps one city's failure from stopping the others: it is set aside, and tried again a minute later.

A deployment of a single city has nothing else to go on with, so there the failure ends the process.
"""

import contextlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from typing import Generic, TypeVar

from structlog.contextvars import bound_contextvars

from streetair.errors import InputError
from streetair.events.topics import TooLargeEventError
from streetair.runtime import metrics
from streetair.runtime.logs import log
from streetair.runtime.service import Service
from streetair.runtime.store import OUTAGES, Store
from streetair.runtime.work_loop import Heartbeat
from streetair.runtime.worker import CITIES_A_TURN, Worker

RETRY_S = 60
_T = TypeVar("_T")


class OpenCities(Generic[_T]):
    """What a service holds for each of the cities that share its thread."""

    def __init__(
        self,
        worker: Worker,
        open: Callable[[Service], _T],
        close: Callable[[Service, _T], object] = lambda service, held: None,
    ) -> None:
        """``open`` must be safe to repeat. ``close`` is given what is dropped when its city is set aside."""
        self._worker, self._open, self._close = worker, open, close
        self.open: dict[str, _T] = {}
        self._retry_s: dict[str, float] = {}
        self._queue = deque(worker.services.values())

    def take_turns(self, work: Callable[[_T], object], every_city: bool = False) -> None:
        """Do the work for the next few cities, and first open any of them that is due."""
        self._worker.spool.forget_idle()
        for _ in range(len(self._queue) if every_city else min(len(self._queue), CITIES_A_TURN)):
            service = self._queue[0]
            self._queue.rotate(-1)
            with self.isolating(service):
                self._turn(service, work)

    def _turn(self, service: Service, work: Callable[[_T], object]) -> None:
        if service.city not in self.open:
            if service.now_s() < self._retry_s.get(service.city, 0):
                return
            self.open[service.city] = service.retrying(lambda: self._open(service))
        service.retrying(lambda: work(self.open[service.city]))
        if self._retry_s.pop(service.city, None):
            _take_back(service)

    @contextlib.contextmanager
    def isolating(self, service: Service) -> Iterator[None]:
        with bound_contextvars(city=service.city):
            try:
                yield
            except Exception as error:
                _set_aside(self._worker, service, error)
                self._retry_s[service.city] = service.now_s() + RETRY_S
                if service.city in self.open:
                    self._close(service, self.open.pop(service.city))


def run_in_threads(
    worker: Worker, services: Iterable[Service], open: Callable[[Service], Callable[[], object]]
) -> None:
    """Give each a thread, so that a slow source holds up only what it serves. ``open`` returns its endless work."""

    def run(service: Service) -> None:
        service.heartbeat, has_failed = Heartbeat(service.name, [service.city]), False
        with bound_contextvars(city=service.city):
            while True:
                try:
                    work = open(service)
                    if has_failed:
                        _take_back(service)
                    work()
                except Exception as error:
                    _set_aside(worker, service, error)
                    has_failed, retry_s = True, service.now_s() + RETRY_S
                while service.now_s() < retry_s:
                    service.idle(1)

    services = list(services)
    with ThreadPoolExecutor(len(services)) as threads:
        runs = [threads.submit(run, service) for service in services]
        while not (ended := wait(runs, 1, FIRST_COMPLETED).done):
            worker.spool.forget_idle()
        worker.stopping.set()
    ended.pop().result()


def why_set_aside(store: Store) -> str | None:
    """If any service has lately set this city aside."""
    reason = store.redis.get(store.key("set-aside"))
    return reason.decode(errors="replace") if reason else None


def forget_set_aside(store: Store) -> None:
    store.redis.delete(store.key("set-aside"))


def _set_aside(worker: Worker, service: Service, error: Exception) -> None:
    if not worker.cities.are_many:
        raise error
    is_foreseen = isinstance(error, InputError | TooLargeEventError)
    reason = str(error) if is_foreseen else repr(error)
    log.error("city set aside", reason=reason, exc_info=not is_foreseen)
    metrics.SET_ASIDE.labels(service.city, service.name).set(1)
    store = worker.store.in_city(service.city)
    with contextlib.suppress(*OUTAGES):
        store.redis.set(store.key("set-aside"), f"{service.name}: {reason}", ex=RETRY_S)


def _take_back(service: Service) -> None:
    log.info("city taken back")
    metrics.SET_ASIDE.labels(service.city, service.name).set(0)
