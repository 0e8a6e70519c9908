"""Publishes each of a pollutant's fields as a public map. A revision never follows a higher one."""

from datetime import datetime

from streetair.core.hours import HOUR, format_hour
from streetair.events.internal import FieldEvent
from streetair.maps.public import public_map
from streetair.runtime import metrics
from streetair.runtime.ledger import PUBLISHED, Ledger
from streetair.runtime.model_store import ModelStore
from streetair.runtime.service import Service
from streetair_services.publisher.alerting import Alerter
from streetair_services.publisher.following_maps import repaired_index
from streetair_services.publisher.geometry import GeometryPublisher
from streetair_services.publisher.map_history import MapHistory

_LEAD_MAPS, _LEAD_PATIENCE_S = 24, 5  # how far the topic may run ahead of the history, which reads it back


class Publisher:
    def __init__(self, service: Service, geometry: GeometryPublisher, history: MapHistory) -> None:
        self._service, self._geometry, self._history = service, geometry, history
        self._models, self._ledger = ModelStore(service.store, service.bus), Ledger(service.store, PUBLISHED)
        self._alerter = service.retrying(lambda: Alerter(service, geometry.city.graph, history))
        # The topic says what has been published. The ledger repeats that for the other services.
        entries = service.retrying(lambda: repaired_index(service)).entries.values()
        self._revisions = {format_hour(entry.hour): entry.revision for entry in entries if entry.revision}
        service.retrying(lambda: self._ledger.replace(self._revisions))
        service.retrying(self.tick)

    def is_new(self, field: FieldEvent) -> bool:
        return field.revision > self._revision(field.hour)

    def _revision(self, hour: datetime) -> int:
        return max(self._revisions.get(format_hour(hour), 0), int(self._ledger.get(format_hour(hour)) or 0))

    def publish(self, field: FieldEvent) -> None:
        service, hour = self._service, format_hour(field.hour)
        if not self.is_new(field):
            metrics.REPEATED.labels(service.city, service.name).inc()
            return
        hourly = public_map(field, service.config, self._geometry.city, service.pollutant)
        self._alerter.consider(hourly)
        self._restore_ledger()
        oldest = service.send(hourly).offset - _LEAD_MAPS
        self._revisions[hour] = field.revision
        service.retrying(lambda: self._ledger.set(hour, field.revision))
        self._alerter.release()
        service.wait_until(lambda: (self._history.bookmark() or (0,))[0] >= oldest, _LEAD_PATIENCE_S)

    def is_its_turn(self, hour: datetime) -> bool:
        """A replayed hour follows the one before it. A live one must not wait, since that may never come."""
        replay, before = self._service.replay, hour - HOUR
        if replay is None or hour not in replay or before not in replay:
            return True
        return bool(self._revision(before) or self._revision(hour))

    def tick(self) -> None:
        if self._models.geometry != (streets := self._geometry.city.graph.id):
            self._models.geometry = streets
        self._restore_ledger()
        self._alerter.release()

    def _restore_ledger(self) -> None:
        if self._revisions and self._ledger.is_empty():
            self._ledger.replace(self._revisions)
