"""Publishes the city's geometry, then each field as a public map. A revision never follows a higher one."""

from collections.abc import Callable

from streetair.city.city import City
from streetair.events.outputs import FieldEvent, HourlyMap
from streetair.hours import format_hour
from streetair.maps.public import public_geometry, public_map
from streetair.runtime import metrics
from streetair.runtime.ledger import Ledger
from streetair.runtime.model_store import ModelStore
from streetair.runtime.service import Service


class Publisher:
    def __init__(self, service: Service, city: City, on_map: Callable[[HourlyMap], None]) -> None:
        self._service, self._city, self._on_map = service, city, on_map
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

    def register_geometry(self) -> None:
        if self._models.geometry != self._city.graph.id:
            self._models.geometry = self._city.graph.id
