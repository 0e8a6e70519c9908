"""One process of a service: its cities, its connections, its health, and its life from start to stop."""

import signal
import threading
import time
from collections.abc import Callable
from typing import Any

from streetair.errors import InputError
from streetair.events.topics import TooLargeEventError, Topic, topics_of
from streetair.inputs.folder.cities import Cities, find_cities
from streetair.runtime import heap, metrics
from streetair.runtime.broker_admin import flush_lone_topics
from streetair.runtime.bus import Bus, group_id
from streetair.runtime.health import Status, serve_health
from streetair.runtime.logs import configure_logs, log
from streetair.runtime.service import Service
from streetair.runtime.settings import Settings
from streetair.runtime.spool import Spool
from streetair.runtime.store import Store, refusal_in
from streetair.runtime.work_loop import Heartbeat, Pulse, Stopped, WorkLoop

CITIES_A_TURN = 5  # with more cities than this, each is looked at less often


class Worker(WorkLoop):
    def __init__(self, name: str, settings: Settings) -> None:
        if settings.city is None:
            raise InputError("STREETAIR_CITY is not set: point it at the city folder")
        self.settings, self.cities = settings, find_cities(settings.city)
        listed, group = self.cities.listed, group_name(self.cities, settings)
        super().__init__(Pulse(slowness(self.cities)), Heartbeat(name, list(listed)))
        self.group, self.bus, self.store = group_id(name, group), Bus(settings, group), Store(settings, group)
        self.spool = Spool(self.beat)
        if len(listed) > 1:
            self.bus.spool = self.spool.records
        self.services = {city: Service(self, found) for city, found in listed.items()}
        # What could not be shut down, as Faust cannot while Kafka is away. The process must then end at once.
        self.abandoned: object = None

    def live(self, work: Callable[["Worker"], object]) -> None:
        """Logs, signals, the health endpoint and the topics; then the work, and a clean stop."""
        heap.use_one_heap()
        lone_city = {} if self.cities.are_many else {"city": next(iter(self.services))}
        configure_logs(self.settings.log_level, service=self.name, **lone_city)
        threading.excepthook = self._log_thread_failure
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: self.stopping.set())
        health = serve_health(self.settings.http_host, self.settings.metrics_port, self.status)
        for city in self.services:
            for metric in (metrics.DEAD, metrics.REPEATED, metrics.RETRIES, metrics.SET_ASIDE):
                metric.labels(city, self.name)  # from zero, or a rate would miss the first
        for folder, reason in self.cities.refused.items():
            log.error("city set aside until the next start", city=folder, reason=reason)
            metrics.SET_ASIDE.labels(folder, self.name).set(1)
        try:
            topics = topics_needed(self.cities)
            self.retrying(lambda: self.bus.create_topics(topics))
            self.retrying(lambda: flush_lone_topics(self.bus, list(topics)))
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

    def status(self) -> Status:
        if refusal := refusal_in(self.pulse.outage):
            return Status("refused", refusal)
        if time.monotonic() - self.pulse.turned_s > self.settings.stall_s:
            return Status("stalled")
        return Status("waiting" if self.pulse.outage else "ok")


def slowness(cities: Cities) -> float:
    return max(len(cities.listed) / CITIES_A_TURN, 1)


def group_name(cities: Cities, settings: Settings) -> str:
    """What stands for the city in the groups' ids. No city's own name has a dot."""
    return f"all.{settings.deployment}" if cities.are_many else next(iter(cities.listed))


def topics_needed(cities: Cities) -> dict[str, Topic[Any]]:
    each = (topics_of(name, city.pollutants) for name, city in cities.listed.items())
    return {name: topic for topics in each for name, topic in topics.items()}
