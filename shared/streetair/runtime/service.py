"""What a service is given for one city: its folder and days, and its part of Kafka and Redis."""

import copy
import time
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from streetair.core.pollutants import DEFAULT_POLLUTANT, Pollutant
from streetair.events.base import Event
from streetair.events.deadlines import history_hours
from streetair.events.topics import topic_of
from streetair.inputs.folder.cities import ListedCity
from streetair.runtime import metrics
from streetair.runtime.bus import Location
from streetair.runtime.work_loop import WorkLoop

if TYPE_CHECKING:
    from streetair.runtime.worker import Worker


class Service(WorkLoop):
    def __init__(self, worker: "Worker", city: ListedCity) -> None:
        super().__init__(worker.pulse, worker.heartbeat)
        self.settings, self.city_count = worker.settings, len(worker.cities.listed)
        self.folder, self.config, self.pollutants = city
        self.city, self.pollutant = self.config.name, DEFAULT_POLLUTANT
        self.train, self.replay = self.settings.days_of(self.config)
        self.history = history_hours(self.train, not self.replay, self.now_s()) if self.train else []
        self.bus, self.store = worker.bus.in_city(self.city), worker.store.in_city(self.city)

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

    def now_s(self) -> float:
        """The one clock by which hours end, fall due and age."""
        return time.time()

    def now(self) -> datetime:
        return datetime.fromtimestamp(self.now_s(), UTC)

    def send(self, event: Event) -> Location:
        location = self.bus.send(event)
        metrics.PRODUCED.labels(self.city, self.name, self.bus.name(topic_of(event))).inc()
        return location
