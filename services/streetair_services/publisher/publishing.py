"""Publishes the city's geometry, then each field as a public map. A revision never follows a higher one."""

from collections.abc import Callable
from datetime import datetime

from streetair.city.city import City
from streetair.events.outputs import FieldEvent, HourlyMap
from streetair.hours import HOUR, format_hour
from streetair.maps.public import public_geometry, public_map
from streetair.runtime import metrics
from streetair.runtime.ledger import Ledger
from streetair.runtime.model_store import ModelStore
from streetair.runtime.service import Service
from streetair_services.publisher.history import MapHistory


class Publisher:
    def __init__(
        self, service: Service, city: City, history: MapHistory, on_map: Callable[[HourlyMap], None]
    ) -> None:
        self._service, self._city, self._history, self._on_map = service, city, history, on_map
        self._revisions = Ledger(service.store, "publisher")
        self._models = ModelStore(service.store, service.bus)
        service.patiently(lambda: service.send(public_geometry(city)))

    def publish(self, field: FieldEvent) -> None:
        service, hour = self._service, format_hour(field.hour)
        if field.revision <= int(self._revisions.get(hour) or 0):
            metrics.REPEATED.labels(service.city, service.name).inc()
            return
        hourly = public_map(field, service.config, self._city)
        service.send(hourly)
        self._on_map(hourly)
        self._revisions.set(hour, field.revision)

    def is_its_turn(self, hour: datetime) -> bool:
        """A replayed hour follows the one before it. A live one must not wait, since that may never come."""
        replay, before = self._service.replay, hour - HOUR
        if replay is None or hour not in replay or before not in replay:
            return True
        has_a_map = any(self._revisions.get(format_hour(either)) for either in (before, hour))
        return has_a_map or bool(self._history.entries(before, hour))  # the history outlives Redis

    def register_geometry(self) -> None:
        if self._models.geometry != self._city.graph.id:
            self._models.geometry = self._city.graph.id
