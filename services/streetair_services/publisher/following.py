"""One thread and one connection follow the maps and the forecasts of every city and pollutant."""

import threading
from collections.abc import Callable, Mapping
from functools import partial
from typing import Self

from structlog.contextvars import bound_contextvars

from streetair.core.pollutants import Pollutant
from streetair.errors import UnavailableError
from streetair.events.topics import FORECAST, HOURLY
from streetair.runtime.service import Service
from streetair.runtime.worker import Worker
from streetair_services.publisher.following_forecasts import ForecastFollower, Forecasts
from streetair_services.publisher.following_maps import MapFollower
from streetair_services.publisher.map_history import MapHistory

Follower = MapFollower | ForecastFollower


class Following:
    def __init__(self, worker: Worker) -> None:
        self._worker, self._thread = worker, threading.Thread(target=self._run, name="history", daemon=True)
        self._wanted: dict[
            str, tuple[str, Callable[[], Follower]]
        ] = {}  # by topic: its city, and how to start
        self._followers: dict[str, Follower] = {}
        self._failures: dict[str, Exception] = {}  # by city
        self._has_changed = threading.Event()

    def add(self, service: Service, histories: Mapping[Pollutant, MapHistory], forecasts: Forecasts) -> None:
        wanted = dict(self._wanted)
        for each in service.each_pollutant():
            history = histories[each.pollutant]
            wanted[each.bus.name(HOURLY)] = each.city, partial(MapFollower, each, history)
            wanted[each.bus.name(FORECAST)] = each.city, partial(ForecastFollower, each, history, forecasts)
        self._wanted = wanted
        self._failures.pop(service.city, None)
        self._has_changed.set()

    def check(self, city: str) -> None:
        """Raises whatever has stopped the following of this city."""
        if city in self._failures:
            raise self._failures[city]
        if not self._thread.is_alive() and not self._worker.stopping.is_set():
            raise RuntimeError("the maps and the forecasts are no longer being followed")

    def _run(self) -> None:
        stopping = self._worker.stopping
        while not stopping.wait(0.1):
            try:
                self._follow(lambda: not (stopping.is_set() or self._has_changed.is_set()))
            except UnavailableError:
                self._followers.clear()  # each checks its place in the topic again
                stopping.wait(1)

    def _follow(self, go_on: Callable[[], bool]) -> None:
        self._has_changed.clear()
        wanted = self._wanted
        for topic, (city, start) in wanted.items():
            if topic not in self._followers and city not in self._failures:
                self._attempt(topic, city, partial(self._start, topic, start))
        if not (self._followers and go_on()):
            return
        starts = {topic: follower.start for topic, follower in self._followers.items()}
        for record in self._worker.bus.follow(starts, go_on):
            if follower := self._followers.get(record.topic):
                self._attempt(record.topic, wanted[record.topic][0], partial(follower.take, record))
                follower.start = record.location.offset + 1

    def _start(self, topic: str, start: Callable[[], Follower]) -> None:
        self._followers[topic] = start()

    def _attempt(self, topic: str, city: str, work: Callable[[], None]) -> None:
        try:
            with bound_contextvars(city=city):
                work()
        except UnavailableError:
            raise
        except Exception as error:
            self._followers.pop(topic, None)
            self._failures[city] = error

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._worker.stopping.set()
        self._thread.join(5)
